"""Limits on the time that a hop, and any one feature, may take."""

import math
import re
from dataclasses import dataclass

from rolandic.edge.errors import RolandicError

_UNITS_US = {"": 1.0, "ns": 1e-3, "us": 1.0, "µs": 1.0, "μs": 1.0, "ms": 1e3, "s": 1e6}
_LIMIT = re.compile(
    r"(?:(?P<part>hop|feature)s?\s*[=:]\s*)?"
    rf"(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>{'|'.join(_UNITS_US)})"
)


@dataclass(frozen=True)
class Latency:
    """The 99th percentile of a model's times, measured or predicted."""

    hop_p99_us: float
    features_p99_us: dict[str, float]
    """By name. Each is what that feature takes when it shares its filter with no other."""


@dataclass(frozen=True)
class Budget:
    hop_us: float | None = None
    feature_us: float | None = None
    delay_s: float | None = None
    """The median time from a cue to its command, which includes the person's reaction."""

    def violations(self, latency: Latency) -> list[str]:
        """A sentence for each thing that is over. Empty if the model fits."""
        checks = [("the whole hop", latency.hop_p99_us, self.hop_us)] + [
            (f"the feature {name}", time_us, self.feature_us)
            for name, time_us in latency.features_p99_us.items()
        ]
        return [
            f"{what} takes {format_time(time_us)} at p99, over its budget of {format_time(limit)}"
            for what, time_us, limit in checks
            if limit is not None and time_us > limit
        ]

    def __str__(self) -> str:
        limits = {"a hop": self.hop_us, "a feature": self.feature_us}
        return " and ".join(f"{format_time(us)} {part}" for part, us in limits.items() if us)


def parse_budget(text: str) -> Budget:
    """From `2ms`, `500us`, `hop=2ms,feature=300us` and the like. A bare number is in µs.

    Returns the limits on a hop and on each feature. Raises `RolandicError` for other text.
    """
    limits: dict[str, float] = {}
    for item in text.split(","):
        match = _LIMIT.fullmatch(item.strip().lower())
        limit_us = float(match["number"]) * _UNITS_US[match["unit"]] if match else 0
        if not match or not 0 < limit_us < math.inf:
            raise RolandicError(
                f"{item.strip()[:40]!r} is not a time above zero. Give a budget such as 2ms for "
                "the whole hop, feature=300us for each feature, or hop=2ms,feature=300us."
            )
        part = match["part"] or "hop"
        if part in limits:
            raise RolandicError(f"The budget gives two limits for a {part}. Give one.")
        limits[part] = limit_us
    return Budget(limits.get("hop"), limits.get("feature"))


def format_time(time_us: float) -> str:
    """To three figures, in the unit that suits it."""
    for unit, size_us in (("s", 1e6), ("ms", 1e3)):
        if time_us >= 0.9995 * size_us:
            return f"{time_us / size_us:.3g} {unit}"
    return f"{time_us:.3g} µs"
