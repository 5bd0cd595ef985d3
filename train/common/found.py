"""What a method returns."""

from dataclasses import dataclass, field
from typing import Any

from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Feature, Linear


@dataclass(frozen=True)
class FoundFeatures:
    features: tuple[Feature, ...]
    reference: str
    """In words, how the features combine electrodes."""
    selection: dict[str, Any] = field(default_factory=dict)
    """How they were chosen, as JSON for the report."""
    linear: Linear | None = None
    """A linear classifier that came with the features, used in place of LDA."""


class NothingFoundError(RolandicError):
    """A method cannot work on these trials. In a fold that counts as guessing."""
