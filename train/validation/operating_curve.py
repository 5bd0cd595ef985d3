"""The command rule for each rate of false commands, set on rest that was left out of training."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.ndimage import maximum_filter1d

from rolandic.edge.arrays import Floats
from rolandic.edge.engines.numpy_engine.commander import LOW_EVIDENCE, CommandSettings
from rolandic.edge.model import CommandRule, Detector, Linear, OperatingPoint, Thresholds
from rolandic.edge.model.commands import means_rest
from rolandic.edge.model.findings import CommandScores
from rolandic.train.data.dataset import Dataset
from rolandic.train.validation.command_scores import score_commands
from rolandic.train.validation.replay import Replayed

LEAST_REST_S = 10.0
_CURVE_PER_MINUTE = (0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 60.0)
_PATIENCES_S = (0.125, 0.25, 0.5)
"""Each is tried as both the time over which evidence is smoothed and the dwell."""
_COMPARED_PER_MINUTE = (1.0, 2.0, 3.0)
_WORTH_WAITING = 0.03
"""The share of cues that a slower rule must gain."""
_STRETCH_S = 3.5
"""Rest is judged in stretches of about a trial, so a false command that lasts counts again."""
_FALSE_COMMAND_S = 1.0
"""How long a false command usually lasts. One that begins this soon before a stretch reaches it."""
_TAIL_SHARE = 1 / 3
_SPARE_MARGINS = (8.0, 4.0, 2.0, 1.0)
"""In standard errors of the number of false commands that the rest can be expected to hold. A
model takes the largest that costs it no more than `_SPARE_HITS`, and leaves it `_AMPLE_HITS`."""
_SPARE_HITS, _AMPLE_HITS = 0.05, 0.75
_LEAST_BUSY_GAP = 0.1
"""At rest the share of low evidence in a minute scatters by about half of this."""


def set_command_rule(
    data: Dataset,
    unseen: Replayed,
    seen: Replayed,
    table: Linear | None,
    false_per_minute: float,
    most_delay_s: float | None = None,
) -> CommandRule:
    """`unseen` is the signal as the folds judged it, and `seen` as the final detector did.

    `table` is that detector. With too little rest the rule has none, and every label fires.
    If no rule's median delay is within `most_delay_s`, the quickest is taken.
    """
    if table is None or all(map(means_rest, data.classes)):
        return CommandRule()
    calibrations = [
        _Calibration(data, unseen, seen, table, patience_s) for patience_s in _PATIENCES_S
    ]
    if calibrations[0].rest_s < LEAST_REST_S:
        return CommandRule()
    if most_delay_s is not None:
        delays_s = [own.delay_s(false_per_minute, 0) for own in calibrations]
        allowed_s = max(most_delay_s, min(delays_s))
        calibrations = list(compress(calibrations, np.less_equal(delays_s, allowed_s)))
    hits = [calibration.usual_hits(margin=0) for calibration in calibrations]
    quickest = next(i for i, share in enumerate(hits) if share >= max(hits) - _WORTH_WAITING)
    chosen, needed = calibrations[quickest], max(hits[quickest] - _SPARE_HITS, _AMPLE_HITS)
    margins = list(_SPARE_MARGINS) if hits[quickest] >= needed else []
    if most_delay_s is not None:
        margins = [m for m in margins if chosen.delay_s(false_per_minute, m) <= most_delay_s]
    margin = next((margin for margin in margins if chosen.usual_hits(margin) >= needed), 0)
    curve = [chosen.point(rate, margin) for rate in sorted({*_CURVE_PER_MINUTE, false_per_minute})]
    return chosen.rule(curve, false_per_minute)


def score_rule(data: Dataset, unseen: Replayed, rule: CommandRule) -> CommandScores:
    settings = CommandSettings.of(rule, data.classes, data.path.hop_s)
    commanded = {index: recording.commanded(settings) for index, recording in unseen.items()}
    return score_commands(commanded, data.trials, data.classes, data.rate_hz, data.path.hop_samples)


def safe_threshold(peaks: Floats, n_stretches: float, share: float) -> float:
    """The level that the peak of a new stretch of rest passes with a chance of at most `share`.

    Calibrations are short, so the highest third of the peaks is taken as an exponential tail. Its
    scale is itself uncertain, which makes the tail of what is foretold heavier (it is Lomax's).
    """
    if share >= _TAIL_SHARE:
        return float(np.quantile(peaks, max(1 - share, 0)))
    start = float(np.quantile(peaks, 1 - _TAIL_SHARE))
    scale = float(np.maximum(peaks - start, 0).mean()) / _TAIL_SHARE
    count = _TAIL_SHARE * n_stretches
    return start + scale * count * math.expm1(math.log(_TAIL_SHARE / share) / count)


class _Evidence:
    """The strongest class's evidence at rest and overall, for one way of gathering it over time.

    It takes no account of labels, which can only hold a command back.
    """

    def __init__(self, data: Dataset, recordings: Replayed, rate: float, dwell_hops: int) -> None:
        rows = _commanding(data)
        gathered = [own.gathered_evidence(rate, dwell_hops) for own in recordings.values()]
        smoothed, lasting = np.concatenate(gathered, axis=1)[..., rows]
        is_known, has_rest_class = ~np.isnan(smoothed[:, 0]), len(rows) < len(data.classes)
        at_rest = np.concatenate([own.rest.measured(has_rest_class) for own in recordings.values()])
        at_rest &= is_known
        self.rest_s = np.count_nonzero(at_rest) * data.path.hop_s
        self._stretch_hops = round(_STRETCH_S / data.path.hop_s)
        # Given nothing but rest, a whitener moves it to where the mean of everything was.
        drift = np.zeros(len(rows))
        if data.adapts and self.rest_s:
            drift = np.maximum(smoothed[is_known].mean(axis=0) - smoothed[at_rest].mean(axis=0), 0)
        self._rests = [(lasting[at_rest] + shift).max(axis=1) for shift in (drift, 0)]
        self._uses = [smoothed[at_rest] + drift, smoothed[is_known]]

    def thresholds(self, false_per_minute: float, margin: float) -> list[float]:
        """For a wearer who is idle, and for one who is as busy as in the calibration."""
        share = false_per_minute * (_STRETCH_S + _FALSE_COMMAND_S) / 60
        n_stretches = len(self._rests[0]) / self._stretch_hops
        share /= 1 + margin / math.sqrt(n_stretches * share)
        peaks = [maximum_filter1d(rest, self._stretch_hops, mode="wrap") for rest in self._rests]
        return [safe_threshold(own, n_stretches, share) for own in peaks]

    def low_shares(self) -> list[float]:
        """Of the time, for the same two."""
        return [float(np.mean(use < LOW_EVIDENCE)) for use in self._uses]


class _Calibration:
    """The command rules that smooth their evidence, and dwell, for `patience_s`."""

    def __init__(
        self, data: Dataset, unseen: Replayed, seen: Replayed, table: Linear, patience_s: float
    ) -> None:
        self._data, self._unseen, self._table, self._patience_s = data, unseen, table, patience_s
        self._rate = 1 - math.exp(-data.path.hop_s / patience_s)
        dwell_hops = math.ceil(patience_s / data.path.hop_s)
        self._evidence = [_Evidence(data, own, self._rate, dwell_hops) for own in (unseen, seen)]
        self.rest_s = min(evidence.rest_s for evidence in self._evidence)

    def usual_hits(self, margin: float) -> float:
        """Over a few settings, since the hits of one are too noisy to compare rules by."""
        return float(np.mean([self.point(rate, margin).hits for rate in _COMPARED_PER_MINUTE]))

    def delay_s(self, false_per_minute: float, margin: float) -> float:
        return self.point(false_per_minute, margin).delay_s or math.inf

    def point(self, false_per_minute: float, margin: float) -> OperatingPoint:
        thresholds = self._thresholds(false_per_minute, margin)
        draft = OperatingPoint(false_per_minute, thresholds, 0, 0, None)
        scores = score_rule(self._data, self._unseen, self.rule([draft], false_per_minute))
        return replace(
            draft,
            hits=scores.hits,
            measured_false_per_minute=scores.false_commands_per_minute or 0.0,
            delay_s=scores.time_to_command_s,
        )

    def rule(self, curve: Sequence[OperatingPoint], false_per_minute: float) -> CommandRule:
        rows = _commanding(self._data)
        detector = Detector(
            tuple(self._data.classes[label] for label in rows),
            self._table.weights[rows],
            self._table.bias[rows],
            self._rate,
            false_per_minute,
            tuple(curve),
        )
        return CommandRule(dwell_s=self._patience_s, detector=detector)

    def _thresholds(self, false_per_minute: float, margin: float) -> Thresholds:
        # The folds' detectors are only like the final one, so that must pass on its own rest too.
        wanted = [evidence.thresholds(false_per_minute, margin) for evidence in self._evidence]
        idle, busy = np.max(wanted, axis=0).tolist()
        busy = min(busy, idle)
        idle_share, busy_share = self._evidence[0].low_shares()
        return Thresholds(idle, busy, idle_share, max(busy_share, idle_share + _LEAST_BUSY_GAP))


def _commanding(data: Dataset) -> list[int]:
    return [label for label, name in enumerate(data.classes) if not means_rest(name)]
