"""Markers: their one spelling, and the events in a column of them."""

import re
from decimal import Decimal

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,2})?", re.ASCII)


def marker_name(value: object) -> str:
    """The one spelling of a marker: `1`, `1.0` and `1.000000000000000` are all `1`."""
    text = " ".join(str(value).split())
    if not _NUMBER.fullmatch(text):
        return text
    number = Decimal(text)
    return str(int(number)) if number == int(number) else repr(float(number))
