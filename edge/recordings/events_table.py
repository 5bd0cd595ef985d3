"""Markers in a table of their own, such as a BIDS events.tsv."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import is_unix_time, plain_name, seconds_in, split_unit
from rolandic.edge.recordings.limits import check_file
from rolandic.edge.recordings.markers import NO_MARKER, marker_name, usual_spellings
from rolandic.edge.recordings.recording import Event
from rolandic.edge.recordings.tables.dialect import Row, find_dialect
from rolandic.edge.recordings.tables.numbers import NumberStyle, is_number
from rolandic.edge.recordings.tables.table import is_units
from rolandic.edge.recordings.text import TextFile
from rolandic.edge.recordings.timing import filled_in

_MAX_BYTES = 20 * 10**6
# Each in order of preference.
_SECONDS = ("onset", "onset time", "time", "start", "start time", "timestamp", "seconds")
_SAMPLES = ("sample", "onset sample", "sample index", "samples", "latency")
_DURATIONS = ("duration", "length")
_MARKERS = (
    *("trial type", "label", "class", "marker", "event", "condition", "description"),
    *(
        "event type",
        "type",
        "value",
        "code",
        "event id",
        "trigger",
        "stimulus",
        "identifier",
        "name",
    ),
)


class _Layout(NamedTuple):
    names: list[str]
    units: list[str]
    onset: int
    duration: int | None
    markers: list[int]


def read_events_table(
    path: Path, rate_hz: float, positions: Ints, clock: Floats | None
) -> tuple[list[Event], list[str]]:
    """The table's events on the recording's rows, and warnings.

    `positions` is each row's time in sample periods, so that an onset in seconds stays on its
    sample when earlier ones were lost. `clock` is each row's time stamp, if it has one.
    """
    check_file(path, _MAX_BYTES)
    file = TextFile(path)
    dialect = find_dialect(file)
    lines = dialect.repaired("".join(file.blocks())).split("\n")
    layout, rows = _split_header(path.name, list(dialect.rows(lines, 1)))
    style = dialect.number_style(rows)
    markers = [_marker(row, layout, style) for row in rows]
    rows = [row for row, marker in zip(rows, markers, strict=True) if marker]
    if not rows:
        raise RolandicError(f"{path.name} has a header but no events. Add a row for each.")
    spelling, warnings = usual_spellings((marker, 1) for marker in markers if marker)
    if len(rows) < len(markers):
        warnings.append(f"Rows with no marker were left out: {len(markers) - len(rows):,}.")

    onsets = np.array([_number(path.name, row, layout, layout.onset, style) for row in rows])
    lengths = np.array([_number(path.name, row, layout, layout.duration, style) for row in rows])
    starts, stops = _place(layout, onsets, lengths, rate_hz, positions, clock)
    outside = np.flatnonzero((starts < 0) | (starts >= len(positions)))
    if len(outside) > len(rows) / 2:
        row = rows[outside[0]]
        raise RolandicError(
            f"{path.name}, line {row.line}: {row.cells[layout.onset]} is outside the recording, "
            f"which lasts {len(positions) / rate_hz:g} s, as are most events. Onsets are seconds "
            "from its start; name the column onset_ms or sample if they are not."
        )
    events = [
        Event(int(start), spelling[marker], int(stop - start))
        for start, stop, marker in zip(starts, stops, filter(None, markers), strict=True)
    ]
    return events, [f"{path.name}: {warning}" for warning in file.warnings + warnings]


def _split_header(name: str, rows: list[Row]) -> tuple[_Layout, list[Row]]:
    for index, header in enumerate(rows[:100]):
        split = [split_unit(cell) for cell in header.uncommented()]
        names = [plain_name(name) for name, _ in split]
        onsets, durations, markers = (
            [names.index(name) for name in wanted if name in names]
            for wanted in (_SECONDS + _SAMPLES, _DURATIONS, _MARKERS)
        )
        if not (onsets and markers):
            continue
        units = [unit for _, unit in split]
        body = [row for row in rows[index + 1 :] if not row.is_comment]
        if body and is_units(body[0]):
            below = body.pop(0).cells + [""] * len(units)
            units = [unit or other for unit, other in zip(units, below, strict=False)]
        _check_lengths(name, body, max(column + 1 for column, n in enumerate(names) if n))
        return _Layout(names, units, onsets[0], next(iter(durations), None), markers), body
    raise RolandicError(
        f"{name} has no header that names the events' times and markers. Start it with a line "
        "such as onset,duration,trial_type (onset in seconds) or sample,label."
    )


def _check_lengths(name: str, rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise RolandicError(
                f"{name}, line {row.line}: there are {len(row.cells)} columns, but the header "
                f"names {width}. Correct or remove that line; write n/a for a missing value."
            )


def _marker(row: Row, layout: _Layout, style: NumberStyle) -> str:
    for cell in (row.cells[column] for column in layout.markers):
        if cell.casefold() not in NO_MARKER:
            return marker_name(style.with_points(cell) if is_number(cell) else cell)
    return ""


def _number(name: str, row: Row, layout: _Layout, column: int | None, style: NumberStyle) -> float:
    if column is None:
        return 0.0
    try:
        value = style.parse(row.cells[column])
    except ValueError:
        value = math.inf
    if column == layout.duration and math.isnan(value):
        return 0.0
    is_fraction = layout.names[column] in _SAMPLES[:-1] and value % 1 > 0
    if not abs(value) < 1e19 or is_fraction or (column == layout.duration and value < 0):
        raise RolandicError(
            f"{name}, line {row.line}: {row.cells[column][:40]!r} is not a valid "
            f"{layout.names[column]}. Write a plain number there, or remove the line."
        )
    return value


def _place(
    layout: _Layout,
    onsets: Floats,
    lengths: Floats,
    rate_hz: float,
    positions: Ints,
    clock: Floats | None,
) -> tuple[Floats, Floats]:
    """The row on which each event starts, and the one after its last."""
    onset_unit_s = seconds_in(layout.units[layout.onset])
    in_samples = layout.names[layout.onset] in _SAMPLES and onset_unit_s is None
    length_unit_s = None if layout.duration is None else seconds_in(layout.units[layout.duration])
    if in_samples:
        starts = np.round(onsets)
        return starts, starts + np.round(lengths * (length_unit_s or 1 / rate_hz) * rate_hz)
    clock = None if clock is None else filled_in(clock)
    if clock is not None and is_unix_time(onsets) and is_unix_time(clock):
        onsets = onsets * 1000.0 ** round(math.log(np.median(clock) / np.median(onsets), 1000))
        times = np.interp(onsets, np.maximum.accumulate(clock), positions, left=-1, right=math.inf)
    else:
        times = onsets * (onset_unit_s or 1) * rate_hz
    ends = times + lengths * (length_unit_s or onset_unit_s or 1) * rate_hz
    starts, stops = (np.searchsorted(positions, np.round(t)).astype(float) for t in (times, ends))
    return np.where(np.round(times) < 0, -1, starts), stops
