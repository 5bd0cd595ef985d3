"""Whole recordings as the decoder would see them, each hop judged by the fit that owns it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from rolandic.edge.arrays import Bools, Floats, Ints
from rolandic.edge.engines.numpy_engine.commander import (
    NONE,
    Commander,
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

    def gathered_evidence(self, rate: float, dwell_hops: int) -> tuple[Floats, Floats]:
        """The smoothed evidence, and the level that it has kept for the whole of the dwell."""
        smoothed, lasting = np.full((2, *self.evidence.shape), np.nan)
        hops = np.flatnonzero(self.clean & ~np.isnan(self.evidence[:, 0]))
        for run in filter(len, np.split(hops, np.flatnonzero(np.diff(hops) > 1) + 1)):
            smoothed[run] = lfilter([rate], [1, rate - 1], self.evidence[run], axis=0)
            lasting[run] = minimum_filter1d(
                smoothed[run], dwell_hops + 1, axis=0, mode="nearest", origin=dwell_hops // 2
            )
        return smoothed, lasting

    def commanded(self, settings: CommandSettings) -> Commanded:
        commander, commands = Commander(settings), []
        evidence = np.nan_to_num(self.evidence, nan=-1e6).tolist()
        for is_clean, label, values in zip(self.clean, self.labels.tolist(), evidence, strict=True):
            if is_clean:
                commander.step(label, values)
            else:
                commander.pass_over()
            commands.append(commander.command)
        return Commanded(self.ends, np.array(commands, dtype=np.int64), self.rest)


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
        detector, span_hops = fit_detector(train, features), span_of(features, data.path)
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
