"""Open the recordings that a command is given."""

import logging
from collections.abc import Sequence
from pathlib import Path

import click

from rolandic.cli.options import EXISTING_FILE
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Recording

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


def read_recording(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    montage: Sequence[str] | None = None,
    events: str | Path | None = None,
    default_rate_hz: float | None = None,
    default_montage: Sequence[str] | None = None,
) -> Recording:
    """Read a recording with whichever readers are installed, and log its warnings."""
    from rolandic.train.recordings import read_recording as read

    recording = read(
        path,
        rate_hz=rate_hz,
        montage=montage,
        events=events,
        default_rate_hz=default_rate_hz,
        default_montage=default_montage,
    )
    for warning in recording.warnings:
        log.warning("%s: %s", recording.name, warning)
    return recording
