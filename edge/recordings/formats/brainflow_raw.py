"""BrainFlow's array as `write_file`, the GUI, NumPy or pandas saves it: no names, and no rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import Role, is_counter, is_unix_time
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.formats.plain_table import (
    MAX_ACCELERATION_G,
    holds_words,
    read_columns,
)
from rolandic.edge.recordings.limits import check_values
from rolandic.edge.recordings.markers import MarkerColumn
from rolandic.edge.recordings.tables.dialect import Dialect
from rolandic.edge.recordings.tables.numbers import find_style, is_text
from rolandic.edge.recordings.tables.table import Table
from rolandic.edge.recordings.text import TextFile
from rolandic.edge.recordings.timing import (
    ROWS_TO_SHOW_A_RATE,
    filled_in,
    find_timing,
    stamped_rate_hz,
)


class Board(NamedTuple):
    """The counter is first, the EEG follows, and since BrainFlow 4 the marker follows the time."""

    n_channels: int
    time: int
    rate_hz: float | None


_CYTON, _DAISY, _GANGLION = Board(8, 22, 250), Board(16, 30, 125), Board(4, 13, 200)
_GANGLION_WIFI = Board(4, 23, None)
_STOP_BYTES = range(0xC0, 0xC7)
_MAX_ROWS = _DAISY.time + 3


def _find_board(rows: Sequence[Floats]) -> Board | None:
    for board in (_CYTON, _DAISY, _GANGLION, _GANGLION_WIFI):
        if board.time < len(rows) <= board.time + 4 and _has_layout(rows, board):
            return board
    return None


def _has_layout(rows: Sequence[Floats], board: Board) -> bool:
    """A width and a time stamp are not enough: other files have the same."""
    counter, after_eeg = rows[0], rows[1 + board.n_channels : board.time]
    is_byte = (counter >= 0) & (counter <= 255) & (counter == np.round(counter))
    if not (is_unix_time(rows[board.time]) and np.mean(is_byte) > 0.9):
        return False
    has_accelerometer = all(np.median(np.abs(axis)) <= MAX_ACCELERATION_G for axis in after_eeg[:3])
    if board is _GANGLION:  # Its other five rows are impedances, which stay put as it records.
        return has_accelerometer and all(np.mean(r == np.median(r)) > 0.5 for r in after_eeg[3:])
    return has_accelerometer or np.median(after_eeg[3]) in _STOP_BYTES


def find_board_roles(table: Table) -> tuple[Board, list[Role]] | None:
    """The board whose layout a table without names has, and the role of each column."""
    if any(name and not name.isdigit() for name in table.names[1:-2]):
        return None
    columns = [table.values(column) for column in range(min(table.width, _MAX_ROWS + 3))]
    for first in (0, 1) if is_counter(columns[0]) else (0,):  # pandas puts an index first.
        board = _find_board(columns[first:])
        if board is None:
            continue
        roles = [Role.OTHER] * first + [Role.COUNTER] + [Role.EEG] * board.n_channels
        roles += [Role.OTHER] * (first + board.time - len(roles)) + [Role.TIME]
        for column in range(len(roles), table.width):
            is_label = holds_words(table, column) or table.is_numeric(column)
            roles.append(Role.LABEL if is_label else Role.OTHER)
        return board, roles
    return None


def read_brainflow(table: Table) -> Contents | None:
    """The table's contents, if it is in a BrainFlow layout."""
    found = find_board_roles(table)
    return None if found is None else _with_rate(read_columns(table, found[1]), found[0])


def read_brainflow_array(rows: Floats) -> Contents | None:
    """The contents of (n_rows, n_samples), if it is in a BrainFlow layout."""
    board = _find_board(list(rows[: _MAX_ROWS + 3]))
    if board is None:
        return None
    contents = Contents(
        rows[1 : 1 + board.n_channels].T.copy(),
        marker_columns=[MarkerColumn.of(row) for row in rows[board.time + 1 :]],
        counter=rows[0],
        clock=rows[board.time],
    )
    return _with_rate(contents, board)


def _with_rate(contents: Contents, board: Board) -> Contents:
    """The layout settles the rate, unless the time stamps show a WiFi shield's faster one."""
    counter, clock, rate_hz = contents.counter, contents.clock, board.rate_hz
    contents.unit_stated = True
    if counter is None or clock is None or rate_hz is None or len(clock) < 2:
        return contents
    counter, clock = filled_in(counter), filled_in(clock)
    if board is _DAISY and np.mean(np.diff(counter) == 1) > 0.5:
        rate_hz = 250  # The synthetic board has a Daisy's layout, but counts in ones.
    stamped_hz = stamped_rate_hz(clock, find_timing(len(clock), rate_hz, counter, None).positions())
    is_telling = len(clock) >= ROWS_TO_SHOW_A_RATE and np.median(clock) < 1e10
    if stamped_hz and is_telling and not 0.6 < stamped_hz / rate_hz < 1.6:
        return contents
    contents.rate_hz = rate_hz
    return contents


def read_transposed(file: TextFile, dialect: Dialect) -> Contents | None:
    """The contents of a file with a line for each of BrainFlow's rows, if this is one."""
    lines = dialect.repaired(next(file.blocks(), "")).strip().split("\n")
    delimiter = None if dialect.delimiter == " " else dialect.delimiter
    first_cells = lines[0][:100_000].split(delimiter)[:-1]
    if len(lines) > _MAX_ROWS + 1 or len(first_cells) < 2 * _MAX_ROWS:
        return None
    style = find_style(lines[-1][:10_000].split(delimiter), dialect.delimiter)
    if style is None or any(map(is_text, first_cells[:100])):
        return None
    rows: list[Floats] = []
    for block in file.blocks():
        for line in filter(str.strip, style.with_points(dialect.repaired(block)).split("\n")):
            if line.startswith(dialect.delimiter) and delimiter and not rows:
                continue  # The header that pandas writes.
            if len(rows) > _MAX_ROWS:
                return None
            rows.append(_parse_row(file.name, line, delimiter, len(rows) + 1))
            check_values(file.name, len(rows) * len(rows[-1]))
    if len({len(row) for row in rows}) > 1:
        return None
    matrix = np.array(rows)
    has_index = np.array_equal(matrix[:, 0], np.arange(len(matrix)))
    return read_brainflow_array(matrix[:, 1:] if has_index else matrix)


def _parse_row(name: str, line: str, delimiter: str | None, number: int) -> Floats:
    try:
        return np.loadtxt([line], delimiter=delimiter, quotechar='"', comments=None, ndmin=1)
    except ValueError as error:
        raise RolandicError(
            f"{name}, row {number}: not every cell is a number. Save the table with a row for "
            "each sample and a column for each channel."
        ) from error
