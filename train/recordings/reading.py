"""Open a recording in any format."""

from pathlib import Path
from typing import Unpack

from rolandic.edge.errors import needs_extra
from rolandic.edge.recordings import Recording
from rolandic.edge.recordings.assembly import assemble
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.detection import Format, find_format
from rolandic.edge.recordings.flags import Flags
from rolandic.edge.recordings.reading import enough_memory, read_contents


def read_recording(path: str | Path, **flags: Unpack[Flags]) -> Recording:
    """As `rolandic.edge.recordings.read_recording`, with XDF and all that MNE reads as well."""
    path = Path(path)
    with enough_memory(path):
        contents = _read_contents(path, find_format(path))
        return assemble(path.name, contents, **flags)


def _read_contents(path: Path, kind: Format) -> Contents:
    if not kind.needs_train_extra:
        return read_contents(path, kind)
    with needs_extra("train", f"Reading {path.name}"):
        if kind is Format.XDF or path.name.casefold().endswith((".xdfz", ".xdf.gz")):
            from rolandic.train.recordings.xdf import read_xdf

            return read_xdf(path)
        from rolandic.train.recordings.mne_formats import read_with_mne

    return read_with_mne(path, kind)
