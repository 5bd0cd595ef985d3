"""Times, sizes, counts and clock rates, read from text and written for people."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

_AMOUNT = re.compile(r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(\w*)")


def format_time(time_us: float) -> str:
    """To three figures, in the unit that suits it."""
    for unit, size_us in (("s", 1e6), ("ms", 1e3)):
        if time_us >= 0.9995 * size_us:
            return f"{time_us / size_us:.3g} {unit}"
    return f"{time_us:.3g} µs"


def format_clock(clock_hz: float) -> str:
    return f"{clock_hz / 1e6:,.{0 if clock_hz >= 1e8 else 1 if clock_hz >= 1e7 else 2}f} MHz"


class Quantity(NamedTuple):
    """A kind of thing that can be limited."""

    noun: str
    example: str
    units: dict[str, float]
    """In lower case, with what each is worth. The empty one is that of a bare number."""
    format: Callable[[float], str]

    def parse(self, text: str) -> float | None:
        """None unless it is an amount above zero."""
        match = _AMOUNT.fullmatch(text.strip().lower())
        amount = float(match[1]) * self.units.get(match[2], 0) if match else 0
        return amount if 0 < amount < math.inf else None


TIME_US = Quantity(
    "a time",
    "300us",
    {"": 1, "ns": 1e-3, "us": 1, "µs": 1, "μs": 1, "ms": 1e3, "s": 1e6},
    format_time,
)
DELAY_S = Quantity("a time", "1.5s", {"": 1, "s": 1, "ms": 1e-3}, "{:.2f} s".format)
INSTRUCTIONS = Quantity("a count", "20k", {"": 1, "k": 1e3, "m": 1e6}, "{:,.0f}".format)
BYTES = Quantity(
    "a size",
    "16KB",
    {"": 1, "b": 1}
    | dict.fromkeys(["k", "kb", "kib"], 2**10)
    | dict.fromkeys(["m", "mb", "mib"], 2**20),
    "{:,.0f} bytes".format,
)
CLOCK_HZ = Quantity("a frequency", "48MHz", {"hz": 1, "khz": 1e3, "mhz": 1e6}, format_clock)
