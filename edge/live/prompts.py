"""What a person is told at each moment of a calibration."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from rolandic.edge.recordings.recording import Event

_READY_S = 1.0
_HINTS = {
    "left": "Imagine squeezing your left hand",
    "right": "Imagine squeezing your right hand",
    "hands": "Imagine squeezing both hands",
    "feet": "Imagine moving both feet",
    "rest": "Keep still, and imagine no movement",
}


class Prompt(NamedTuple):
    phase: Literal["pause", "ready", "imagine", "done"]
    text: str
    """The class, while it is to be imagined."""
    hint: str
    trial: int
    trials: int
    samples: range
    """The samples of the recording during which it is shown."""


def prompts(cues: Sequence[Event], n_samples: int, rate_hz: float) -> Iterator[Prompt]:
    """Prompts that cover the recording from its first sample to its last."""
    start, trials = 0, len(cues)
    for trial, (onset, name, duration) in enumerate(cues, start=1):
        ready = max(start, onset - round(_READY_S * rate_hz))
        end = onset + duration
        hint = _HINTS.get(name.casefold(), "Imagine it, and keep still")
        yield Prompt("pause", "Pause", "Blink and swallow now", trial, trials, range(start, ready))
        yield Prompt("ready", "Get ready", "Look at the cross", trial, trials, range(ready, onset))
        yield Prompt("imagine", name, hint, trial, trials, range(onset, end))
        start = end
    yield Prompt("done", "Done", "That was the last trial", trials, trials, range(start, n_samples))
