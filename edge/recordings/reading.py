"""Open a recording."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from rolandic.edge.electrodes import UNUSED
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.markers import marker_name
from rolandic.edge.recordings.recording import Event, Recording


def with_montage(recording: Recording, montage: Sequence[str] | None) -> Recording:
    layout = tuple(montage or recording.channels)
    if len(layout) != len(recording.channels):
        raise RolandicError(f"{recording.name} has {len(recording.channels)} EEG channels.")
    used = [i for i, name in enumerate(layout) if name != UNUSED]
    channels = tuple(layout[i] for i in used)
    return replace(
        recording, channels=channels, layout=layout, samples_uv=recording.samples_uv[:, used]
    )


def read_recording(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    montage: Sequence[str] | None = None,
    events: str | Path | None = None,
    default_rate_hz: float | None = None,
    default_montage: Sequence[str] | None = None,
) -> Recording:
    """Read a CSV of time, channels and a label."""
    rows = [line.split(",") for line in Path(path).read_text().splitlines()[1:]]
    samples = np.array([row[1:-1] for row in rows], dtype=float)
    found, start = [], 0
    for label, block in groupby(row[-1] for row in rows):
        found.append(Event(start, marker_name(label), len(list(block))))
        start += found[-1].duration_samples
    rate = rate_hz or default_rate_hz
    if rate is None:
        raise RolandicError(f"{path} does not state its rate. Give it with --rate.")
    names = tuple(f"ch{i + 1}" for i in range(samples.shape[1]))
    recording = Recording(Path(path).name, rate, names, samples, tuple(found), rate_stated=False)
    return with_montage(recording, montage or default_montage)
