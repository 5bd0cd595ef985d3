"""A tangent-space classifier, distilled into Q matrices.

The teacher scores a covariance C by ⟨B, log(WCW)⟩. Near the centre, where WCW ≈ I, that is close
to Σ λ log vᵀWCWv over B's eigenvalues and eigenvectors: a weighted sum of log band powers. To the
same order, all positive λ can be pooled into one feature and all negative λ into another.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.model import BandPower, Linear
from rolandic.edge.model.checks import MAX_FEATURES
from rolandic.edge.model.findings import FilterWeights
from rolandic.train.classifiers.discriminants import fit_lda
from rolandic.train.common.found import FoundFeatures, NothingFoundError
from rolandic.train.common.statistics import inverse_root, log_mean, tangent_matrices
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.filters import MOTOR_HZ, MU_HZ, Band, band_name, band_pass
from rolandic.train.data.patterns import scalp_patterns
from rolandic.train.methods.recipe import FEW_FEATURES, Recipe
from rolandic.train.options import Options

_THREE_BANDS_HZ = (MU_HZ, (13.0, 20.0), (20.0, 30.0))
_INVERSE_PENALTY = 0.1
_NEGLIGIBLE = 1e-3


class _Part(NamedTuple):
    """One feature to be, which adds `weight` × its log power to one discriminant."""

    discriminant: int
    band_hz: Band
    weight: float
    q: Floats
    importance: float


def plan(data: Dataset, options: Options) -> list[Recipe]:
    def recipe(variant: str, bands_hz: Sequence[Band], *, pooled: bool = True) -> Recipe:
        most = options.max_features
        find = partial(find_tangent_filters, bands_hz=bands_hz, pooled=pooled, max_features=most)
        if len(bands_hz) == 1:
            return Recipe("tangent", variant, find, ("lda", "fis"))
        return Recipe("tangent", variant, find, ("lda",), own_bands_hz=tuple(bands_hz))

    wants_rules = options.rules or options.classifier in ("fis", "sdfasart")
    room = options.max_features or (FEW_FEATURES if wants_rules else MAX_FEATURES)
    recipes = [recipe("one band, pooled", (MOTOR_HZ,))]
    if 2 * (len(data.classes) - 1) * len(_THREE_BANDS_HZ) <= room:
        recipes.insert(0, recipe("three bands, pooled", _THREE_BANDS_HZ))
    if room == MAX_FEATURES:
        recipes.append(recipe("three bands, every filter", _THREE_BANDS_HZ, pooled=False))
    return recipes


def find_tangent_filters(
    data: Dataset, bands_hz: Sequence[Band], *, pooled: bool, max_features: int | None = None
) -> FoundFeatures:
    """`pooled` gives two features for each band and discriminant, not one an eigenvector."""
    covariances = [data.covariances(band_pass(band_hz, data.rate_hz)) for band_hz in bands_hz]
    whiteners = [inverse_root(log_mean(matrices)) for matrices in covariances]
    tangents = np.stack(list(map(tangent_matrices, covariances, whiteners)), axis=1)
    parts = []
    for index, (strength, matrices) in enumerate(_discriminants(tangents, data.labels)):
        for band_hz, whitener, matrix in zip(bands_hz, whiteners, matrices, strict=True):
            parts += [
                _Part(index, band_hz, weight, whitener @ q @ whitener, strength * abs(weight))
                for weight, q in _distil(matrix, pooled)
            ]
    parts.sort(key=lambda part: -part.importance)
    parts = [part for part in parts if part.importance > _NEGLIGIBLE * parts[0].importance]
    parts = parts[: min(max_features or MAX_FEATURES, MAX_FEATURES)]
    if not parts:
        raise NothingFoundError("The classes do not differ at all. Check the labels.")

    features = _named(data, [_feature(data, part) for part in parts])
    projection = np.zeros((len(parts), len(data.classes) - 1))
    for row, part in enumerate(parts):
        projection[row, part.discriminant] = part.weight
    # Only the last step is fitted again: the weights of so many features would be overfitted.
    rows = data.rows(features)
    last = fit_lda(rows.features @ projection, rows.labels)
    weights = {f.name: round(part.weight, 3) for f, part in zip(features, parts, strict=True)}
    return FoundFeatures(
        features,
        "learned spatial filters",
        FilterWeights(weights),
        Linear(last.weights @ projection.T, last.bias),
    )


def _discriminants(tangents: Floats, labels: Ints) -> list[tuple[float, Floats]]:
    """The teacher's n_classes − 1 directions, each with its strength and one B a band."""
    vectors = tangents.reshape(len(tangents), -1)
    # The weights lie in the span of the trials, which with many electrodes is far smaller.
    _, _, basis = np.linalg.svd(vectors, full_matrices=False)
    teacher = LogisticRegression(C=_INVERSE_PENALTY, class_weight="balanced", max_iter=1000)
    weights = teacher.fit(vectors @ basis.T, labels).coef_ @ basis
    _, strengths, directions = np.linalg.svd(weights, full_matrices=False)
    shaped = directions.reshape(-1, *tangents.shape[1:])
    return list(zip(strengths.tolist(), shaped, strict=True))[: labels.max()]


def _distil(matrix: Floats, pooled: bool) -> list[tuple[float, Floats]]:
    """Pairs of a weight and a Q of trace 1, whose weighted sum is `matrix`."""
    values, vectors = np.linalg.eigh(matrix)
    groups = [values > 0, values < 0] if pooled else list(np.diag(values != 0))
    pairs = []
    for group in filter(np.any, groups):
        weight = float(values[group].sum())
        pairs.append((weight, vectors[:, group] * (values[group] / weight) @ vectors[:, group].T))
    return pairs


def _feature(data: Dataset, part: _Part) -> BandPower:
    band, q = band_pass(part.band_hz, data.rate_hz), (part.q + part.q.T) / 2
    return BandPower("", part.band_hz, data.path.window_hops, band, q)


def _named(data: Dataset, features: Sequence[BandPower]) -> tuple[BandPower, ...]:
    """Each after the electrode at which its pattern peaks. Its weights may peak far from there."""
    peaks = [data.electrodes[pattern.argmax()] for pattern in scalp_patterns(data, features)]
    return tuple(
        replace(feature, name=f"filter {number} ({peak}) {band_name(feature.band_hz)}")
        for number, (feature, peak) in enumerate(zip(features, peaks, strict=True), 1)
    )
