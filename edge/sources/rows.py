"""Rows of numbers as text: finding their layout, and turning them into samples."""

import logging
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rolandic.edge.recordings.columns import Role, microvolts_in, roles_of_names, split_unit
from rolandic.edge.recordings.roles import apply_stated, guess_warning, table_columns
from rolandic.edge.sources.foreign import MAX_CHANNELS
from rolandic.edge.sources.labels import channel_names
from rolandic.edge.text import printable
from rolandic.firmware_bridge.errors import BridgeError
from rolandic.firmware_bridge.sample_queue import SampleQueue

log = logging.getLogger(__name__)

COUNTER_PERIOD = 256
"""Only a counter's lowest byte is followed, so it may wrap at any multiple of this, or never."""
_ROWS_TO_BE_SURE = 4
_REMARK = re.compile(r"[A-Za-z#%]")


class Opening(NamedTuple):
    """How a stream of lines begins."""

    header: list[str]
    """A name for each column. They are empty if there is no header."""
    first_row: int
    rows: list[list[str]]


def _separator(line: str) -> str | None:
    return ";" if ";" in line else "," if "," in line else "\t" if "\t" in line else None


def _split(line: str, separator: str | None) -> list[str]:
    return line.removesuffix(separator or "").split(separator)


def find_opening(lines: list[str]) -> Opening | None:
    """The first few rows that are equally wide and mostly numbers, once there are enough."""
    fields: list[list[str]] = []
    n_alike = 0
    for line in lines:
        row = _split(line, _separator(line))
        is_row = 2 * sum(map(_is_number, row)) > len(row)
        is_as_wide = bool(fields) and len(row) == len(fields[-1])
        n_alike = 0 if not is_row else n_alike + 1 if is_as_wide else 1
        fields.append(row)
        if n_alike == _ROWS_TO_BE_SURE:
            first = len(fields) - n_alike
            before = _split(lines[first - 1], _separator(line)) if first else []
            is_header = len(before) == len(row) and not any(map(_is_number, before))
            header = [printable(name.strip(' "#%')) for name in before if is_header]
            return Opening(header or [""] * len(row), first, fields[first:])
    return None


class RowParser:
    """Knows which columns are EEG, from the header and `stated`, the user's `--columns`."""

    def __init__(self, owner: str, opening: Opening, stated: Mapping[str, str]) -> None:
        self.width = len(opening.header)
        if self.width > MAX_CHANNELS:
            raise BridgeError(
                f"{owner} has {self.width} columns, and the limit is {MAX_CHANNELS}. "
                "Send one sample a line, with a column for each channel."
            )
        names, units = zip(*map(split_unit, opening.header), strict=True)
        columns = table_columns(names, roles_of_names(names))
        apply_stated(owner, columns, stated)
        for warning in guess_warning([(c.name, c.role.value, c.is_guess) for c in columns]):
            log.warning("%s: %s", owner, warning)
        roles = [column.role for column in columns]
        self._eeg = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.UNKNOWN)]
        if not self._eeg:
            raise BridgeError(
                f"No column of {owner} is EEG. Say which are, as in --columns 2-9=eeg."
            )
        self._counter = roles.index(Role.COUNTER) if Role.COUNTER in roles else None
        self._last_count: int | None = None
        self._uv_per_unit = np.array([microvolts_in(units[index]) or 1.0 for index in self._eeg])
        self.n_channels = len(self._eeg)
        self.channels = channel_names(owner, [names[index] for index in self._eeg])
        if roles[0] is Role.UNKNOWN and _counts_up([row[0] for row in opening.rows]):
            log.warning(
                "The first column of %s counts up, but is read as EEG. If it is a counter, "
                "say --columns 1=counter.",
                owner,
            )

    @property
    def has_counter(self) -> bool:
        return self._counter is not None

    def restart(self) -> None:
        """The next rows are those of a new stream."""
        self._last_count = None

    def feed(self, lines: Iterable[str], queue: SampleQueue) -> None:
        """Queue a sample for each row. One that cannot be read is a lost sample."""
        samples: list[list[float]] = []
        for line in lines:
            fields = _split(line, _separator(line))
            try:
                sample, lost_samples = self._parse(fields)
            except (ValueError, OverflowError):
                if not (self.has_counter or _REMARK.match(line)):
                    # Two rows run together when the end of a line is lost.
                    n_rows = max(1, round(len(fields) / self.width + 0.01))
                    queue.mark_gap(n_rows, queue.tail + len(samples))
                continue
            if lost_samples:
                queue.mark_gap(lost_samples, queue.tail + len(samples))
            samples.append(sample)
        if samples:
            with np.errstate(over="ignore"):
                np.multiply(samples, self._uv_per_unit, out=queue.extend(len(samples)))

    def _parse(self, fields: list[str]) -> tuple[list[float], int]:
        """The sample, and how many the counter shows to be missing before it."""
        if len(fields) != self.width:
            raise ValueError("the row has another width")
        sample = [float(fields[index]) for index in self._eeg]
        if self._counter is None:
            return sample, 0
        count = int(float(fields[self._counter]))
        last, self._last_count = self._last_count, count
        return sample, 0 if last is None else max(0, (count - last) % COUNTER_PERIOD - 1)


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def _counts_up(fields: list[str]) -> bool:
    return all(map(_is_number, fields)) and all(b - a == 1 for a, b in pairwise(map(float, fields)))
