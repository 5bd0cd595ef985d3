"""From each hop's label and evidence to a command."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.model import CommandRule, Model, Policy, Thresholds

NONE = -1
HYSTERESIS = 0.25
"""How far its evidence may fall below the threshold before a command ends."""
LOW_EVIDENCE = -0.75
"""A class's evidence is often below this only if frequent imagery has drawn the centre away from
rest. High evidence would be a worse sign of that, as each false command would invite the next."""
ACTIVITY_MEMORY_S = 60.0


class CommandSettings(NamedTuple):
    """A `CommandRule` in the engines' terms."""

    dwell_hops: int
    refractory_hops: int
    needs_evidence: tuple[bool, ...]
    """For each class."""
    evidence_rate: float
    activity_rate: float
    thresholds: Thresholds

    @classmethod
    def of(cls, rule: CommandRule, classes: Sequence[str], hop_s: float) -> Self:
        detector = rule.detector
        return cls(
            math.ceil(rule.dwell_s / hop_s - 1e-9),
            math.ceil(rule.refractory_s / hop_s - 1e-9),
            tuple(detector is not None and name in detector.classes for name in classes),
            detector.smoothing_rate if detector else 1.0,
            min(hop_s / ACTIVITY_MEMORY_S, 1.0),
            detector.thresholds if detector else Thresholds(0.0, 0.0),
        )


def evidence_table(model: Model) -> tuple[Floats, Floats]:
    """The detector's weights and bias with a row for every class, of zeros where it has none."""
    weights = np.zeros((len(model.classes), len(model.features)))
    bias = np.zeros(len(model.classes))
    if detector := model.commands.detector:
        rows = [model.classes.index(name) for name in detector.classes]
        weights[rows], bias[rows] = detector.weights, detector.bias
    return weights, bias


def choose_label(policy: Policy, scores: list[float], held: int) -> int:
    """The best class if it is sure enough, which takes less when it is `held` already."""
    confidence = max(scores)
    best = scores.index(confidence)
    needed = policy.hold_confidence if best == held else policy.min_confidence
    return best if confidence >= needed else NONE


class Commander:
    """Classes are indices, or `NONE`."""

    def __init__(self, settings: CommandSettings) -> None:
        self._settings, self._n_detected = settings, sum(settings.needs_evidence)
        self._activity = 0.0
        """By how much the share of low evidence has lately been above `idle_share`."""
        self._refractory_hops = 0
        self.release()

    def release(self) -> None:
        """Drop the command. The next must gather its evidence, and dwell, afresh."""
        self.command = self._candidate = NONE
        self._dwelt_hops = 0
        self._evidence = [0.0] * len(self._settings.needs_evidence)

    def pass_over(self) -> None:
        """Take a hop that has no scores, or has an artefact in its window."""
        self._refractory_hops = max(self._refractory_hops - 1, 0)
        self.release()

    def step(self, label: int, evidence: Sequence[float]) -> int:
        """Take a clean hop, with the detector's value for each class, and return the command."""
        settings = self._settings
        if self._refractory_hops:
            self._refractory_hops -= 1
        if self._n_detected:
            label = self._backed_by_evidence(label, evidence)
        if label == self._candidate:
            self._dwelt_hops += 1
        else:
            self._candidate, self._dwelt_hops, self.command = label, 0, NONE
        has_dwelt = label != self.command and self._dwelt_hops >= settings.dwell_hops
        if has_dwelt and not self._refractory_hops:
            self.command, self._refractory_hops = label, settings.refractory_hops
        return self.command

    def _backed_by_evidence(self, label: int, evidence: Sequence[float]) -> int:
        _, _, needs_evidence, rate, activity_rate, limits = self._settings
        self._evidence = [a + rate * (b - a) for a, b in zip(self._evidence, evidence, strict=True)]
        if label != NONE and needs_evidence[label] and self._evidence[label] < self._needed(label):
            label = NONE
        n_low = sum(own < LOW_EVIDENCE for own in compress(self._evidence, needs_evidence))
        excess = n_low / self._n_detected - limits.idle_share
        self._activity += activity_rate * (excess - self._activity)
        return label

    def _needed(self, label: int) -> float:
        limits = self._settings.thresholds
        busyness = self._activity / (limits.busy_share - limits.idle_share)
        threshold = limits.idle + min(max(busyness, 0), 1) * (limits.busy - limits.idle)
        return threshold - HYSTERESIS * (label == self.command)
