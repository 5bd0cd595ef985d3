"""The plan of a calibration: which class is imagined when."""

from dataclasses import dataclass

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.model.checks import MAX_CLASSES
from rolandic.edge.recordings.recording import Event

GAP_MARKER = "gap"
"""Marks lost samples in a recording, so no class may have this name."""

MAX_CLASS_BYTES = 64
_SETTLING_S = 3.0
_PAUSE_JITTER = 0.25  # A cue that can be foreseen is answered before it is shown.


@dataclass(frozen=True)
class CuePlan:
    """Trials of imagery, each after a pause. Every round has each class once, shuffled."""

    classes: tuple[str, ...] = ("left", "right", "rest")
    trials_per_class: int = 20
    imagery_s: float = 4.0
    pause_s: float = 3.0

    def __post_init__(self) -> None:
        if not 2 <= len(set(self.classes)) == len(self.classes) <= MAX_CLASSES:
            raise RolandicError(
                f"A calibration needs 2 to {MAX_CLASSES} different classes, such as "
                f"left,right,rest. It was given {','.join(self.classes)!r}."
            )
        for name in self.classes:
            fits = name.isprintable() and 0 < len(name.encode()) <= MAX_CLASS_BYTES
            if not fits or name == GAP_MARKER:
                raise RolandicError(
                    f"{name!r} cannot name a class. Use 1 to {MAX_CLASS_BYTES} bytes of printable "
                    f"text, other than {GAP_MARKER!r}."
                )

    def schedule(self, rate_hz: float, seed: int | None = None) -> tuple[list[Event], int]:
        """The cues in order, and the number of samples in the whole session."""
        rng = np.random.default_rng(seed)
        duration = max(1, round(self.imagery_s * rate_hz))
        sample = round(_SETTLING_S * rate_hz)
        cues = []
        for _ in range(self.trials_per_class):
            for index in rng.permutation(len(self.classes)):
                sample += round(self.pause_s * rate_hz * (1 + _PAUSE_JITTER * rng.uniform(-1, 1)))
                cues.append(Event(sample, self.classes[index], duration))
                sample += duration
        return cues, sample + round(rate_hz)
