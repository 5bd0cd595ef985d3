"""The model: everything that a decoder needs, and how it came to be."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from rolandic.edge.arrays import Floats
from rolandic.edge.electrodes import UNUSED
from rolandic.edge.model.checks import (
    MAX_CLASSES,
    MAX_ELECTRODES,
    MAX_FEATURES,
    MAX_HOP_SAMPLES,
    MAX_MAGNITUDE,
    MAX_WINDOW_HOPS,
    InvalidModelError,
    require,
    require_between,
    require_names,
    require_shape,
)
from rolandic.edge.model.classifiers import Classifier
from rolandic.edge.model.features import Feature, Sos, SpectralBin

_MAX_COUNT_HOPS = 1_000_000


@dataclass(frozen=True, eq=False)
class StandIn:
    """How the other electrodes carry on when this one has died."""

    electrode: int
    weights: Floats
    """(n_electrodes,): the dead channel is replaced by this sum of the others."""
    feature_offsets: Floats
    """(n_features,): added to the features, to make up for the power that went missing."""

    def check(self, n_electrodes: int, n_features: int) -> None:
        require_between("a stand-in's electrode", self.electrode, 0, n_electrodes - 1)
        require_shape("weights", self.weights, n_electrodes)
        require(self.weights[self.electrode] == 0, "a dead electrode stands in for itself")
        require_shape("feature_offsets", self.feature_offsets, n_features)
        require(n_electrodes > 1, "the only electrode has a stand-in")


@dataclass(frozen=True, eq=False)
class Gate:
    """The limits of a signal that can be decoded, each applied to one hop of one electrode."""

    rail_uv: float
    """A raw sample this far from zero is railed."""
    flat_uv: float
    """Steps from sample to sample with an RMS below this are flat."""
    band: Sos
    """The filter in which artefacts are measured, and which adaptation follows."""
    artefact_rms: Floats
    """(n_electrodes,): in µV; or, with adaptation, in multiples of the usual level."""
    settle_hops: int
    """How long filters take to forget a restart."""
    patience_hops: int = 160
    """How long an electrode must be dead before its stand-in takes over, or well to come back."""
    stand_ins: tuple[StandIn, ...] = ()

    def check(self, n_electrodes: int, n_features: int) -> None:
        require_between("rail_uv", self.rail_uv, 1e-9, 1e12)
        require_between("flat_uv", self.flat_uv, 1e-12, self.rail_uv)
        self.band.check()
        require_shape("artefact_rms", self.artefact_rms, n_electrodes)
        for limit in self.artefact_rms:
            require_between("artefact_rms", limit, 1e-12, 1e12)
        require_between("settle_hops", self.settle_hops, 1, MAX_WINDOW_HOPS)
        require_between("patience_hops", self.patience_hops, 1, _MAX_COUNT_HOPS)
        for stand_in in self.stand_ins:
            stand_in.check(n_electrodes, n_features)
        covered = {stand_in.electrode for stand_in in self.stand_ins}
        require(len(covered) == len(self.stand_ins), "an electrode has two stand-ins")


@dataclass(frozen=True)
class Policy:
    """From each hop's scores to a label that does not flicker."""

    smoothing_rate: float = 1.0
    """smoothed += rate × (scores − smoothed). At 1 there is no smoothing."""
    min_confidence: float = 0.0
    """The score that the best class needs to become the label."""
    hold_confidence: float = 0.0
    """The lower score that it needs to remain so."""

    def check(self) -> None:
        require_between("smoothing_rate", self.smoothing_rate, 1e-6, 1)
        require_between("min_confidence", self.min_confidence, 0, 1)
        require_between("hold_confidence", self.hold_confidence, 0, self.min_confidence)


@dataclass(frozen=True)
class Adaptation:
    """Features see Wm in place of m, where W slowly learns to whiten the gate's band."""

    memory_hops: int

    def check(self) -> None:
        require_between("memory_hops", self.memory_hops, 64, _MAX_COUNT_HOPS)


