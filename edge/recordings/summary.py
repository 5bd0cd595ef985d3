"""What `inspect` says about a recording."""

import re
import shlex
import textwrap
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np

from rolandic.edge.recordings.recording import Recording

_MARKERS_LISTED = 40
# Codes with a fixed meaning, in GDF and in OpenViBE alike.
_STANDARD_CLASSES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}


def summary(recording: Recording) -> dict[str, Any]:
    """The facts, as JSON can hold them. A channel with no values has a median of None."""
    medians = {}
    for name, channel in zip(recording.channels, recording.samples_uv.T, strict=True):
        present = channel[~np.isnan(channel)]
        medians[name] = float(np.median(present)) if len(present) else None
    counts = Counter(event.marker for event in recording.events)
    return {
        "rate_hz": recording.rate_hz,
        "channels": list(recording.channels),
        "samples": len(recording.samples_uv),
        "events": {marker: counts[marker] for marker in sorted(counts, key=_natural_order)},
        "median_uv": medians,
        "gaps": len(recording.gaps),
        "warnings": list(recording.warnings),
    }


def as_text(recording: Recording) -> str:
    """The same for a person, with the flags that training will need."""
    facts = summary(recording)
    n_channels, n_samples, n_gaps = len(recording.channels), facts["samples"], facts["gaps"]
    lines = [
        f"{recording.name}: {n_channels} EEG channel{'s' * (n_channels > 1)}"
        f" at {recording.rate_hz:g} Hz, {n_samples / recording.rate_hz:,.1f} s ({n_samples:,} "
        f"samples), {n_gaps or 'no'} gap{'s' * (n_gaps != 1)}",
        "",
        *_table(
            ("Channel", "Median µV"),
            [(n, "none" if uv is None else f"{uv:z,.1f}") for n, uv in facts["median_uv"].items()],
        ),
    ]
    if all(re.fullmatch(r"ch\d+", channel) for channel in recording.channels):
        lines.append("Name the electrodes in order with --montage, with - for an unused channel.")
    return "\n".join([*lines, "", *_marker_lines(recording, facts["events"])])


def _marker_lines(recording: Recording, counts: dict[str, int]) -> list[str]:
    if not counts:
        return ["No markers. To train on this file, give them in a table with --events."]
    commonest = dict(Counter(counts).most_common(_MARKERS_LISTED))
    markers = [marker for marker in counts if marker in commonest]
    rows = []
    for marker in markers:
        length = median(e.duration_samples for e in recording.events if e.marker == marker)
        lasts = f"{length / recording.rate_hz:.1f} s" if length else "instant"
        rows.append((textwrap.shorten(marker, 60), f"{counts[marker]:,}", lasts))
    lines = _table(("Marker", "Count", "Lasts"), rows)
    if len(markers) < len(counts):
        lines.append(f"and {len(counts) - len(markers):,} rarer markers")
    return [
        *lines,
        "",
        "To train, keep the markers that start imagery and give each a name:",
        f"  --classes {shlex.quote(_suggested_classes(markers))}",
    ]


def _suggested_classes(markers: list[str]) -> str:
    standard = [f"{m}={_STANDARD_CLASSES[m]}" for m in markers if m in _STANDARD_CLASSES]
    named = [f"{marker}={_class_name(marker)}" for marker in markers]
    return ",".join(standard if len(standard) > 1 else named)


def _class_name(marker: str) -> str:
    name = re.sub(r"\W+", "_", marker.lower())
    return name if name[0].isalpha() else f"class{name}"


def _natural_order(marker: str) -> tuple[int, str]:
    return (len(marker), marker) if marker.isdigit() else (1000, marker.casefold())


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in (header, *rows)
    ]
