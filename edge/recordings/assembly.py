"""From a file's contents and the user's flags to a Recording."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rolandic.edge.electrodes import UNUSED
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.events_table import read_events_table
from rolandic.edge.recordings.limits import MAX_MARKER_NAMES, MAX_RATE_HZ, MIN_RATE_HZ
from rolandic.edge.recordings.naming import settle_names
from rolandic.edge.recordings.recording import Event, Gap, Recording
from rolandic.edge.recordings.signal_checks import looks_like_volts, signal_warnings
from rolandic.edge.recordings.timing import find_timing

_LARGEST_UV = 1e30


def assemble(
    name: str,
    contents: Contents,
    *,
    rate_hz: float | None = None,
    montage: Sequence[str] | None = None,
    events: str | Path | None = None,
    default_rate_hz: float | None = None,
    default_montage: Sequence[str] | None = None,
) -> Recording:
    """Settle the rate, the channels' names, the unit, the gaps and the events."""
    n_samples, n_channels = contents.samples_uv.shape
    if n_samples == 0 or n_channels == 0:
        missing = "samples" if n_channels else "EEG channels"
        raise RolandicError(f"{name} has no {missing}. Check that it is the right file.")
    rate_hz = _settle_rate(name, contents.rate_hz, rate_hz, default_rate_hz)
    names = settle_names(name, contents, montage, default_montage)
    _settle_values(contents)

    timing = find_timing(n_samples, rate_hz, contents.counter, contents.clock)
    contents.warnings += timing.warnings
    if events is None:
        found = contents.events + _column_events(name, contents, rate_hz, timing.restarts)
    else:
        found, warnings = read_events_table(
            Path(events), rate_hz, timing.positions(), contents.clock
        )
        contents.warnings += warnings
    found = _within(found, contents)
    gaps = _merged(contents.gaps + timing.gaps(), n_samples)

    used = [column for column, channel in enumerate(names) if channel != UNUSED]
    channels = tuple(names[column] for column in used)
    samples_uv = contents.samples_uv
    if len(used) < n_channels:
        samples_uv = samples_uv.take(used, axis=1)
    return Recording(
        name=name,
        rate_hz=rate_hz,
        channels=channels,
        samples_uv=np.ascontiguousarray(samples_uv),
        events=tuple(found),
        gaps=gaps,
        layout=tuple([UNUSED if c is None else names[c] for c in contents.wiring] or names),
        warnings=(*contents.warnings, *signal_warnings(samples_uv, channels)),
        rate_stated=contents.rate_hz is not None,
    )


def _settle_rate(
    name: str, stated_hz: float | None, given_hz: float | None, default_hz: float | None
) -> float:
    rate_hz = next((hz for hz in (stated_hz, given_hz, default_hz) if hz is not None), None)
    if rate_hz is None:
        raise RolandicError(
            f"{name} does not state its sample rate, and uneven time stamps cannot settle one. "
            "Give it with --rate: 250 for a Cyton, 125 with a Daisy, 200 for a Ganglion."
        )
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise RolandicError(
            f"{name} would have a rate of {rate_hz:g} Hz, but a rate must be from {MIN_RATE_HZ} "
            f"to {MAX_RATE_HZ:,}. Check its header."
        )
    if given_hz is not None and not math.isclose(given_hz, rate_hz, rel_tol=1e-3):
        raise RolandicError(
            f"{name} was recorded at {rate_hz:g} Hz, but --rate says {given_hz:g}. Leave --rate "
            "out: it is for files that do not state their rate."
        )
    return float(rate_hz)


def _settle_values(contents: Contents) -> None:
    for channel in contents.samples_uv.T:
        channel[np.abs(channel) > _LARGEST_UV] = np.nan
    if not contents.unit_stated and looks_like_volts(contents.samples_uv):
        contents.samples_uv *= 1e6
        contents.warnings.append(
            "No unit is stated, and the values are far too small for µV. They were read as volts."
        )


def _column_events(
    name: str, contents: Contents, rate_hz: float, restarts: list[int]
) -> list[Event]:
    # A column that never changes describes the file. It is a label only if nothing else is.
    changing = [column for column in contents.marker_columns if len(column.values) > 1]
    # Of a class's name and its code in two columns, the first will do.
    distinct = {
        tuple(column.starts): column for column in (changing or contents.marker_columns)[::-1]
    }
    events = []
    for column in distinct.values():
        if len(set(column.values)) > MAX_MARKER_NAMES:
            raise RolandicError(
                f"{name} has over {MAX_MARKER_NAMES:,} different labels, which is the limit. If "
                "that column holds a measurement, rename or remove it."
            )
        contents.warnings += column.unify_spellings()
        events += column.events(rate_hz, contents.trial_starts + restarts)
    return events


def _within(events: list[Event], contents: Contents) -> list[Event]:
    """The events that lie in the recording, in order. One that is stored twice counts once."""
    n_samples = len(contents.samples_uv)
    inside = [event for event in events if 0 <= event.sample < n_samples]
    if len(inside) < len(events):
        contents.warnings.append(
            f"Markers outside the recording were left out: {len(events) - len(inside):,}."
        )
    longest: dict[tuple[int, str], int] = {}
    for sample, marker, length in sorted(inside, key=lambda event: event.sample):
        length = min(length, n_samples - sample)
        longest[sample, marker] = max(length, longest.get((sample, marker), 0))
    return [Event(sample, marker, length) for (sample, marker), length in longest.items()]


def _merged(gaps: list[Gap], n_samples: int) -> tuple[Gap, ...]:
    lost = dict(sorted(gaps))
    return tuple(Gap(*gap) for gap in lost.items() if 0 < gap[0] < n_samples)
