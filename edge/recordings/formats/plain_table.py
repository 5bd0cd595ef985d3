"""CSV and TSV: a row a sample, with or without a header."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import (
    Role,
    channel_number,
    is_counter,
    microvolts_in,
    plain_name,
    role_of_name,
    role_of_values,
    seconds_in,
)
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.markers import MarkerColumn
from rolandic.edge.recordings.recording import Gap
from rolandic.edge.recordings.tables.body import Body, Lengths
from rolandic.edge.recordings.tables.numbers import is_text
from rolandic.edge.recordings.tables.table import Table
from rolandic.edge.recordings.timing import regular_rate_hz

_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq\w*)|^\W*rate(?:_hz)?|\b(?:srate|sfreq|fs))"
    r"(?: ?\(hz\))?[ :=]+"
    r"(\d{1,6}(?:[.,]\d+)?) ?(k?)",
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")
_MAX_UNNAMED_CHANNELS = 256
MAX_ACCELERATION_G = 16


def read_plain_table(table: Table) -> Contents:
    _refuse_split_decimals(table)
    roles = find_roles(table)
    contents = read_columns(table, roles)
    contents.rate_hz = stated_rate_hz(table)
    time = _first(roles, Role.TIME)
    if contents.rate_hz is None and contents.clock is not None:
        unit_s = None if time is None else seconds_in(table.units[time])
        contents.rate_hz = regular_rate_hz(contents.clock, unit_s)
    return contents


def _refuse_split_decimals(table: Table) -> None:
    """With commas for decimals and between cells, 12,05 becomes two columns: 12 and 05."""
    cells = [(row.line, cell) for row in table.head for cell in row.cells]
    if table.header or table.dialect.delimiter != "," or any("." in cell for _, cell in cells):
        return
    for line, cell in cells:
        if re.fullmatch(r"0\d+", cell):
            raise RolandicError(
                f"{table.name}, line {line}: {cell} looks like the decimals of the number before "
                "it. Save the table with decimal points, or with semicolons between cells."
            )


def stated_rate_hz(table: Table) -> float | None:
    """The rate in a line such as `Sample Rate = 250 Hz` above the table, or in a column of it."""
    columns = [
        f"{name} {cell}" for name, cell in zip(table.names, table.head[0].cells, strict=False)
    ]
    for match in filter(None, [*map(_RATE.search, table.preamble), *map(_RATE.fullmatch, columns)]):
        number = re.sub(r"(?<=^\d),(?=\d00$)", "", match[1]).replace(",", ".")
        return float(number) * (1000 if match[2] else 1)
    return None


def find_roles(table: Table) -> list[Role]:
    """What each column holds, by its name. UNKNOWN is left for numbers that may be EEG."""
    if table.header and not table.names[-1]:
        n_names = max(column + 1 for column, name in enumerate(table.names) if name)
        raise RolandicError(
            f"{table.name}, line {table.head[0].line}: there are {table.width} columns, but the "
            f"header names {n_names}. Name each one. If commas also mark the decimals, save the "
            "table with semicolons or with decimal points."
        )
    roles = [_role(table, column) for column in range(table.width)]
    plain = [plain_name(name) for name in table.names]
    if {"x", "y", "z"} <= set(plain):
        roles[plain.index("y")] = Role.OTHER
    if Role.LABEL not in roles:
        texts = [
            c for c, role in enumerate(roles) if role is Role.UNKNOWN and holds_words(table, c)
        ]
        for column in texts:
            roles[column] = Role.LABEL
    return [
        Role.OTHER if role is Role.UNKNOWN and not table.is_numeric(column) else role
        for column, role in enumerate(roles)
    ]


def _role(table: Table, column: int) -> Role:
    name = table.names[column]
    if name.isdigit():
        return Role.UNKNOWN
    if table.header and column == 0 and not name:
        return Role.COUNTER if table.is_numeric(0) else Role.OTHER
    role = role_of_name(name)
    if role in (Role.COUNTER, Role.TIME) and not table.is_numeric(column):
        return Role.OTHER
    is_voltage = role is Role.UNKNOWN and microvolts_in(table.units[column])
    return Role.EEG if is_voltage else role


def holds_words(table: Table, column: int) -> bool:
    """Whether a column may be labels: text that is no time, and that repeats."""
    cells = table.cells(column)
    words = {cell for cell in cells if is_text(cell)}
    if table.is_numeric(column) or any(map(_DATE_OR_TIME.search, words)):
        return False
    return len(words) <= max(len(cells) / 2, 2)


def read_columns(table: Table, roles: Sequence[Role], lengths: Lengths = Lengths.FIXED) -> Contents:
    """Read a table whose columns have these roles."""

    def having(*wanted: Role) -> list[int]:
        return [column for column, role in enumerate(roles) if role in wanted]

    signals = _in_channel_order(table, having(Role.EEG)) or having(Role.UNKNOWN)
    if not signals:
        raise RolandicError(
            f"{table.name} has no EEG among its columns ({', '.join(table.names)[:200]}). Name "
            "the EEG columns by electrode (C3) or by number (ch1)."
        )
    # A board's own counter comes after an index that was added later.
    counter = max(
        having(Role.COUNTER), key=lambda c: (is_counter(table.values(c)), c), default=None
    )
    time = _first(roles, Role.TIME)
    series = [column for column in (counter, time) if column is not None]
    body = Body(table, signals, series, having(Role.LABEL, Role.TRIAL), lengths)

    scales = [microvolts_in(table.units[column]) for column in signals]
    body.signals *= [scale or 1.0 for scale in scales]
    contents = Contents(
        body.signals,
        [table.names[column] for column in signals],
        gaps=[Gap(row) for row in body.joins],
        warnings=table.file.warnings + body.warnings,
        marker_columns=[
            body.labels[column]
            for column in having(Role.LABEL)
            if len(body.labels[column].values) > 1 or not _is_remark(table.names[column])
        ],
        trial_starts=[row for column in having(Role.TRIAL) for row in body.labels[column].starts],
        counter=None if counter is None else body.series[counter],
        clock=None if time is None else body.series[time],
        unit_stated=any(scales),
    )
    contents.trial_starts += body.joins
    if body.joins:
        contents.warnings.append("The header appears again in the data. Each repeat is a gap.")
    if Role.EEG not in roles:
        if len(signals) > min(max(body.n_rows, 32), _MAX_UNNAMED_CHANNELS):
            raise RolandicError(
                f"{table.name} has {body.n_rows:,} rows of {len(signals):,} values, so its rows "
                "may be channels or trials. Save it with a row for each sample, or as .npz."
            )
        return sort_by_values(contents, signals)
    if unknown := [table.names[column] or str(column + 1) for column in having(Role.UNKNOWN)]:
        contents.warnings.append(
            f"Columns that are not named like EEG were left out: {', '.join(unknown)}. Name a "
            "channel by its electrode or like ch1, and the column of classes 'label'."
        )
    return contents


def sort_by_values(contents: Contents, columns: Sequence[int]) -> Contents:
    """Take out the counter, time, accelerometer and labels, where no name tells them from EEG."""
    values = contents.samples_uv
    roles = [role_of_values(column) for column in values.T]
    for index in _accelerometer(values, roles):
        roles[index] = Role.OTHER
    eeg = [index for index, role in enumerate(roles) if role is Role.EEG]
    if len(eeg) == len(roles):
        return contents
    for index, role in enumerate(roles):
        if role is Role.COUNTER:
            contents.counter = values[:, index].copy()
        elif role is Role.TIME and contents.clock is None:
            contents.clock = values[:, index].copy()
        elif role is Role.LABEL:
            contents.marker_columns.append(MarkerColumn.of(values[:, index]))
    taken = [
        f"{columns[index] + 1} ({'accelerometer' if role is Role.OTHER else role.name.lower()})"
        for index, role in enumerate(roles)
        if role is not Role.EEG
    ]
    contents.warnings.append(
        f"Going by their values, these columns are not EEG: {', '.join(taken)}. If that is "
        "wrong, add a header that names the channels."
    )
    labels = [contents.labels[index] for index in eeg] if contents.labels else []
    return replace(contents, samples_uv=values.take(eeg, axis=1), labels=labels)


def _accelerometer(values: Floats, roles: list[Role]) -> list[int]:
    """Three columns within a few g, after a board's 4, 8 or 16 channels."""
    signals = [index for index, role in enumerate(roles) if role is Role.EEG]
    if len(signals) - 3 not in (4, 8, 16):
        return []
    is_small = [not np.any(np.abs(values[:, index]) > MAX_ACCELERATION_G) for index in signals]
    return signals[-3:] if all(is_small[-3:]) and not all(is_small) else []


def _in_channel_order(table: Table, columns: list[int]) -> list[int]:
    """Channel 1 is the first, wherever its column was moved to."""
    numbers = [channel_number(table.names[column]) for column in columns]
    if None in numbers or len(set(numbers)) < len(numbers):
        return columns
    return [column for _, column in sorted(zip(numbers, columns, strict=True))]


def _is_remark(name: str) -> bool:
    """Whether a column that never changes is better ignored than taken for the file's class."""
    return role_of_name(name) is not Role.LABEL and bool(name)


def _first(roles: Sequence[Role], role: Role) -> int | None:
    return roles.index(role) if role in roles else None
