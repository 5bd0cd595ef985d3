import json

import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import read_recording
from rolandic.train import evaluate_model
from rolandic.train.recordings.inputs import read_inputs
from tests.recording_files import eeg, labelled_csv, lines, write
from tests.subject import quick_model, session

SEEDS = {"left": range(12), "right": range(12, 18)}


def trial_folders(root):
    for name, seeds in SEEDS.items():
        (root / name).mkdir(parents=True)
        write(root / name, b"\0", ".DS_Store")
        for seed in seeds:
            write(root / name, lines(eeg(100 + seed, 2, seed).tolist()), f"trial{seed}.csv")
    return root


def test_each_file_is_a_trial_in_its_order_and_the_classes_are_mixed(tmp_path):
    recording = read_recording(trial_folders(tmp_path), rate_hz=100, montage=("C3", "C4"))
    for name, seeds in SEEDS.items():
        events = [event for event in recording.events if event.marker == name]
        for (start, _, length), seed in zip(events, seeds, strict=True):
            expected = eeg(100 + seed, 2, seed)
            np.testing.assert_array_equal(recording.samples_uv[start : start + length], expected)
    assert [gap.sample for gap in recording.gaps] == [e.sample for e in recording.events[1:]]
    assert {event.marker for event in recording.events[:4]} == {"left", "right"}
    warning, caution = recording.warnings
    assert "drift alone" in caution
    assert "17 more" in warning


def test_folders_side_by_side_are_one_recording(tmp_path, rolandic):
    monday, tuesday = trial_folders(tmp_path / "monday"), trial_folders(tmp_path / "tuesday")
    read = read_inputs([monday / "right", monday / "left", tuesday], None, {"rate_hz": 100})
    assert [recording.name for recording in read] == ["monday", "tuesday"]
    assert read[0].events == read[1].events
    facts = json.loads(rolandic("inspect", monday, "--rate", 100, "--json").stdout)
    assert facts["events"] == {"left": 12, "right": 6}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines(eeg(100, 3).tolist()), "right/odd.csv has ch1, ch2, ch3"),
        (labelled_csv(eeg(400, 2), np.repeat(list("abab"), 100)), "not one trial"),
        ("Notes", "In right: odd.csv has no samples"),
    ],
    ids=range(3),
)
def test_a_file_that_does_not_belong_is_named(tmp_path, content, message):
    write(trial_folders(tmp_path) / "right", content, "odd.csv")
    with pytest.raises(RolandicError, match=message):
        read_recording(tmp_path, rate_hz=100)


def test_an_empty_folder(tmp_path):
    with pytest.raises(RolandicError, match="holds no recordings"):
        read_recording(tmp_path)


def test_a_model_learns_from_folders_and_is_scored_on_others(tmp_path):
    for seed, day in enumerate(["monday", "tuesday"]):
        recording = session(seed)
        for index, (start, marker, _) in enumerate(recording.events):
            (tmp_path / day / marker).mkdir(parents=True, exist_ok=True)
            rows = [recording.channels, *recording.samples_uv[start : start + 500].tolist()]
            write(tmp_path / day / marker, lines(rows), f"{index}.csv")
    model = quick_model(*read_inputs(tmp_path / "monday", None, {"rate_hz": 125}))
    result = evaluate_model(model, sorted((tmp_path / "tuesday").iterdir()))
    assert result.trials == 24
    assert result.balanced_accuracy > 0.7
