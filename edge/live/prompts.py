"""What a person is told at each moment of a calibration."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from rolandic.edge.recordings.recording import Event

_READY_S = 1.0
_FREE_HINT = "Keep the cap on, and read or look about. Imagine no movement"
_HINTS = {
    "left": "Imagine squeezing your left hand",
    "right": "Imagine squeezing your right hand",
    "hands": "Imagine squeezing both hands",
    "feet": "Imagine moving both feet",
    "rest": "Keep still, and imagine no movement",
}


class Prompt(NamedTuple):
    phase: Literal["pause", "ready", "imagine", "free", "done"]
    text: str
    """The class, while it is to be imagined."""
    hint: str
    trial: int
    trials: int
    samples: range
    """The samples of the recording during which it is shown."""


def prompts(
    cues: Sequence[Event], n_samples: int, free_samples: int, rate_hz: float
) -> Iterator[Prompt]:
    """Prompts that cover the `n_samples` of a plan, with `free_samples` more after its trials."""
    start, trials = 0, len(cues)
    for trial, (onset, name, duration) in enumerate(cues, start=1):
        ready = max(start, onset - round(_READY_S * rate_hz))
        end = onset + duration
        hint = _HINTS.get(name.casefold(), "Imagine it, and keep still")
        yield Prompt("pause", "Pause", "Blink and swallow now", trial, trials, range(start, ready))
        yield Prompt("ready", "Get ready", "Look at the cross", trial, trials, range(ready, onset))
        yield Prompt("imagine", name, hint, trial, trials, range(onset, end))
        start = end
    if free_samples:
        free = range(start, start + free_samples)
        yield Prompt("free", "Free rest", _FREE_HINT, trials, trials, free)
    last = range(start + free_samples, n_samples + free_samples)
    yield Prompt("done", "Done", "That was all", trials, trials, last)
