"""From markers to classes, and from events to trials."""

import logging
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rolandic.edge.defaults import REACTION_S
from rolandic.edge.errors import RolandicError
from rolandic.edge.model.commands import FREE_REST
from rolandic.edge.recordings import Event, Recording
from rolandic.edge.recordings.classes import format_classes, likely_cues, standard_classes
from rolandic.edge.recordings.command_markers import is_command_marker
from rolandic.edge.words import counted

log = logging.getLogger(__name__)

_LONGEST_TRIAL_S = 6.0
_PIECE_S = 4.0
"""A longer block is cut into trials of about this length, which stay together in validation."""
_SHORTEST_BLOCK_S = 0.2
_LONGEST_CUE_S = 2.0
"""A marker shorter than this may be only the cue. Graz's arrow shows for 1.25 s of a 4 s trial."""
_MOST_EVIDENT_CLASSES = 4


@dataclass(frozen=True)
class Trial:
    """Samples `start` to `stop` of a recording, and the class that was cued at sample `cue`."""

    recording: int
    label: int
    block: int
    """Trials cut from one long block share this, as they are not independent."""
    cue: int
    start: int
    stop: int
    block_start: int
    """A feature's window may reach back this far and still see only this class."""

    def moved_to(self, window_s: tuple[float, float], rate_hz: float) -> "Trial":
        start, stop = (self.cue + round(time_s * rate_hz) for time_s in window_s)
        return replace(self, start=start, stop=stop, block_start=start)


def settle_markers(
    recordings: Sequence[Recording], stated: Mapping[str, str] | None
) -> dict[str, str]:
    """The class of each marker: as stated, or else the markers themselves where that is evident."""
    counts = Counter(e.marker for r in recordings for e in r.events if _may_be_cue(e))
    if not counts:
        raise RolandicError(
            f"{recordings[0].name} has no markers or labels, so there is nothing to learn from. "
            "Give them with --events. If each file is one trial, keep a folder of them for each "
            "class, and give the folders. Or record a session with `rolandic record`."
        )
    if stated is not None:
        present = {marker.casefold() for marker in counts}
        covered = {name for marker, name in stated.items() if marker.casefold() in present}
        if missing := [marker for marker, name in stated.items() if name not in covered]:
            raise RolandicError(
                f"There is no marker {', '.join(missing)}. {_marker_advice(counts)}"
            )
        return dict(stated)

    recurring = {m.casefold(): m for m, n in sorted(counts.items()) if n > len(recordings)}
    if len(recurring) < 2:
        recurring = {marker.casefold(): marker for marker in sorted(counts)}
    markers = {marker: marker for marker in recurring.values()}
    if not 2 <= len(markers) <= _MOST_EVIDENT_CLASSES or _crowded(recordings, markers):
        raise RolandicError(f"It is not clear which markers are classes. {_marker_advice(counts)}")
    if ignored := sorted(marker for marker in counts if marker.casefold() not in recurring):
        log.warning("Ignoring rare markers: %s. --classes can include them.", ", ".join(ignored))
    return markers


