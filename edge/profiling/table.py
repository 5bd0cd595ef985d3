"""Rows of figures as aligned text."""

from collections.abc import Sequence
from itertools import zip_longest


def as_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column is set to the left, and the others to the right. A row may be short."""
    margin, *widths = (max(map(len, column)) for column in zip_longest(*rows, fillvalue=""))
    widths = [width + 3 for width in widths]
    return [
        (name.ljust(margin) + "".join(map(str.rjust, cells, widths))).rstrip()
        for name, *cells in rows
    ]
