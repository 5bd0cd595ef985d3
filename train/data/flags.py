"""The values of --classes, --window and --electrodes."""

import math
import re

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import marker_name

_SHORTEST_WINDOW_S = 0.2


def parse_classes(text: str) -> dict[str, str]:
    """Read `1=right,2=left`. A marker alone names its own class."""
    markers: dict[str, str] = {}
    for item in text.split(","):
        marker, equals, name = (part.strip() for part in item.partition("="))
        name = name if equals else marker
        if not marker or not name or marker_name(marker) in markers:
            raise RolandicError(
                f"{item!r} is empty or repeats a marker. Write it like 1=right,2=left,3=idle."
            )
        markers[marker_name(marker)] = name
    if len(set(markers.values())) < 2:
        raise RolandicError("A model needs at least two classes, such as 1=right,2=left.")
    return markers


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
