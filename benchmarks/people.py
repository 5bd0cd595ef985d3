"""The panel's people, and what a decoder made of the trials of their later recordings."""

import csv
import logging
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.real_data import DATA
from rolandic.train import train_model
from rolandic.train.analysis.evaluation import Replay
from rolandic.train.recordings import read_recording

REST, UNDECIDED = "rest", -1
ANSWER_FROM_S, ANSWER_AFTER_S = 1.0, 0.5


class Outcome(NamedTuple):
    """In %, but for the false commands. Those of commands are NaN for a person with no rest."""

    accuracy: float
    hits: float
    false_per_minute: float
    delay_s: float


@dataclass(frozen=True)
class Person:
    name: str
    markers: dict
    window_s: tuple
    earlier: list
    later: list

    @property
    def classes(self):
        return list(self.markers.values())

    def cues(self, recording):
        room = len(recording.samples_uv) - self.window_s[1] * recording.rate_hz
        return [e for e in recording.events if e.marker in self.markers and e.sample <= room]

    def with_first(self, count):
        """After one short calibration: the first trials of the last training recording."""
        cues = self.cues(self.earlier[-1])
        firsts = [[e for e in cues if e.marker == marker][:count] for marker in self.markers]
        events = tuple(sorted(event for own in firsts for event in own))
        return replace(self, earlier=[replace(self.earlier[-1], events=events)])

    def train(self, **options):
        return train_model(self.earlier, classes=self.markers, window_s=self.window_s, **options)

    def outcome(self, model, recordings=None, replays=None):
        """Of the later recordings, unless others are given."""
        recordings = recordings or self.later
        replays = replays or [Replay.of(model, recording, "auto") for recording in recordings]
        trials = [
            self._trial(model, replay, cue)
            for recording, replay in zip(recordings, replays, strict=True)
            for cue in self.cues(recording)
        ]
        cued, decided, commanded, delays_s = np.array(trials).T
        accuracy = 100 * np.mean([np.mean(decided[cued == label] == label) for label in set(cued)])
        if REST not in model.classes:
            return Outcome(accuracy, np.nan, np.nan, np.nan)
        at_rest, is_hit = cued == model.classes.index(REST), commanded == cued
        answer_minutes = (self.window_s[1] + ANSWER_AFTER_S - ANSWER_FROM_S) / 60
        return Outcome(
            accuracy,
            100 * is_hit[~at_rest].mean(),
            np.mean(commanded[at_rest] != UNDECIDED) / answer_minutes,
            np.median(delays_s[is_hit]) if is_hit.any() else np.nan,
        )

    def _trial(self, model, replay, cue):
        """The cued class, that of the highest mean score, and the first command with its time."""
        (start_s, end_s), since_s = self.window_s, (replay.ends - cue.sample) / model.rate_hz
        scores = replay.scores[(since_s >= start_s + 2) & (since_s <= end_s)]
        decided = np.nansum(scores, axis=0).argmax() if np.isfinite(scores).any() else UNDECIDED
        actions = [label for label, name in enumerate(model.classes) if name != REST]
        in_time = (since_s > ANSWER_FROM_S) & (since_s <= end_s + ANSWER_AFTER_S)
        hops = np.flatnonzero(in_time & np.isin(replay.commands, actions))
        first = (replay.commands[hops[0]], since_s[hops[0]]) if len(hops) else (UNDECIDED, np.nan)
        return model.classes.index(self.markers[cue.marker]), decided, *first


def for_each_person(measure, pattern=""):
    """What `measure` makes of each `Person` whose name matches, two at a time."""
    with (DATA / "panel.tsv").open() as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if re.search(pattern, r["person"])]
    results = Parallel(2)(delayed(_measured)(measure, row) for row in rows)
    return {row["person"]: result for row, result in zip(rows, results, strict=True)}


def _measured(measure, row):
    logging.disable(logging.WARNING)
    paths, montage = sorted((DATA / row["person"]).iterdir()), row["montage"].split(",")
    recordings = [read_recording(p, montage=montage if row["montage"] else None) for p in paths]
    markers = dict(pair.split("=") for pair in row["classes"].split(","))
    window_s, count = tuple(map(float, row["window_s"].split(":"))), int(row["train_files"])
    return measure(Person(row["person"], markers, window_s, recordings[:count], recordings[count:]))
