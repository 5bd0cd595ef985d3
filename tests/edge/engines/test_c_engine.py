import gc
import re
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rolandic.edge import Decision, Decoder, RolandicError
from rolandic.edge.engines.c_engine import CORE_FOLDER, structs
from rolandic.edge.model import Linear
from tests.models import make_model, noise, reference_feature

MODEL = make_model()
SAMPLES = noise(3, offset_uv=1000).round()


def unaligned(samples):
    shifted = np.frombuffer(b"\0" + samples.tobytes(), offset=1)
    return shifted.reshape(samples.shape)


@pytest.mark.parametrize(
    "recast",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        unaligned,
        memoryview,
        lambda x: x.astype(np.float32),
        lambda x: x.astype(np.int16),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(object),
        lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
        lambda x: x.repeat(2, axis=0).repeat(3, axis=1)[::2, ::3],
    ],
)
def test_any_array_of_the_same_numbers_gives_the_same_decisions(recast):
    expected = Decoder(MODEL, "c").push(SAMPLES)
    assert expected[-1].scores
    assert Decoder(MODEL, "c").push(recast(SAMPLES)) == expected


def test_a_decision_is_the_named_tuple():
    first = Decoder(MODEL, "c").push(SAMPLES)[0]
    assert type(first) is Decision
    assert hash(first) == hash(Decision(16, None, None, "warmup"))


@pytest.mark.parametrize("engine", ["c", "onnx"])
def test_wrong_shapes_are_explained_and_empty_ones_taken(engine):
    decoder = Decoder(MODEL, engine)
    for wrong in (np.zeros((8, 100)), np.zeros(8), np.zeros((2, 8, 1)), 1.0):
        with pytest.raises(RolandicError, match=r"takes \(n_samples, 8\)"):
            decoder.push(wrong)
    assert decoder.push([]) == decoder.push(np.zeros((0, 8))) == []


def test_push_outlives_its_decoder():
    push = Decoder(make_model(), "c").push
    gc.collect()
    litter = [np.full(size, np.nan) for size in range(200) for _ in range(8)]
    assert push(SAMPLES) == Decoder(MODEL, "c").push(SAMPLES)
    assert litter


def test_nothing_leaks():
    def work():
        decoder = Decoder(MODEL, "c")
        for _ in range(50):
            decoder.push(SAMPLES)
            decoder.push(SAMPLES.astype(np.float32))

    work()
    references = sys.getrefcount(SAMPLES)
    tracemalloc.start()
    try:
        work()
        gc.collect()
        kept_bytes, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept_bytes < 10_000
    assert sys.getrefcount(SAMPLES) == references


def test_an_hour_on_100_mv_of_offset_does_not_drift():
    minute, decoder = noise(64, seed=1), Decoder(MODEL, "c")
    for _ in range(57):
        decoder.push(minute)
    expected = [
        reference_feature(f, minute, 16, MODEL.offset_pole, 250)[-1] for f in MODEL.features
    ]
    np.testing.assert_allclose(decoder.features, expected, atol=1e-5)


def test_a_power_beyond_single_precision_gives_no_label_and_is_forgotten():
    loud = tuple(replace(feature, q=feature.q * 1e29) for feature in MODEL.features)
    gate = replace(MODEL.gate, rail_uv=1e12, artefact_rms=np.full(8, 1e12))
    linear = Linear(np.zeros((3, 2)), np.array([5.0, 0, 0]))
    decoder = Decoder(replace(MODEL, features=loud, gate=gate, classifier=linear), "c")
    assert decoder.push(SAMPLES * 1e6)[-1][1:] == (None, None, "nan")
    assert decoder.push(noise(8))[-1].label == "left"


def test_without_the_extension_auto_is_numpy_and_c_says_what_to_do(monkeypatch):
    assert Decoder(MODEL).engine == "c"
    monkeypatch.delitem(sys.modules, "rolandic.edge.engines.c_engine.engine")
    monkeypatch.setitem(sys.modules, "rolandic.edge.engines.c_engine._native", None)
    assert Decoder(MODEL).engine == "numpy"
    with pytest.raises(RolandicError, match=r"not built.*compiler"):
        Decoder(MODEL, "c")


def test_the_python_structs_are_those_of_the_header():
    header = re.sub(r"/\*.*?\*/", "", (CORE_FOLDER / "rolandic_tables.h").read_text(), flags=re.S)
    found = re.findall(r"typedef struct \w* ?\{(.*?)\} rolandic_(\w+);", header, re.S)
    assert len(found) == 13
    for body, name in found:
        declared = [
            (field, "pointer" if star else kind)
            for kind, names in re.findall(r"(?:const )?(\w+) ([^;]+);", body)
            for star, field in re.findall(r"(\*?)(\w+)", names)
        ]
        mirror = getattr(structs, name.title().replace("_", "")).__annotations__
        kinds = {int: "int32_t", float: "float"}
        assert [(field, kinds.get(kind, "pointer")) for field, kind in mirror.items()] == declared
