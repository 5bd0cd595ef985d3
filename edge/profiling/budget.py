"""Limits on a model: its delay, its time on a computer, and what it takes of a microcontroller."""

import difflib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rolandic.edge.engines.engine import STAGES
from rolandic.edge.errors import RolandicError
from rolandic.edge.profiling.units import BYTES, CLOCK_HZ, DELAY_S, INSTRUCTIONS, TIME_US, Quantity
from rolandic.edge.profiling.usage import Footprint, Latency, Usage

_STAGE_KEYS = {name: "all-features" if name == "features" else name for name in STAGES}
"""`features` is taken: it is a spelling of `feature`, the limit on each."""
_TIME_KEYS = dict.fromkeys(["hop", "feature", "stage", *_STAGE_KEYS.values()], TIME_US)
_CHIP_KEYS = {"instructions": INSTRUCTIONS, "flash": BYTES, "ram": BYTES, "clock": CLOCK_HZ}
_KEYS = {"delay": DELAY_S} | _TIME_KEYS | _CHIP_KEYS
_SPELLINGS = {"hops": "hop", "features": "feature", "stages": "stage", "artifacts": "artefacts"}


class Excess(NamedTuple):
    """One figure that is over its limit."""

    key: str
    """Of that limit, as `--budget` spells it."""
    amount: float
    limit: float
    wording: str
    """Says what the amount is, with `{}` in its place."""

    def __str__(self) -> str:
        show = _KEYS[self.key].format
        if math.isinf(self.amount):
            return f"no cue was answered, so nothing came within the budget of {show(self.limit)}"
        before, _, after = self.wording.rpartition("{}")
        return f"{before}{show(self.amount)}{after}, over its budget of {show(self.limit)}"


@dataclass(frozen=True)
class Budget:
    """None is no limit. Times on a computer are limits on the 99th percentile."""

    hop_us: float | None = None
    feature_us: float | None = None
    delay_s: float | None = None
    """The median time from a cue to its command, which includes the person's reaction."""
    stage_us: float | None = None
    """For each stage that has no limit of its own."""
    stages_us: dict[str, float] = field(default_factory=dict, hash=False)
    """By the stage's name."""
    instructions: float | None = None
    """In the worst hop on a microcontroller."""
    flash_bytes: float | None = None
    ram_bytes: float | None = None
    clock_hz: float | None = None

    def violations(self, usage: Usage) -> list[str]:
        """A sentence for each figure that is over its limit. Empty if the model fits.

        A limit counts only where `usage` has a figure for it.
        """
        return list(map(str, self.excesses(usage)))

    def excesses(self, usage: Usage) -> list[Excess]:
        limits = self._limits()
        return [
            Excess(key, amount, limits[key], wording)
            for key, amount, wording in self._figures(usage)
            if amount > limits.get(key, math.inf)
        ]

    @property
    def time_keys(self) -> list[str]:
        """Those of its limits that only a computer has figures for."""
        return [key for key in self._limits() if key in _TIME_KEYS]

    @property
    def chip_keys(self) -> list[str]:
        """Those that only a microcontroller has figures for."""
        return [key for key in self._limits() if key in _CHIP_KEYS]

    def __str__(self) -> str:
        limits = self._limits().items()
        return " and ".join(f"{key} {_KEYS[key].format(limit)}" for key, limit in limits)

    def _limits(self) -> dict[str, float]:
        limits = {
            "delay": self.delay_s,
            "hop": self.hop_us,
            "feature": self.feature_us,
            "stage": self.stage_us,
            **{_STAGE_KEYS[name]: limit_us for name, limit_us in self.stages_us.items()},
            "instructions": self.instructions,
            "flash": self.flash_bytes,
            "ram": self.ram_bytes,
            "clock": self.clock_hz,
        }
        return {key: limit for key, limit in limits.items() if limit is not None}

    def _figures(self, usage: Usage) -> Iterator[tuple[str, float, str]]:
        if usage.command_delay_s is not None:
            yield "delay", usage.command_delay_s, "a command comes {} after its cue at the median"
        if isinstance(usage, Latency):
            yield "hop", usage.hop_p99_us, "the whole hop takes {} at p99"
            for name, time_us in usage.stages_p99_us.items():
                key = _STAGE_KEYS[name] if name in self.stages_us else "stage"
                yield key, time_us, f"the stage {name} takes {{}} at p99"
            for name, time_us in usage.features_p99_us.items():
                yield "feature", time_us, f"the feature {name} takes {{}} at p99"
        if isinstance(usage, Footprint):
            yield "instructions", usage.instructions, "the worst hop takes {} instructions"
            yield "flash", usage.flash_bytes, "the program takes {} of flash"
            yield "ram", usage.ram_bytes, "the program takes {} of RAM"
            yield "clock", usage.clock_hz, "the worst hop needs a clock of {}"


def parse_budget(text: str) -> Budget:
    """From `2ms`, `delay=1.5s`, `hop=2ms,feature=300us`, `flash=16KB,ram=4KB` and the like.

    A time with no key is for the whole hop. Raises `RolandicError` for other text.
    """
    limits: dict[str, float] = {}
    for item in text.split(","):
        *named, amount = re.split("[=:]", item, maxsplit=1)
        key = _known_key(named[0]) if named else "hop"
        limit = _KEYS[key].parse(amount)
        if limit is None:
            raise RolandicError(_not_an_amount(item.strip(), key, _KEYS[key], bool(named)))
        if key in limits:
            raise RolandicError(f"The budget gives two limits for {key}. Give one.")
        limits[key] = limit
    return Budget(
        hop_us=limits.get("hop"),
        feature_us=limits.get("feature"),
        delay_s=limits.get("delay"),
        stage_us=limits.get("stage"),
        stages_us={name: limits[key] for name, key in _STAGE_KEYS.items() if key in limits},
        instructions=limits.get("instructions"),
        flash_bytes=limits.get("flash"),
        ram_bytes=limits.get("ram"),
        clock_hz=limits.get("clock"),
    )


def _known_key(text: str) -> str:
    key = text.strip().lower().replace("_", "-")
    key = _SPELLINGS.get(key, key)
    if key not in _KEYS:
        near = difflib.get_close_matches(key[:40], _KEYS, n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise RolandicError(
            f"A budget has no key {text.strip()[:40]!r}.{hint} Give one of: {', '.join(_KEYS)}."
        )
    return key


def _not_an_amount(item: str, key: str, quantity: Quantity, is_named: bool) -> str:
    if is_named:
        remedy = f"Give one such as {key}={quantity.example}."
    else:
        remedy = (
            "Give a budget such as 2ms for the whole hop, or limits with commas between them and "
            "none inside a number, as in delay=1.5s,feature=300us."
        )
    return f"{item[:40]!r} is not {quantity.noun} above zero. {remedy}"