@dataclass(frozen=True)
class Training:
    """How recordings were read and cut, so that later ones are too, and how the model scored."""

    method: str = ""
    markers: dict[str, str] = field(default_factory=dict)
    """The class that each marker stands for."""
    window_s: tuple[float, float] | None = None
    """Seconds after a marker. None where labelled blocks were used whole."""
    montage: tuple[str, ...] | None = None
    """Names for the channels of a file that has none."""
    stated_rate_hz: float | None = None
    """The rate of a file that states none."""
    recording_rates_hz: tuple[float, ...] = ()
    """Files at these rates were resampled to the model's."""
    findings: dict[str, Any] = field(default_factory=dict)
    """Validation and selection results, for people. No engine reads them."""

    def check(self, classes: tuple[str, ...]) -> None:
        require(set(self.markers.values()) <= set(classes), "a marker stands for an unknown class")
        if self.window_s is not None:
            require(-3600 <= self.window_s[0] < self.window_s[1] <= 3600, "window_s is no window")
        for rate_hz in (self.stated_rate_hz or 1, *self.recording_rates_hz):
            require_between("a recording's rate", rate_hz, 1, MAX_MAGNITUDE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A frozen decoder. Building one checks it whole, so every `Model` is valid."""

    rate_hz: float
    hop_samples: int
    electrodes: tuple[str, ...]
    """All that must be worn, in the order of a decoder's input columns."""
    wiring: tuple[str, ...]
    """The electrode on each of the board's channels, `-` for none."""
    reference: str = "as recorded"
    """For people: how the features combine electrodes. Q holds the arithmetic."""
    classes: tuple[str, ...]
    offset_pole: float
    """Every filter starts with y[n] = x[n] − x[n−1] + pole × y[n−1], which drops the offset."""
    features: tuple[Feature, ...]
    classifier: Classifier
    gate: Gate
    policy: Policy = Policy()
    adaptation: Adaptation | None = None
    training: Training = field(default_factory=Training)

    def __post_init__(self) -> None:
        require_between("rate_hz", self.rate_hz, 1, 20_000)
        require_between("hop_samples", self.hop_samples, 2, MAX_HOP_SAMPLES)
        require_between("offset_pole", self.offset_pole, 0, 1)
        require_names("electrodes", self.electrodes, 1, MAX_ELECTRODES)
        require_names("classes", self.classes, 2, MAX_CLASSES)
        require_names("features", [feature.name for feature in self.features], 1, MAX_FEATURES)
        wired = [name for name in self.wiring if name != UNUSED]
        require_names("wired electrodes", wired, 1, MAX_ELECTRODES)
        require(set(self.electrodes) <= set(wired), "the wiring leaves an electrode out")
        for feature in self.features:
            with _blaming(f"feature {feature.name}"):
                feature.check(len(self.electrodes), self.rate_hz)
        with _blaming("the classifier"):
            self.classifier.check(len(self.features), len(self.classes))
        with _blaming("the gate"):
            self.gate.check(len(self.electrodes), len(self.features))
        self.policy.check()
        self.training.check(self.classes)
        if self.adaptation is not None:
            self.adaptation.check()
            has_bins = any(isinstance(feature, SpectralBin) for feature in self.features)
            require(not has_bins, "spectral bins cannot adapt")

    @property
    def hop_s(self) -> float:
        return self.hop_samples / self.rate_hz

    @property
    def span_hops(self) -> int:
        """How many hops of signal the features rest on."""
        return max(feature.span_hops(self.hop_samples) for feature in self.features)

    @property
    def warmup_hops(self) -> int:
        """The hop, counted from 1 after a restart, that first has scores."""
        return self.gate.settle_hops + self.span_hops


@contextmanager
def _blaming(part: str) -> Iterator[None]:
    try:
        yield
    except InvalidModelError as error:
        raise InvalidModelError(f"in {part}, {error}") from None
