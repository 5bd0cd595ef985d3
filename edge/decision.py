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

STATES = (OK, DEGRADED, UNCERTAIN, OUTLIER, ARTEFACT, WARMUP, GAP, NAN, RAILED, FLAT)
"""In the order of their numbers in the C and ONNX exports."""


class Decision(NamedTuple):
    sample: int
    """How many samples had been consumed."""
    label: str | None
    scores: dict[str, float] | None
    """By class. They sum to 1, and higher is likelier."""
    state: str
