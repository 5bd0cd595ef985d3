"""From the teacher to features.

The teacher scores a covariance C by ⟨B, log(WCW)⟩. Near the centre, where WCW ≈ I, that is close
to Σ λ log vᵀWCWv over B's eigenvalues and eigenvectors: a weighted sum of log band powers. To the
same order, all positive λ can be pooled into one feature and all negative λ into another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.defaults import MOTOR_HZ
from rolandic.edge.model import BandPower, Linear
from rolandic.edge.model.checks import MAX_FEATURES
from rolandic.edge.model.features import POWER_FLOOR
from rolandic.edge.model.findings import FilterWeights
from rolandic.train.classifiers.discriminants import fit_lda
from rolandic.train.common.found import FoundFeatures, NothingFoundError
from rolandic.train.common.statistics import (
    inverse_root,
    log_mean,
    matrix_function,
    tangent_matrices,
)
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.filters import MU_HZ, Band, band_name
from rolandic.train.data.patterns import scalp_patterns
from rolandic.train.methods.recipe import FEW_FEATURES, Recipe, count_electrodes
from rolandic.train.methods.tangent.priors import electrode_says, expected_weights
from rolandic.train.methods.tangent.teacher import fit_teacher
from rolandic.train.options import Options

_THREE_BANDS_HZ = (MU_HZ, (13.0, 20.0), (20.0, 30.0))
_SIX_BANDS_HZ = tuple((low_hz, low_hz + 4.0) for low_hz in (8.0, 12.0, 16.0, 20.0, 24.0, 28.0))
_FEWEST_FOR_THREE_BANDS = 4
_MOST_ELECTRODES_FOR_SIX_BANDS = 4
"""So few leave little to learn in space, and trials enough to learn finer bands."""
_NEGLIGIBLE = 1e-3
_LEAST_DIRECTION = 0.4
"""Of the strongest of its sign."""
_LEAST_POWER = 1e-7
_RIDGE = 0.003
"""On the weights of log powers, whose variances are a few hundredths."""


class _Part(NamedTuple):
    """One feature to be, and how much of the teacher it holds."""

    band_hz: Band
    q: Floats
    importance: float
    log_powers: Floats
    """In each trial."""


def plan(data: Dataset, options: Options) -> list[Recipe]:
    wants_rules = options.rules or options.classifier in ("fis", "sdfasart")
    room = options.max_features or (FEW_FEATURES if wants_rules else MAX_FEATURES)
    find = partial(find_tangent_filters, max_features=min(room, MAX_FEATURES))
    one_band = Recipe("tangent", "one band", partial(find, bands_hz=[MOTOR_HZ]), ("lda", "fis"))
    if room < _FEWEST_FOR_THREE_BANDS:
        return [one_band]
    is_fine = (
        count_electrodes(data, options) <= _MOST_ELECTRODES_FOR_SIX_BANDS
        and room == MAX_FEATURES
        and data.rate_hz > 2.5 * _SIX_BANDS_HZ[-1][1]
    )
    name, bands_hz = ("six bands", _SIX_BANDS_HZ) if is_fine else ("three bands", _THREE_BANDS_HZ)
    bank = Recipe(
        "tangent", name, partial(find, bands_hz=bands_hz), ("lda",), own_bands_hz=bands_hz
    )
    if wants_rules:  # They are easier to read on fewer features.
        return [one_band, bank]
    return [bank] if options.budget is None else [bank, one_band]


def find_tangent_filters(
    data: Dataset, bands_hz: Sequence[Band], max_features: int
) -> FoundFeatures:
    """Two features for each band and discriminant, or the few of them that best stand for all."""
    parts, targets = _distil(data, bands_hz)
    if not parts:
        raise NothingFoundError("The classes do not differ at all. Check the labels.")
    log_powers = np.column_stack([part.log_powers for part in parts])
    kept = _choose(log_powers, targets, max_features)
    # Fitted to the teacher's scores. On the labels, so many weights would be overfitted.
    projection, _ = _imitate(log_powers[:, kept], targets)

    features = _named(data, [_feature(data, parts[index]) for index in kept])
    rows = data.rows(features)
    last = fit_lda(rows.features @ projection, rows.labels)
    largest = projection[np.arange(len(kept)), abs(projection).argmax(axis=1)]
    weights = dict(zip([f.name for f in features], largest.round(3).tolist(), strict=True))
    return FoundFeatures(
        features,
        "learned spatial filters",
        FilterWeights(weights),
        Linear(last.weights @ projection.T, last.bias),
    )


def _distil(data: Dataset, bands_hz: Sequence[Band]) -> tuple[list[_Part], Floats]:
    """The parts, most important first, and each trial's place on the teacher's discriminants."""
    covariances = [data.covariances(data.path.band_pass(band_hz)) for band_hz in bands_hz]
    # Copied or average-referenced electrodes leave directions with no signal. Whitening would blow
    # up the rounding there, and the priors would put weight on it.
    live = np.array([_live_projector(matrices.mean(axis=0)) for matrices in covariances])
    whiteners = live @ inverse_root(np.array(list(map(log_mean, covariances)))) @ live
    tangents = np.stack(list(map(tangent_matrices, covariances, whiteners)), axis=1)
    teacher = fit_teacher(
        tangents,
        data.labels,
        expected_weights(data.electrodes, data.classes, bands_hz),
        electrode_says(data.electrodes, data.classes, len(data.trials)),
    )
    teacher = live @ teacher @ live
    _, strengths, directions = np.linalg.svd(teacher.reshape(len(teacher), -1), full_matrices=False)
    discriminants = (strengths[:, np.newaxis] * directions).reshape(teacher.shape)[
        : len(teacher) - 1
    ]

    parts = []
    for matrices, band_hz, whitener, trials in zip(
        discriminants.swapaxes(0, 1), bands_hz, whiteners, covariances, strict=True
    ):
        for importance, pooled in chain.from_iterable(map(_pool, matrices)):
            q = whitener @ pooled @ whitener
            log_powers = np.log(np.einsum("ij,tij->t", q, trials).clip(0) + POWER_FLOOR)
            parts.append(_Part(band_hz, q, importance, log_powers))
    parts.sort(key=lambda part: -part.importance)
    parts = [part for part in parts if part.importance > _NEGLIGIBLE * parts[0].importance]
    return parts, np.einsum("tbij,dbij->td", tangents, discriminants)


def _live_projector(covariance: Floats) -> Floats:
    return matrix_function(covariance, lambda values: 1.0 * (values > _LEAST_POWER * values[-1]))


def _pool(matrix: Floats) -> Iterator[tuple[float, Floats]]:
    """Its positive part and its negative one, each as a size and a Q of trace 1.

    A change in one source's power has rank one, while noise spreads over every direction. So the
    strongest directions are made stronger, and the weak ones dropped.
    """
    values, vectors = np.linalg.eigh(matrix)
    for sizes in filter(np.any, (values.clip(0), (-values).clip(0))):
        kept = sizes >= _LEAST_DIRECTION * sizes.max()
        shares = sizes[kept] ** 2 / (sizes[kept] ** 2).sum()
        yield sizes[kept].sum(), vectors[:, kept] * shares @ vectors[:, kept].T


def _choose(log_powers: Floats, targets: Floats, most: int) -> list[int]:
    """Forward selection, since the largest parts often say the same thing."""
    columns = range(log_powers.shape[1])
    if len(columns) <= most:
        return list(columns)
    kept: list[int] = []
    while len(kept) < most:
        others = [column for column in columns if column not in kept]
        kept.append(min(others, key=lambda c: _imitate(log_powers[:, [*kept, c]], targets)[1]))
    return sorted(kept)


def _imitate(log_powers: Floats, targets: Floats) -> tuple[Floats, float]:
    """Ridge regression's weights, (n_features, n_targets), and its loss."""
    inputs, targets = log_powers - log_powers.mean(axis=0), targets - targets.mean(axis=0)
    gram = inputs.T @ inputs + _RIDGE * len(inputs) * np.eye(inputs.shape[1])
    weights = np.linalg.solve(gram, inputs.T @ targets)
    return weights, float((targets * (targets - inputs @ weights)).sum())


def _feature(data: Dataset, part: _Part) -> BandPower:
    band, q = data.path.band_pass(part.band_hz), (part.q + part.q.T) / 2
    return BandPower("", part.band_hz, data.path.window_hops, band, q)


def _named(data: Dataset, features: Sequence[BandPower]) -> tuple[BandPower, ...]:
    """Each after the electrode at which its pattern peaks. Its weights may peak far from there."""
    peaks = [data.electrodes[pattern.argmax()] for pattern in scalp_patterns(data, features)]
    return tuple(
        replace(feature, name=f"filter {number} ({peak}) {band_name(feature.band_hz)}")
        for number, (feature, peak) in enumerate(zip(features, peaks, strict=True), 1)
    )
