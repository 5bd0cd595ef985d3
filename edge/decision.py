"""What a decoder says about each hop."""

from typing import NamedTuple

# These two come with a label.
OK = "ok"
DEGRADED = "degraded"
"""An electrode has died, and the others carry on."""

# These have scores, but no label.
UNCERTAIN = "uncertain"
OUTLIER = "outlier"
"""The features are far from every rule."""
ARTEFACT = "artefact"

# These have neither, and last until the features' window is clean again.
WARMUP = "warmup"
GAP = "gap"
NAN = "nan"
RAILED = "railed"
FLAT = "flat"
NO_EEG = "no_eeg"
"""An input is shorted, the leads are floating, or the cap is off."""

STATES = (OK, DEGRADED, UNCERTAIN, OUTLIER, ARTEFACT, WARMUP, GAP, NAN, RAILED, FLAT, NO_EEG)
"""In the order of their numbers in the C and ONNX exports."""


class _Fields(NamedTuple):
    sample: int
    """How many samples had been consumed. Lost ones do not count."""
    label: str | None
    scores: dict[str, float] | None
    """By class. They sum to 1, and higher is likelier."""
    state: str


class Decision(_Fields):
    """It unpacks as `sample, label, scores, state`. The command is an attribute beside those."""

    command: str | None = None
    """The class to act on. None is the safe state."""

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, command={self.command!r})"
