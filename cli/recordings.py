"""Open the recordings that a command is given."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import click

from rolandic.cli.options import EXISTING_FILE
from rolandic.edge import recordings
from rolandic.edge.errors import RolandicError, needs_extra
from rolandic.edge.recordings import Recording
from rolandic.edge.recordings.detection import find_format
from rolandic.edge.recordings.flags import Flags

log = logging.getLogger(__name__)

events = click.option(
    "--events",
    "events",
    type=EXISTING_FILE,
    multiple=True,
    metavar="TABLE",
    help="A table of markers, such as a BIDS events.tsv. Give one for each file, in order.",
)


def events_for(files: Sequence[Path], tables: Sequence[Path]) -> Sequence[Path | None]:
    """The table that `--events` gives each file."""
    if tables and len(tables) != len(files):
        raise RolandicError(
            f"There are {len(files)} recordings and {len(tables)} events tables. "
            "Give --events once for each recording, in the same order."
        )
    return tables or [None] * len(files)


def read_recording(path: str | Path, **flags: Unpack[Flags]) -> Recording:
    """Read a recording with whichever readers are installed, and log its warnings."""
    read = recordings.read_recording
    if find_format(Path(path)).needs_train_extra:
        with needs_extra("train", f"Reading {Path(path).name}"):
            from rolandic.train import recordings as all_recordings
        read = all_recordings.read_recording
    recording = read(path, **flags)
    for warning in recording.warnings:
        log.warning("%s: %s", recording.name, warning)
    return recording
