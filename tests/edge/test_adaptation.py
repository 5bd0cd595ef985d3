from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from rolandic.edge import Decoder, RolandicError
from rolandic.edge.model import Linear
from tests.models import make_model, noise

MODEL = make_model(classifier="linear", adapts=True)
UNDECIDED = replace(MODEL, classifier=Linear(np.zeros((3, 2)), np.zeros(3)))
MIXING = np.random.default_rng(0).normal(size=(8, 8)) + 3 * np.eye(8)


def white(seconds, seed=0):
    return noise(seconds, seed=seed, offset_uv=0)


def distance(first, second):
    """In log amplitude: the most that two whiteners disagree in any direction."""
    return abs(np.log(linalg.svdvals(first.whitener @ linalg.inv(second.whitener)))).max()


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_it_finds_the_symmetric_inverse_root_at_any_scale(scale):
    samples, decoder = scale * white(120) @ MIXING, Decoder(UNDECIDED, "numpy")
    decoder.push(samples)
    band = signal.sosfilt(MODEL.gate.band.sections, samples, axis=0)
    product = decoder.adaptation[0].whitener @ linalg.sqrtm(np.cov(band.T)).real
    np.testing.assert_allclose(product, np.eye(8), atol=0.15)


def test_gated_stretches_do_not_drag_it():
    decoder = Decoder(UNDECIDED, "numpy")
    decoder.push(white(60))
    before = decoder.adaptation[0]
    assert decoder.push(100 * white(40, seed=1) @ MIXING)[-1].state == "artefact"
    decoder.push(np.full((5000, 8), 187_500.0))
    assert distance(decoder.adaptation[0], before) < 0.01


def test_an_artefact_that_never_ends_becomes_the_new_normal():
    decoder = Decoder(UNDECIDED, "numpy")
    decoder.push(white(60))
    assert decoder.push(100 * white(140, seed=1))[-1].state == "uncertain"


def attentive():
    """A model whose first class is a quiet first electrode, and whose last is a loud one."""
    feature = replace(MODEL.features[0], filter=MODEL.gate.band, q=np.diag(np.eye(8)[0]))
    table = Linear(np.array([[-6.0], [0], [6.0]]), np.array([-1.0, 0, -1.0]))
    return replace(
        MODEL, features=(feature,), classifier=table, gate=replace(MODEL.gate, stand_ins=())
    )


@pytest.mark.parametrize("engine", ["numpy", "c", "onnx"])
def test_a_long_run_of_one_class_does_not_drag_it(engine):
    def drag(model):
        decoder = Decoder(model, engine)
        decoder.push(white(120))
        before = decoder.adaptation[0].whitener[0, 0]
        decoder.push(white(180, seed=1) * [0.6, *[1] * 7])
        return np.log(decoder.adaptation[0].whitener[0, 0] / before) / -np.log(0.6)

    assert drag(UNDECIDED) > 0.8
    assert drag(attentive()) < 0.25


@pytest.mark.parametrize("engine", ["numpy", "c", "onnx"])
def test_a_shift_that_looks_like_one_class_is_still_followed(engine):
    decoder = Decoder(attentive(), engine)
    decoder.push(white(120))
    before = decoder.adaptation[0].whitener.trace()
    labels = [decision.label for decision in decoder.push(2 * white(30, seed=1))]
    assert set(labels[32:64]) == {"rest"}
    assert decoder.adaptation[0].whitener.trace() == pytest.approx(before / 2, rel=0.05)


def test_bridged_electrodes_do_not_blow_it_up():
    samples, decoder = white(600), Decoder(UNDECIDED, "numpy")
    samples[:, 1] = samples[:, 0]
    assert decoder.push(samples)[-1].state == "uncertain"
    assert np.linalg.cond(decoder.adaptation[0].whitener) < 1e4


def test_its_state_is_saved_and_restored(tmp_path):
    first, second, path = (
        Decoder(UNDECIDED, "numpy"),
        Decoder(UNDECIDED, "numpy"),
        tmp_path / "a.json",
    )
    first.push(white(60) @ MIXING)
    first.save_adaptation(path)
    second.load_adaptation(path)
    first.mark_gap()
    for decoder in first, second:
        decoder.push(white(3, seed=1) @ MIXING)
    np.testing.assert_allclose(second.features, first.features)

    with pytest.raises(RolandicError, match="other electrodes"):
        Decoder(make_model(adapts=True, electrodes=("C3", "C4")), "numpy").load_adaptation(path)
    with pytest.raises(RolandicError, match="does not adapt"):
        Decoder(make_model(), "numpy").load_adaptation(path)
    whole = path.read_text()
    path.write_text(whole.replace('"hops_seen": ', '"hops_seen": 1' + "0" * 400 + ', "x": '))
    with pytest.raises(RolandicError, match="damaged"):
        second.load_adaptation(path)
    path.write_text(whole[:200])
    with pytest.raises(RolandicError, match="damaged"):
        second.load_adaptation(path)
