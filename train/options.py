"""Everything that `rolandic train` can be told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from rolandic.edge.model.commands import DEFAULT_FALSE_PER_MINUTE

if TYPE_CHECKING:
    from rolandic.edge.profiling import Budget, Device
    from rolandic.train.classifiers.rule_file import WrittenRule

METHODS = ("auto", "bandpower", "furia", "gmdh", "tangent")
CLASSIFIERS = ("auto", "fis", "sdfasart", "svm", "linear-svm", "lda")
REFERENCES = ("plain", "bipolar", "average", "laplacian")
# The first of each of these is its default.
CRITERIA = ("statistical", "entropy", "fuzzy")
SEARCHES = ("gmdh", "order")
FURIA_CHOICES = {
    "variant": ("journal", "five-step"),
    "fuzzification": ("space", "none", "frequency", "both"),
    "filter_kind": ("fir", "iir"),
    "inverse": ("sloreta", "minimum-norm"),
}


class Board(NamedTuple):
    rate_hz: float
    n_channels: int


BOARDS = {"cyton": Board(250.0, 8), "daisy": Board(125.0, 16), "ganglion": Board(200.0, 4)}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The fields are the flags of `rolandic train`, whose help describes them."""

    method: str = "auto"
    classifier: str = "auto"
    markers: Mapping[str, str] | None = None
    window_s: tuple[float, float] | None = None
    montage: tuple[str, ...] | None = None
    """Only remembered here: the recordings were named by it when they were read."""
    board: str | None = None
    max_features: int | None = None
    max_electrodes: int | None = None
    adapt: str = "auto"
    reference: str = "auto"
    feature_window_s: float | None = None
    smoothing_s: float = 0.25
    reject_rate: float | None = None
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE
    rules: tuple["WrittenRule", ...] = ()
    rules_only: bool = False
    furia: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `FuRIA`."""
    candidates: str = "bins"
    criterion: str = "statistical"
    search: str = "gmdh"
    device: "Device | None" = None
    budget: "Budget | None" = None

    @property
    def electrode_limit(self) -> int | None:
        limits = [self.max_electrodes, BOARDS[self.board].n_channels if self.board else None]
        return min(filter(None, limits), default=None)
