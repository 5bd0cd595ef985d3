import csv
from dataclasses import replace

import numpy as np

from rolandic.edge import load_model
from rolandic.edge.model.codec import encode
from rolandic.train import evaluate_model, train_model
from tests.subject import save, session

QUICK = {"method": "tangent", "adapt": "on"}


def test_named_electrodes_keep_their_pins_under_a_montage_and_a_board(rolandic, tmp_path):
    montage = ("C3", "-", "C4", "F3", "F4", "-", "P3", "T7")
    flags = "--montage", ",".join(montage), "--electrodes", "c4, t3,C3", "--board", "cyton"
    recording = save(session(trials_per_class=6), tmp_path / "a.bdf")
    rolandic("train", recording, *flags, "--method", "tangent", "-o", tmp_path / "m.json")
    model = load_model(tmp_path / "m.json")
    assert set(model.electrodes) == {"C3", "C4", "T7"}
    assert model.wiring == montage


def test_a_limit_chooses_among_the_named_electrodes():
    named = [name for name in session().channels if name != "C3"]
    model = train_model(session(), electrodes=named, max_electrodes=2, **QUICK)
    assert len(model.electrodes) == 2
    assert "C3" not in model.electrodes
    assert model.wiring == session().channels


def test_an_electrode_that_is_not_named_changes_nothing():
    clean = session()
    samples_uv = clean.samples_uv.copy()
    samples_uv[::700, -1], samples_uv[::170, -2] = np.nan, 1e7
    models = [
        train_model(recording, electrodes="C3,Cz,C4", **QUICK)
        for recording in (clean, replace(clean, samples_uv=samples_uv))
    ]
    for part in ("features", "classifier", "gate"):
        assert encode(getattr(models[0], part)) == encode(getattr(models[1], part))
    assert evaluate_model(models[1], session(1)).balanced_accuracy > 0.7


def test_a_study_takes_names_in_place_of_counts(rolandic, tmp_path):
    (tmp_path / "person").mkdir()
    save(session(trials_per_class=6), tmp_path / "person/a.bdf")
    flags = "--method", "tangent", "--electrodes", "c3,c4", "--jobs", 1
    rolandic("study", tmp_path / "person", *flags, "-o", tmp_path / "study.csv")
    [row] = csv.DictReader((tmp_path / "study.csv").read_text().splitlines())
    assert row["electrodes"] == "C3 C4"
