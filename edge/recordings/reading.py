"""Open a recording with the base install."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.assembly import assemble
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.detection import Format, find_format
from rolandic.edge.recordings.flags import Flags
from rolandic.edge.recordings.formats.brainflow_raw import read_brainflow, read_transposed
from rolandic.edge.recordings.formats.edf import read_edf
from rolandic.edge.recordings.formats.numpy_arrays import read_arrays
from rolandic.edge.recordings.formats.openbci_gui import read_gui_text
from rolandic.edge.recordings.formats.openvibe import read_openvibe
from rolandic.edge.recordings.formats.plain_table import read_plain_table
from rolandic.edge.recordings.formats.sd_card import read_sd_card
from rolandic.edge.recordings.recording import Recording
from rolandic.edge.recordings.tables.dialect import find_dialect
from rolandic.edge.recordings.tables.table import Table
from rolandic.edge.recordings.text import TextFile


def read_recording(path: str | Path, **flags: Unpack[Flags]) -> Recording:
    """Read any text format, EDF, BDF or NumPy arrays. `rolandic.train.recordings` reads the rest.

    The keywords are `rate_hz`, `montage`, `events`, `default_rate_hz` and `default_montage`, which
    `Flags` describes.
    """
    path = Path(path)
    with enough_memory(path):
        return assemble(path.name, read_contents(path, find_format(path)), **flags)


@contextmanager
def enough_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise RolandicError(
            f"{path.name} does not fit in this machine's memory. Split it into shorter recordings."
        ) from error


def read_contents(path: Path, kind: Format) -> Contents:
    if kind is Format.TEXT:
        return _read_text(TextFile(path))
    if kind is Format.EDF:
        return read_edf(path)
    if kind is Format.NUMPY:
        return read_arrays(path)
    if kind is Format.JSON:
        raise RolandicError(
            f"{path.name} is JSON, as a model is, not a recording. Check the order of the files."
        )
    raise RolandicError(
        f"{path.name} is in a format that the base install does not read. Install "
        "rolandic[train]: in the checkout, run pip install '.[train]'"
    )


def _read_text(file: TextFile) -> Contents:
    if contents := read_sd_card(file):
        return contents
    dialect = find_dialect(file)
    if contents := read_transposed(file, dialect):
        return contents
    table = Table(file, dialect)
    return (
        read_gui_text(table)
        or read_openvibe(table)
        or read_brainflow(table)
        or read_plain_table(table)
    )
