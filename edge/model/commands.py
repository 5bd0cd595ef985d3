"""The rule that turns labels, which come and go, into commands that something can act on."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.model.checks import require, require_between, require_names, require_shape

DEFAULT_FALSE_PER_MINUTE = 2.0
FALSE_PER_MINUTE_RANGE = (0.01, 60.0)
MAX_DWELL_S, MAX_REFRACTORY_S = 60.0, 3600.0
FREE_REST = "free rest"
"""Marks the end of a calibration, in which the wearer reads or looks about. It is no class."""
_REST_NAMES = {"rest", "idle", "relax", "neutral", "baseline", "nothing", "none", "t0", FREE_REST}
_MOST_POINTS = 100
_LARGEST_THRESHOLD = 1e9


def means_rest(name: str) -> bool:
    """Whether a class or a marker of this name stands for intending nothing."""
    return name.casefold() in _REST_NAMES


@dataclass(frozen=True)
class Thresholds:
    """The evidence that a command needs.

    An adapting model centres on whatever it sees. When that is all rest, rest lies nearer to the
    commands than it does among frequent imagery. So the threshold is `idle` while the evidence has
    been far below the centre for up to `idle_share` of the last minute, and falls to `busy` at
    `busy_share`.
    """

    idle: float
    busy: float
    idle_share: float = 0.0
    busy_share: float = 1.0

    def check(self) -> None:
        require_between("the idle threshold", self.idle, -_LARGEST_THRESHOLD, _LARGEST_THRESHOLD)
        require_between("the busy threshold", self.busy, -_LARGEST_THRESHOLD, self.idle)
        require_between("idle_share", self.idle_share, 0, 1)
        require_between("busy_share", self.busy_share, self.idle_share + 1e-3, 2)


@dataclass(frozen=True)
class OperatingPoint:
    """One setting of the false rate, and what it gave on signal that was left out of training."""

    false_per_minute: float
    thresholds: Thresholds
    hits: float
    """The share of cues whose first command was their own."""
    measured_false_per_minute: float
    delay_s: float | None
    """The median from a cue to its command."""

    def check(self) -> None:
        require_between("false_per_minute", self.false_per_minute, *FALSE_PER_MINUTE_RANGE)
        require_between("hits", self.hits, 0, 1)
        self.thresholds.check()


@dataclass(frozen=True, eq=False)
class Detector:
    """Tells each class from rest. The classifier says which command, and this says whether.

    evidence += smoothing_rate × (weights x + bias − evidence), in standard deviations of rest.
    """

    classes: tuple[str, ...]
    """Those that need evidence: all but the classes of rest."""
    weights: Floats
    """(len(classes), n_features)"""
    bias: Floats
    smoothing_rate: float
    false_per_minute: float
    """The setting in use."""
    curve: tuple[OperatingPoint, ...]
    """From the fewest false commands to the most."""

    @property
    def thresholds(self) -> Thresholds:
        """At the setting in use, which may lie between two points of the curve."""
        rates = np.log([point.false_per_minute for point in self.curve])
        columns = zip(*(vars(point.thresholds).values() for point in self.curve), strict=True)
        setting = math.log(self.false_per_minute)
        return Thresholds(*(float(np.interp(setting, rates, column)) for column in columns))

    def check(self, n_features: int, classes: tuple[str, ...]) -> None:
        require_names("detected classes", self.classes, 1, len(classes))
        require(set(self.classes) <= set(classes), "the detector has an unknown class")
        require_shape("weights", self.weights, len(self.classes), n_features)
        require_shape("bias", self.bias, len(self.classes))
        require_between("smoothing_rate", self.smoothing_rate, 1e-6, 1)
        require_between("false_per_minute", self.false_per_minute, *FALSE_PER_MINUTE_RANGE)
        require_between("the number of operating points", len(self.curve), 1, _MOST_POINTS)
        for point in self.curve:
            point.check()
        rates = [point.false_per_minute for point in self.curve]
        require(rates == sorted(set(rates)), "the operating points are out of order")


@dataclass(frozen=True)
class CommandRule:
    """A label fires once it has had enough evidence for `dwell_s`, and `refractory_s` after the
    last firing. It is then the command until the label changes or the evidence fades.
    """

    dwell_s: float = 0.5
    refractory_s: float = 1.0
    detector: Detector | None = None
    """None where training had no rest to measure. Every label is then evidence enough."""

    def changed(
        self,
        false_per_minute: float | None = None,
        dwell_s: float | None = None,
        refractory_s: float | None = None,
    ) -> Self:
        """The rule with the settings that are given."""
        detector = self.detector
        if false_per_minute is not None:
            if detector is None:
                raise RolandicError(
                    "This model's false commands were never measured, so their rate cannot be "
                    "set. Train it again, on a recording that has some rest in it."
                )
            detector = replace(detector, false_per_minute=false_per_minute)
        return replace(
            self,
            dwell_s=self.dwell_s if dwell_s is None else dwell_s,
            refractory_s=self.refractory_s if refractory_s is None else refractory_s,
            detector=detector,
        )

    def check(self, n_features: int, classes: tuple[str, ...]) -> None:
        require_between("dwell_s", self.dwell_s, 0, MAX_DWELL_S)
        require_between("refractory_s", self.refractory_s, 0, MAX_REFRACTORY_S)
        if self.detector is not None:
            self.detector.check(n_features, classes)
