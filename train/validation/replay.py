"""Whole recordings as the decoder would see them, each hop judged by the fit that owns it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from rolandic.edge.arrays import Bools, Floats, Ints
from rolandic.edge.engines.numpy_engine.commander import (
    HYSTERESIS,
    LOW_EVIDENCE,
    NONE,
    CommandSettings,
    choose_label,
)
from rolandic.edge.model import Policy
from rolandic.train.classifiers.detector import fit_detector
from rolandic.train.classifiers.scores import sharpened
from rolandic.train.data.dataset import Dataset, span_of
from rolandic.train.data.rest import Rest
from rolandic.train.validation.command_scores import Commanded
from rolandic.train.validation.cross_validation import Fitted
from rolandic.train.validation.prediction import hop_scores


@dataclass(frozen=True)
class ReplayedRecording:
    """A row a hop."""

    ends: Ints
    rest: Rest
    clean: Bools
    """It has scores, and no artefact."""
    labels: Ints
    evidence: Floats
    """(n_hops, n_classes): the detector's values, or NaN where the fold had no detector."""
    _smoothed: dict[float, Floats] = field(default_factory=dict)

    def smoothed(self, rate: float) -> Floats:
        """The evidence as a decoder gathers it. NaN where it has none."""
        if rate not in self._smoothed:
            smoothed = self._smoothed[rate] = np.full_like(self.evidence, np.nan)
            for run in self._runs():
                smoothed[run] = lfilter([rate], [1, rate - 1], self.evidence[run], axis=0)
        return self._smoothed[rate]

    def gathered_evidence(self, rate: float, dwell_hops: int) -> tuple[Floats, Floats]:
        """The smoothed evidence, and the level that it has kept for the whole of the dwell."""
        smoothed, lasting = self.smoothed(rate), np.full_like(self.evidence, np.nan)
        for run in self._runs():
            lasting[run] = minimum_filter1d(
                smoothed[run], dwell_hops + 1, axis=0, mode="nearest", origin=dwell_hops // 2
            )
        return smoothed, lasting

    def _runs(self) -> Iterator[Ints]:
        hops = np.flatnonzero(self.clean & ~np.isnan(self.evidence[:, 0]))
        return filter(len, np.split(hops, np.flatnonzero(np.diff(hops) > 1) + 1))

    def commanded(self, settings: CommandSettings) -> Commanded:
        """What a `Commander` gives hop by hop."""
        hops, labels = np.arange(len(self.ends)), np.where(self.clean, self.labels, NONE)
        smoothed = np.nan_to_num(self.smoothed(settings.evidence_rate), nan=-np.inf)
        surplus = smoothed[hops, labels] - self._thresholds(settings, smoothed)
        surplus[~np.array(settings.needs_evidence)[labels]] = np.inf
        held = np.where(surplus >= -HYSTERESIS, labels, NONE)
        firing = np.where(surplus >= 0, labels, NONE)
        ready = hops[(firing != NONE) & (hops - _run_starts(firing) >= settings.dwell_hops)]
        starts = _run_starts(held)
        commands, at = np.full(len(hops), NONE), 0
        while at < len(ready):
            stop = starts.searchsorted(starts[ready[at]], "right")
            commands[ready[at] : stop] = labels[ready[at]]
            at = int(ready.searchsorted(max(stop, ready[at] + settings.refractory_hops)))
        return Commanded(self.ends, commands, self.rest)

    def _thresholds(self, settings: CommandSettings, smoothed: Floats) -> Floats:
        limits, rate = settings.thresholds, settings.activity_rate
        are_low = (smoothed[self.clean] < LOW_EVIDENCE) & settings.needs_evidence
        excess = are_low.sum(axis=1) / max(sum(settings.needs_evidence), 1) - limits.idle_share
        activity = np.zeros(len(smoothed))
        # Each hop is judged by the activity before it.
        activity[self.clean] = lfilter([0, rate], [1, rate - 1], excess)
        full = limits.busy_share - limits.idle_share
        return np.asarray(np.interp(activity, (0, full), (limits.idle, limits.busy)))


def _run_starts(values: Ints) -> Ints:
    """For each item, where its run of equal ones began."""
    changes = np.diff(values, prepend=values[:1]) != 0
    return np.asarray(np.maximum.accumulate(np.where(changes, np.arange(len(values)), 0)))


Replayed = dict[int, ReplayedRecording]
"""By the recording's index."""


def replay_fits(
    data: Dataset, fits: Sequence[Fitted], sharpness: float, policy: Policy, span_hops: int
) -> Replayed:
    """Each fit judges the hops around its test trials. Its classifier is sharpened first."""
    n_classes, recordings = len(data.classes), {}
    for index in np.unique(data.recordings).tolist():
        ends = data.source.hops(index, data.electrodes).ends
        recordings[index] = ReplayedRecording(
            ends,
            data.rest(index, span_hops),
            np.zeros(len(ends), dtype=bool),
            np.full(len(ends), NONE),
            np.full((len(ends), n_classes), np.nan),
        )
    for features, table, train, test in fits:
        detector, span_hops = fit_detector(train, features, table), span_of(features, data.path)
        for session, trials in test.sessions():
            replayed = recordings[trials[0].recording]
            own = test.owned_hops(trials[0].recording) & session.clean_hops(span_hops)
            scores = hop_scores(
                session, features, sharpened(table, sharpness), n_classes, policy.smoothing_rate
            )
            replayed.clean[own] = True
            for hop in np.flatnonzero(own):
                replayed.labels[hop] = choose_label(
                    policy, scores[hop].tolist(), replayed.labels[hop - 1]
                )
            if detector is not None:
                evidence = session.features(features) @ detector.weights.T + detector.bias
                replayed.evidence[own] = (evidence * session.fills(span_hops)[:, np.newaxis])[own]
    return recordings
