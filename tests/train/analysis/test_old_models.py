"""Reports of the models that earlier releases trained."""

import json
from pathlib import Path

import pytest

from rolandic.edge import load_model
from rolandic.train.analysis.report.page import write_report

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("trained-v*.json")), ids=lambda p: p.stem)
def test_a_report_gives_the_verdict_that_was_saved(path, tmp_path):
    write_report(load_model(path), tmp_path / "r.html", "Old")
    saved = json.loads(path.read_text())["training"]["findings"]["validation"]["verdict"]
    assert saved in (tmp_path / "r.html").read_text()
