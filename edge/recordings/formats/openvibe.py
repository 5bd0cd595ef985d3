"""OpenViBE's CSV: time, epoch, the channels, and three columns of stimulations."""

import re

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import Role, plain_name, role_of_name
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.markers import MarkerColumn
from rolandic.edge.recordings.tables.body import Body
from rolandic.edge.recordings.tables.table import Table
from rolandic.edge.recordings.timing import filled_in

_TIME = re.compile(r"time ?: ?(\d+(\.\d+)?) ?hz", re.IGNORECASE)
_STIMULATIONS = ["event id", "event date", "event duration"]


def read_openvibe(table: Table) -> Contents | None:
    """The table's contents, if OpenViBE wrote it."""
    names = [plain_name(name) for name in table.names]
    times = {c: match for c, match in enumerate(map(_TIME.fullmatch, table.names)) if match}
    if not times:
        if names[:1] and re.match(r"time \d", names[0]) and "end time" in names:
            raise RolandicError(
                f"{table.name} holds OpenViBE's features or spectra. Record the signal itself."
            )
        return None
    time, match = next(iter(times.items()))
    rate_hz = float(match[1])
    stimulations = [names.index(name) for name in _STIMULATIONS if name in names]
    signals = [
        column
        for column, name in enumerate(names)
        if column not in (time, *stimulations)
        and table.is_numeric(column)
        # Its own test signal is called "Time signal".
        and (role_of_name(table.names[column]) in (Role.EEG, Role.UNKNOWN) or "signal" in name)
    ]
    if not signals or len(stimulations) not in (0, 3):
        raise RolandicError(
            f"{table.name} lacks some of OpenViBE's columns: Time, Epoch, the channels, Event Id, "
            "Event Date and Event Duration. Use the file as OpenViBE wrote it."
        )
    body = Body(table, signals, [time], stimulations)
    contents = Contents(
        body.signals,
        [table.names[column] for column in signals],
        rate_hz,
        warnings=table.file.warnings + body.warnings,
        clock=body.series[time],
        unit_stated=False,
    )
    if stimulations and body.n_rows:
        _add_stimulations(table, contents, rate_hz, [body.labels[c] for c in stimulations])
    return contents


def _add_stimulations(
    table: Table, contents: Contents, rate_hz: float, columns: list[MarkerColumn]
) -> None:
    """A row lists its stimulations with colons between them. Each has its own date."""
    assert contents.clock is not None
    clock_s = np.maximum.accumulate(filled_in(contents.clock))
    rows = sorted({row for column in columns for row in column.starts})
    for codes, dates, durations in zip(*(column.runs(rows) for column in columns), strict=True):
        if not codes.marker:
            continue
        try:
            cells = [run.marker.replace(",", ".").split(":") for run in (codes, dates, durations)]
            for code, date, duration in zip(*cells, strict=True):
                # The last sample that is not after the date, give or take rounding.
                row = np.searchsorted(clock_s, float(date) - 0.9 / rate_hz)
                contents.annotate([(int(row) / rate_hz, float(duration), code)], rate_hz)
        except (ValueError, OverflowError) as error:
            raise RolandicError(
                f"{table.name}, near line {table.head[0].line + codes.sample}: the stimulation "
                f"{codes.marker} needs a date and a duration in seconds. Correct that line."
            ) from error
