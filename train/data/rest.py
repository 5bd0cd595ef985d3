"""When, in a recording, the wearer meant to give no command."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Bools, Ints
from rolandic.edge.defaults import REACTION_S
from rolandic.edge.model.commands import means_rest
from rolandic.edge.recordings import Event, Recording

_OVERRUN_S = 2.0
"""Where a marker has no duration, imagery may go on for this long after the window."""
_LONGEST_PAUSE_S = 30.0
"""Further from every cue than this, nothing says what the wearer was doing."""


class Rest(NamedTuple):
    """For each hop, whether its window holds rest and no imagery."""

    marked: Bools
    """In a trial of rest, whether or not that is a class, or in the free rest at the end."""
    pauses: Bools
    """Between trials, and in those of markers that are neither a class nor rest."""

    def measured(self, has_rest_class: bool) -> Bools:
        """The hops on which false commands are counted.

        In a pause people expect the next cue and recover from the last, so pauses stand in for
        rest only where rest is not cued as a class.
        """
        return self.marked if has_rest_class else self.marked | self.pauses


def find_rest(
    recording: Recording,
    markers: Mapping[str, str],
    window_s: tuple[float, float] | None,
    ends: Ints,
    span_samples: int,
) -> Rest:
    """For the hops that end at `ends`, and whose features rest on `span_samples`."""
    classes = {marker.casefold(): name for marker, name in markers.items()}
    start_s, stop_s = window_s or (REACTION_S, 0.0)
    marked, near_cue, imagery, overrun, bad = np.zeros((5, len(ends)), dtype=bool)

    def after(event: Event, from_s: float, to_s: float) -> slice:
        edges = event.sample + np.round(np.array([from_s, to_s]) * recording.rate_hz)
        return slice(*ends.searchsorted(edges, "right"))

    for event in recording.events:
        name = classes.get(event.marker.casefold())
        duration_s = event.duration_samples / recording.rate_hz
        end_s = max(duration_s, stop_s) + REACTION_S
        if event.is_bad:
            bad[after(event, 0, duration_s + span_samples / recording.rate_hz)] = True
        elif means_rest(name or event.marker):
            marked[after(event, start_s + REACTION_S, end_s)] = True
        elif name:
            clear_s = end_s + span_samples / recording.rate_hz
            imagery[after(event, min(start_s, 0), clear_s)] = True
            overrun[after(event, 0, clear_s + _OVERRUN_S * (duration_s < stop_s))] = True
        if name:
            near_cue[after(event, -_LONGEST_PAUSE_S, end_s + _LONGEST_PAUSE_S)] = True
    return Rest(marked & ~(imagery | bad), near_cue & ~(marked | imagery | overrun | bad))
