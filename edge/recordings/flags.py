"""What a caller may say about a file, beyond its path."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict


class Flags(TypedDict, total=False):
    """The keywords of every `read_recording`. The user gives three, and a model remembers two."""

    rate_hz: float | None
    """For a file that states no rate. It must agree with one that does."""
    montage: Sequence[str] | None
    """The EEG channels' names in order, with `-` to leave one out."""
    events: str | Path | None
    """A table whose markers replace the file's."""
    default_rate_hz: float | None
    """Used only if neither the file nor `rate_hz` gives a rate."""
    default_montage: Sequence[str] | None
    """Used only for a file with as many channels, and no electrode names of its own."""
