"""The values of --classes, --window and --electrodes."""

import math
import re

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.classes import parse_classes

__all__ = ["parse_classes", "parse_counts", "parse_window"]

_SHORTEST_WINDOW_S = 0.2


def parse_window(text: str) -> tuple[float, float]:
    """Read `0.5:3`, in seconds after the marker."""
    try:
        start_s, stop_s = (float(part) for part in text.split(":"))
    except ValueError:
        start_s = stop_s = math.nan
    if not (-60 <= start_s <= stop_s - _SHORTEST_WINDOW_S and stop_s <= 3600):
        raise RolandicError(
            f"{text!r} is not a window. Give its start and a later end in seconds after the "
            f"marker, at least {_SHORTEST_WINDOW_S} s apart, such as 0.5:3."
        )
    return start_s, stop_s


def parse_counts(text: str) -> tuple[int | None, ...]:
    """Read `4,8,all`. None stands for all."""
    items = [item.strip().lower() for item in text.split(",")]
    if not all(item == "all" or re.fullmatch(r"[1-9][0-9]{0,3}", item) for item in items):
        raise RolandicError(f"{text!r} is not a list of counts. Write it like 2,4,8,all.")
    return tuple(dict.fromkeys(None if item == "all" else int(item) for item in items))
