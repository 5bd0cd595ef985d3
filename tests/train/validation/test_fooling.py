"""Meaningless labels on real recordings must earn no grade."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.real_data import DAISY_MARKERS, daisy_files
from rolandic.edge import RolandicError
from rolandic.edge.model.describe import as_text, summary
from rolandic.edge.recordings import Event, resample
from rolandic.train.data.copies import refuse_copies
from rolandic.train.recordings import read_recording
from rolandic.train.validation.confounds import independent_groups
from rolandic.train.validation.folds import make_folds
from tests.subject import dataset, quick_model, session, with_samples


@cache
def daisy(number):
    return read_recording(daisy_files("p1")[number])


def relabelled(recording, names):
    """Its cues in order, shared out evenly among the names."""
    cues = [
        event for event in recording.events if event.marker in DAISY_MARKERS
    ] or recording.events
    events = (e._replace(marker=names[i * len(names) // len(cues)]) for i, e in enumerate(cues))
    return replace(recording, events=tuple(events))


@pytest.mark.parametrize(
    "make",
    [
        lambda: [relabelled(daisy(0), ["left"]), relabelled(daisy(1), ["right"])],
        lambda: [relabelled(daisy(1), ["left", "right"])],
        lambda: [
            replace(daisy(number), events=(Event(500, name, 15_000),))
            for number, name in enumerate(["left", "right"])
        ],
    ],
    ids=["a file a class", "two halves", "one long block in each file"],
)
def test_classes_that_are_not_mixed_in_time_get_no_grade(data, make):
    model = quick_model(*make(), method="tangent", max_features=4)
    validation = summary(model)["validation"]
    assert validation["grade"] is None
    text = " ".join(as_text(model).split())
    assert "no grade" in text
    assert "mixed order" in text
    assert "usable" not in text
    assert "accuracy" not in text


def test_several_files_a_class_are_tested_and_counted_whole(data):
    files = [relabelled(daisy(n), [name]) for n, name in enumerate(["left"] * 2 + ["right"] * 2)]
    validation = quick_model(*files, method="tangent", max_features=4).training.findings.validation
    assert validation.grade == "unusable"
    assert validation.p_value > 0.1
    assert "each run counts as one trial" in validation.advice[0]


def test_no_fold_splits_a_run_of_one_class():
    trials = dataset(relabelled(session(), ["left", "right"] * 3))
    runs = np.arange(24) // 4
    assert (np.unique(independent_groups(trials), return_inverse=True)[1] == runs).all()
    for train, test in make_folds(trials)[0]:
        assert not set(runs[train]) & set(runs[test])
    assert len(set(independent_groups(dataset()))) == 24


@pytest.mark.parametrize(
    "copy",
    [
        lambda r: with_samples(r, r.samples_uv.round(2)),
        lambda r: replace(r, samples_uv=r.samples_uv[9001:30_000], events=r.events[:20]),
        lambda r: resample(r, 250),
        lambda r: with_samples(r, 1e-3 * (r.samples_uv - r.samples_uv.mean(axis=1)[:, None])),
    ],
    ids=["rounded", "cropped", "resampled", "scaled and on another reference"],
)
def test_a_copy_is_found_by_its_signal(data, copy):
    twin = replace(copy(daisy(1)), name="twin")
    with pytest.raises(RolandicError, match=r"and twin hold the same signal"):
        quick_model(daisy(0), daisy(1), twin, markers=DAISY_MARKERS)


@pytest.mark.parametrize("person", ["grasp/g5", "competition-4-2b/b1", "daisy/p3"])
def test_tones_joints_and_hum_do_not_make_recordings_copies(data, person):
    recordings = list(map(read_recording, sorted((data / person).iterdir())))
    refuse_copies(recordings, recordings[0].channels)
    with pytest.raises(RolandicError, match="same signal"):
        refuse_copies([*recordings, recordings[1]], recordings[0].channels)


@pytest.mark.parametrize(
    ("hours", "caution"), [(1, "Recordings from one day"), (None, "If the recordings"), (24, None)]
)
def test_only_recordings_from_several_days_get_no_caution_about_another_day(hours, caution):
    first = replace(session(0), started_s=hours and 1.7e9)
    second = replace(session(1), started_s=hours and 1.7e9 + 3600 * hours)
    advice = quick_model(first, second).training.findings.validation.advice
    cautions = [line for line in advice if "another day" in line]
    assert [line.startswith(caution) for line in cautions] == [True] * bool(caution)
