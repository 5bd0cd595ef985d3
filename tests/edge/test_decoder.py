import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.edge import Decoder, RolandicError
from rolandic.edge.model import Policy
from tests.models import CLASSIFIER_KINDS, FEATURE_KINDS, make_model, noise, reference_feature

MODEL = make_model()
RATE = 250


def features_by_hop(model, samples):
    decoder, size = Decoder(model, "numpy"), model.hop_samples
    rows = []
    for start in range(0, len(samples) - size + 1, size):
        (decision,) = decoder.push(samples[start : start + size])
        rows.append(decoder.features if decision.scores else np.nan * decoder.features)
    return np.array(rows)


def reference(model, samples):
    return np.column_stack(
        [
            reference_feature(feature, samples, model.hop_samples, model.offset_pole, model.rate_hz)
            for feature in model.features
        ]
    )


@pytest.mark.parametrize("kind", FEATURE_KINDS)
def test_features_match_scipy_on_a_whole_real_recording(data, kind):
    samples = np.loadtxt(data / "cyton/run1.csv", delimiter=",", skiprows=1, usecols=(1, 2, 7, 8))
    model = make_model(kind, electrodes=("C3", "C1", "C2", "C4"), like=samples)
    first = model.warmup_hops - 1
    np.testing.assert_allclose(
        features_by_hop(model, samples)[first:], reference(model, samples)[first:], atol=1e-7
    )


@given(st.lists(st.integers(0, 70), min_size=1, max_size=30), st.booleans())
def test_output_does_not_depend_on_chunk_sizes(sizes, adapts):
    model, samples = make_model("fir", adapts=adapts), noise(6)
    samples[700:710, 2] = np.nan
    decoder = Decoder(model, "numpy")
    chunks = np.split(samples, np.cumsum(sizes * 5))
    pieces = [decision for chunk in chunks for decision in decoder.push(chunk)]
    assert pieces == Decoder(model, "numpy").push(samples)


def test_an_hour_on_100_mv_of_offset_does_not_drift():
    minute = noise(64, seed=1)
    decoder = Decoder(MODEL, "numpy")
    ends = []
    for _ in range(57):
        decoder.push(minute)
        ends.append(decoder.features)
    np.testing.assert_allclose(ends[-1], ends[0], atol=1e-10)
    np.testing.assert_allclose(ends[-1], reference(MODEL, minute)[-1], atol=1e-8)


@pytest.mark.parametrize("classifier", CLASSIFIER_KINDS)
@pytest.mark.parametrize(("features", "adapts"), [("mixed", False), ("sos", True)])
def test_hops_allocate_no_arrays_and_keep_nothing(features, classifier, adapts):
    # With 64 electrodes any temporary hop or matrix would dwarf the decision's own few objects.
    names = [f"E{index}" for index in range(64)]
    decoder = Decoder(make_model(features, classifier, electrodes=names, adapts=adapts), "numpy")
    hops = list(noise(32, 64).reshape(-1, 16, 64))
    tracemalloc.start()
    try:
        for index, hop in enumerate(hops):
            if index == 300:
                tracemalloc.reset_peak()
                before, _ = tracemalloc.get_traced_memory()
            assert decoder.push(hop)[0].scores or index < 300
        after, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak - before < hops[0].nbytes / 2
    assert after - before < 1000


def test_scores_start_when_the_window_is_full():
    decisions = Decoder(MODEL, "numpy").push(noise(4))
    first = MODEL.warmup_hops - 1
    assert {d[1:] for d in decisions[:first]} == {(None, None, "warmup")}
    assert all(sum(d.scores.values()) == pytest.approx(1) for d in decisions[first:])
    assert [d.sample for d in decisions] == list(range(16, 1001, 16))


@pytest.mark.parametrize("adapts", [False, True])
@pytest.mark.parametrize(
    ("state", "value"),
    [("nan", np.nan), ("nan", np.inf), ("railed", -187_500.02), ("railed", 1e200), ("flat", None)],
)
def test_a_bad_electrode_is_named_and_then_forgotten(state, value, adapts):
    model, samples = make_model(adapts=adapts, policy=Policy()), noise(16)
    samples[1600:2000, 3] = samples[1599, 3] if value is None else value
    decisions = Decoder(model, "numpy").push(samples)
    spoilt = decisions[100 : 125 + model.warmup_hops - 1]
    assert {d[1:] for d in spoilt} == {(None, None, state)}
    assert decisions[99].label
    assert all(d.label for d in decisions[125 + model.warmup_hops :])


@pytest.mark.parametrize("adapts", [False, True])
def test_an_artefact_gives_no_label_until_it_has_left_the_window(adapts):
    model, samples = make_model(adapts=adapts, policy=Policy()), noise(16)
    samples[1600:1620, 5] += 2000
    decisions = Decoder(model, "numpy").push(samples)
    assert {(d.label, d.state) for d in decisions[100 : 101 + model.span_hops]} == {
        (None, "artefact")
    }
    assert all(d.label for d in decisions[140:])


def test_nothing_from_before_a_gap_reaches_a_decision():
    decoder, later = Decoder(MODEL, "numpy"), noise(4, seed=2, offset_uv=5000)
    decoder.push(noise(4))
    decoder.mark_gap()
    after, fresh = decoder.push(later), Decoder(MODEL, "numpy").push(later)
    assert after[0] == (1016, None, None, "gap")
    for ours, theirs in zip(after[MODEL.warmup_hops :], fresh[MODEL.warmup_hops :], strict=True):
        assert ours.scores == pytest.approx(theirs.scores)


def test_input_far_from_every_rule_is_an_outlier():
    decision = Decoder(MODEL, "numpy").push(noise(4, offset_uv=0) / 50)[-1]
    assert (decision.label, decision.state) == (None, "outlier")


def test_smoothing_and_thresholds_stop_flicker():
    def changes(policy):
        decisions = Decoder(make_model("fir", "linear", policy=policy), "numpy").push(noise(60))
        labels = [d.label for d in decisions if d.label]
        return np.count_nonzero(np.array(labels[1:]) != labels[:-1])

    assert 0 < changes(Policy(0.2, 0.5, 0.4)) < changes(Policy()) / 2


@pytest.mark.parametrize("adapts", [False, True])
def test_the_others_carry_on_without_an_electrode_that_has_a_stand_in(adapts):
    model, samples = make_model(classifier="linear", adapts=adapts, policy=Policy()), noise(60)
    samples[5 * RATE : 30 * RATE, 1] = np.nan
    decoder = Decoder(model, "numpy")
    assert decoder.push(samples[: 14 * RATE])[-1].state == "nan"
    assert decoder.push(samples[14 * RATE : 25 * RATE])[-1].state == "degraded"
    assert decoder.dead_electrode == "C4"
    assert decoder.push(samples[25 * RATE :])[-1].state == "ok"
    assert decoder.dead_electrode is None


def test_an_electrode_with_no_stand_in_stops_the_labels():
    samples = noise(30)
    samples[RATE:, 0] = 0
    assert Decoder(MODEL, "numpy").push(samples)[-1].state == "flat"


@pytest.mark.parametrize("shape", [(8, 100), (16,), (16, 7)])
def test_the_wrong_shape_is_explained(shape):
    with pytest.raises(RolandicError, match=r"takes \(n_samples, 8\).*C3, C4"):
        Decoder(MODEL, "numpy").push(np.zeros(shape))
