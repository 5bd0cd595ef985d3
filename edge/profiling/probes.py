"""Made-up models that decode nothing, from which a device's unit costs are measured."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from rolandic.edge.model import (
    Adaptation,
    ArtEnsemble,
    ArtMember,
    BandPower,
    Classifier,
    ComparisonRule,
    Decimator,
    Feature,
    Fir,
    FuzzyRules,
    Gate,
    GaussianRule,
    Linear,
    Model,
    Sos,
    SpectralBin,
    SupportVectors,
)

_N_PROBES = 40
_RATE_HZ = 250.0
_SLOW_ROWS = 4
_CLASSES = ("a", "b", "c")


def probe_models() -> Iterator[Model]:
    """The same models every time, whose sizes vary independently over what trainers make."""
    rng = np.random.default_rng(0)
    kinds = zip(
        cycle(["sos", "fir", "slow", "bin"]),
        cycle(["linear", "svm", "fis", "hand_made", "sdfasart"]),
    )
    # Few of them adapt, and that cost grows as a cube, so their sizes are not left to chance.
    adapting_sizes = cycle([4, 64, 8, 32, 16])
    for index, (feature_kind, classifier_kind) in zip(range(_N_PROBES), kinds, strict=False):
        adapts = feature_kind != "bin" and index % 3 == 0
        n_electrodes = next(adapting_sizes) if adapts else _size(rng, 2, 64)
        names = tuple(f"E{number}" for number in range(n_electrodes))
        hop_samples, decimator = _size(rng, 6, 32), None
        if feature_kind == "slow":
            hop_samples = _SLOW_ROWS * _size(rng, 2, 8)
            decimator = Decimator(hop_samples // _SLOW_ROWS, np.array([0.5, 0.5]))
        features = _features(feature_kind, len(names), decimator, rng)
        band = _resonator(15, 4, decimator)
        yield Model(
            rate_hz=_RATE_HZ,
            hop_samples=hop_samples,
            electrodes=names,
            wiring=names,
            classes=_CLASSES,
            offset_pole=0.99,
            features=features,
            classifier=_classifier(classifier_kind, len(features), rng),
            gate=Gate(1e5, 1e-3, band, np.full(len(names), 100.0), settle_hops=1),
            adaptation=Adaptation(1000) if adapts else None,
        )


def _size(rng: np.random.Generator, least: int, most: int) -> int:
    """Spread evenly on a log scale."""
    return round(least * math.pow(most / least, rng.random()))


def _resonator(centre_hz: float, n_sections: int, decimator: Decimator | None) -> Sos:
    radius, angle = 0.9, 2 * np.pi * centre_hz / _RATE_HZ
    section = [0.1, 0, -0.1, 1, -2 * radius * np.cos(angle), radius**2]
    return Sos(np.tile(section, (n_sections, 1)), decimator)


def _features(
    kind: str, n_electrodes: int, decimator: Decimator | None, rng: np.random.Generator
) -> tuple[Feature, ...]:
    n_features, window_hops = _size(rng, 1, 40), _size(rng, 4, 32)
    n_filters, n_sections, length = _size(rng, 1, 8), _size(rng, 2, 8), _size(rng, 16, 200)
    rank = _size(rng, 1, n_electrodes) if n_features <= 10 else 1

    def feature(name: str, centre_hz: float) -> Feature:
        factor = rng.normal(size=(n_electrodes, rank))
        if kind == "bin":
            return SpectralBin(name, centre_hz, length, 2, window_hops // 2, factor[:, 0])
        taps = np.cos(2 * np.pi * centre_hz / _RATE_HZ * np.arange(length)) / length
        band = Fir(taps) if kind == "fir" else _resonator(centre_hz, n_sections, decimator)
        return BandPower(name, (centre_hz, centre_hz), window_hops, band, factor @ factor.T)

    return tuple(feature(f"F{i}", 8 + 2 * (i % n_filters)) for i in range(n_features))


def _classifier(kind: str, n_features: int, rng: np.random.Generator) -> Classifier:
    n_classes, n_rules = len(_CLASSES), _size(rng, 3, 100)
    centres, widths = rng.normal(size=(n_rules, n_features)), np.full(n_features, 30.0)
    classes, bias = np.arange(n_rules) % n_classes, np.zeros(n_classes)
    if kind == "linear":
        return Linear(centres[:n_classes], bias)
    if kind == "svm":
        vectors = np.tile(centres, (5, 1))
        return SupportVectors(widths, vectors, rng.normal(size=(n_classes, len(vectors))), bias)
    if kind == "sdfasart":
        member = ArtMember(0.1, classes, centres - widths, centres, centres + widths)
        return ArtEnsemble(8, (member,) * _size(rng, 1, 12))
    rules: list[GaussianRule | ComparisonRule] = [
        GaussianRule(index % n_classes, centre, centre, widths, widths)
        for index, centre in enumerate(centres)
    ]
    if kind == "hand_made":
        rules += [ComparisonRule(0, "", centres[:2] / 10, bias[:2])] * _size(rng, 1, 12)
    return FuzzyRules(tuple(rules))