def cut_trials(
    recordings: Sequence[Recording],
    markers: Mapping[str, str],
    classes: Sequence[str],
    window_s: tuple[float, float] | None,
) -> list[Trial]:
    """Trials in time order. With no window, labelled blocks are used whole."""
    labels = {marker.casefold(): classes.index(name) for marker, name in markers.items()}
    trials: list[Trial] = []
    for index, recording in enumerate(recordings):
        rate_hz = recording.rate_hz
        bad = [(e.sample, e.sample + e.duration_samples) for e in recording.events if e.is_bad]
        for cue, marker, duration in cues(recording, markers):
            start = cue + min(round(REACTION_S * rate_hz), duration // 2)
            whole = Trial(
                index, labels[marker.casefold()], len(trials), cue, start, cue + duration, start
            )
            if window_s is not None:
                whole = whole.moved_to(window_s, rate_hz)
            stop = min(whole.stop, len(recording.samples_uv))
            # A trial of which most lies outside the recording never took place.
            if 2 * (stop - max(whole.start, 0)) > whole.stop - whole.start > 0:
                trials += [
                    piece
                    for piece in _pieces(replace(whole, stop=stop), rate_hz)
                    if not any(low < piece.stop and piece.start < high for low, high in bad)
                ]
    return trials


def cues(recording: Recording, markers: Mapping[str, str]) -> list[Event]:
    """The events that mark a class, in time order. Case does not matter."""
    wanted = {marker.casefold() for marker in markers}
    return sorted(event for event in recording.events if event.marker.casefold() in wanted)


def are_blocks(recordings: Sequence[Recording], markers: Mapping[str, str]) -> bool:
    """Whether the classes' events have durations, and so need no window."""
    lasting = [
        cue.duration_samples >= _SHORTEST_BLOCK_S * recording.rate_hz
        for recording in recordings
        for cue in cues(recording, markers)
    ]
    return 2 * sum(lasting) > len(lasting)


def short_cue_s(
    recordings: Sequence[Recording], markers: Mapping[str, str], trial_s: float
) -> float | None:
    """How long the markers last, if most are short and have unbroken signal for a longer trial."""
    durations_s, n_cues = [], 0
    for recording in recordings:
        own = cues(recording, markers)
        n_cues += len(own)
        ends = sorted({s.stop for s in recording.stretches()} | {cue.sample for cue in own})
        for cue in own:
            room_s = (
                ends[min(bisect_right(ends, cue.sample), len(ends) - 1)] - cue.sample
            ) / recording.rate_hz
            if cue.duration_samples < _LONGEST_CUE_S * recording.rate_hz and room_s >= trial_s:
                durations_s.append(cue.duration_samples / recording.rate_hz)
    return float(np.median(durations_s)) if 2 * len(durations_s) > n_cues else None


def spacing_s(recordings: Sequence[Recording], markers: Mapping[str, str]) -> float:
    """How soon one class's marker is followed by the next, leaving out the quickest tenth."""
    spacings = [
        (later.sample - earlier.sample) / recording.rate_hz
        for recording in recordings
        for earlier, later in pairwise(cues(recording, markers))
    ]
    return float(np.quantile(spacings, 0.1)) if spacings else math.inf


def _may_be_cue(event: Event) -> bool:
    return event.marker != FREE_REST and not (event.is_bad or is_command_marker(event.marker))


def _crowded(recordings: Sequence[Recording], markers: Mapping[str, str]) -> bool:
    return not are_blocks(recordings, markers) and spacing_s(recordings, markers) < 1


def _pieces(trial: Trial, rate_hz: float) -> list[Trial]:
    length_s = (trial.stop - trial.start) / rate_hz
    count = 1 if length_s <= _LONGEST_TRIAL_S else round(length_s / _PIECE_S)
    edges = np.linspace(trial.start, trial.stop, count + 1).astype(int).tolist()
    return [replace(trial, start=start, stop=stop) for start, stop in pairwise(edges)]


def _marker_advice(counts: Counter[str]) -> str:
    common = counts.most_common(20)
    listed = ", ".join(f"{marker} ({counted(count, 'time')})" for marker, count in sorted(common))
    if len(common) < 2:
        return f"The only marker is {listed}, and a model needs two classes."
    classes = standard_classes(dict(sorted(counts.items())))
    if not classes:
        likely = [(marker, counts[marker]) for marker in likely_cues(counts)]
        # Two classes are cued about as often as each other, and less often than a trial starts.
        pairs = pairwise(likely if len(likely) > 1 else common)
        pair = min(pairs, key=lambda p: (p[1][1] < 2, p[0][1] - p[1][1], p[1][1]))
        first, second = sorted(marker for marker, _ in pair)
        classes = {first: "left", second: "right"}
    text = format_classes(classes).replace("'", "'\\''")
    return f"The markers are {listed}. Say which to use, such as --classes '{text}'."
