import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest

from rolandic.edge import Decoder, save_model
from rolandic.edge.engines.onnx_engine import engine
from rolandic.edge.engines.onnx_engine.graph import build_graph
from rolandic.export import export_onnx
from tests.models import CLASSIFIER_KINDS, make_model, noise

DOCS = Path(__file__).parents[2] / "docs/export.md"


@pytest.mark.parametrize("classifier", CLASSIFIER_KINDS)
@pytest.mark.parametrize(("features", "adapts"), [("mixed", False), ("fir", True)])
def test_it_is_one_valid_graph_of_standard_operators(features, adapts, classifier):
    proto, _ = build_graph(make_model(features, classifier, adapts=adapts))
    onnx.checker.check_model(proto, full_check=True)
    assert {node.domain for node in proto.graph.node} == {""}
    assert not {node.op_type for node in proto.graph.node} & {"If", "Loop", "Scan"}


def test_the_documented_lines_run_it_with_onnxruntime_alone(rolandic, tmp_path):
    model = make_model(classes=('say "hi"', "左", "rest")).with_commands(dwell_s=0.1)
    samples = noise(8)
    save_model(model, tmp_path / "me.json")
    np.savetxt(tmp_path / "samples.csv", samples, delimiter=",")
    result = rolandic(
        "export", tmp_path / "me.json", "--format", "onnx", "-o", tmp_path / "me.onnx"
    )
    assert "Checked by running" in result.stdout

    lines, *_ = re.findall(r"```python\n(.*?)```", DOCS.read_text(), re.S)
    alone = "import sys; sys.modules.update(rolandic=None, onnx=None, scipy=None)\n"
    command = [sys.executable, "-X", "utf8", "-c", alone + lines]
    printed = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8").splitlines()
    expected = Decoder(model, "numpy").push(samples)
    assert any(decision.command for decision in expected)
    assert printed == [f"{d.state} {d.label} {d.command}" for d in expected]


def test_a_gap_and_a_saved_adaptation_work_through_the_state_as_documented(tmp_path):
    model = make_model(adapts=True)
    export_onnx(model, tmp_path / "me.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "me.onnx")
    about = {k: json.loads(v) for k, v in session.get_modelmeta().custom_metadata_map.items()}
    assert (about["electrodes"], about["rate_hz"]) == (list(model.electrodes), 250)

    def run(samples, state):
        for hop in samples.reshape(-1, 16, 8):
            *_, status, features, state = session.run(None, {"samples": hop, "state": state})
        return about["statuses"][status[0]], features, state

    restored = np.zeros(session.get_inputs()[1].shape)
    *_, state = run(noise(8), restored)
    part = slice(*about["adaptation_slice"])
    restored[part], state[0] = state[part], 1
    later = noise(1.92, seed=1, offset_uv=0)
    assert run(later[:32], state)[0] == "gap"
    np.testing.assert_allclose(run(later, restored)[1], run(later, state)[1], atol=1e-9)


def test_a_wrong_graph_fails_the_check(rolandic, tmp_path, monkeypatch):
    save_model(make_model(), tmp_path / "me.json")
    monkeypatch.setattr(engine, "build_graph", lambda m: build_graph(replace(m, offset_pole=0.9)))
    arguments = ("export", tmp_path / "me.json", "--format", "onnx", "-o", tmp_path / "me.onnx")
    assert "does not decide as the model does" in rolandic(*arguments, fails=True).stderr


def test_without_the_extra_it_says_what_to_install(rolandic, tmp_path, monkeypatch):
    save_model(make_model(), tmp_path / "me.json")
    monkeypatch.setitem(sys.modules, "onnx.checker", None)
    arguments = ("export", tmp_path / "me.json", "--format", "onnx", "-o", tmp_path / "me.onnx")
    assert "rolandic[onnx]" in rolandic(*arguments, fails=True).stderr
