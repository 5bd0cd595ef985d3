"""A few bins of each electrode's spectrum, chosen as in the GMDH paper."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from rolandic.edge.arrays import Floats
from rolandic.edge.model import BandPower, Feature, SpectralBin
from rolandic.train.common.found import FoundFeatures, NothingFoundError
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.filters import band_name, band_pass
from rolandic.train.data.scalp import derive_channels
from rolandic.train.methods.gmdh.search import DEFAULT_FEATURES, select_features
from rolandic.train.methods.recipe import Recipe
from rolandic.train.options import Options

FREQUENCIES_HZ = range(8, 31, 2)
FEWEST_FEATURES = 3
_WINDOW_S = 1.0
_SEGMENT_S = 0.5


def plan(data: Dataset, options: Options) -> list[Recipe]:
    # S-dFasArt judges the subsets only where it is to run them, as it is much slower than LDA.
    is_art = options.classifier in ("sdfasart", "auto")
    find = partial(
        find_bins,
        candidates=options.candidates,
        criterion=options.criterion,
        search=options.search,
        reference=options.reference,
        max_features=options.max_features,
        judge=None if is_art else LinearDiscriminantAnalysis("lsqr", 0.05),
    )
    classifiers = ("sdfasart", "lda") if is_art else ("lda",)
    may_adapt = options.candidates == "bands"
    return [Recipe("gmdh", options.candidates, find, classifiers, may_adapt=may_adapt)]


def find_bins(
    data: Dataset,
    *,
    candidates: str,
    criterion: str,
    search: str,
    reference: str,
    max_features: int | None,
    judge: Any = None,
) -> FoundFeatures:
    """`candidates` are `bins` or `bands`. `judge` is the search's classifier, if not S-dFasArt."""
    reference = "laplacian" if reference == "auto" else reference
    make = _spectral_bin if candidates == "bins" else _narrow_band
    # Frequency by frequency, so that each filter is run once.
    features = [
        make(data, channel, weights, float(frequency_hz))
        for frequency_hz in FREQUENCIES_HZ
        for channel, weights in derive_channels(data.electrodes, reference).items()
    ]
    if not features:
        raise NothingFoundError(f"These electrodes form no {reference} channel. Drop --reference.")
    rows = data.rows(features)
    if judge is not None:  # Only S-dFasArt, with its memory, needs every hop.
        rows = rows.thinned()
    selection = select_features(
        rows.features,
        rows.labels,
        rows.recordings,
        criterion,
        search,
        classifier=judge,
        max_features=max_features or DEFAULT_FEATURES,
        min_features=FEWEST_FEATURES,
    )
    searched = selection.named([feature.name for feature in features])
    return FoundFeatures(
        tuple(features[index] for index in selection.selected), reference, searched
    )


def _window_hops(data: Dataset) -> int:
    return min(round(_WINDOW_S * data.rate_hz / data.path.hop_samples), data.path.window_hops)


def _spectral_bin(data: Dataset, channel: str, weights: Floats, frequency_hz: float) -> Feature:
    """Half-second segments that overlap by about half, as many as the window holds."""
    hop_samples = data.path.hop_samples
    window_samples = _window_hops(data) * hop_samples
    segment_samples = min(round(_SEGMENT_S * data.rate_hz), window_samples)
    stride_hops = max(round(segment_samples / 2 / hop_samples), 1)
    segments = 1 + (window_samples - segment_samples) // (stride_hops * hop_samples)
    name = f"{channel} {frequency_hz:g} Hz"
    return SpectralBin(name, frequency_hz, segment_samples, stride_hops, segments, weights)


def _narrow_band(data: Dataset, channel: str, weights: Floats, frequency_hz: float) -> Feature:
    band_hz = frequency_hz - 1, frequency_hz + 1
    band, q = band_pass(band_hz, data.rate_hz), np.outer(weights, weights)
    return BandPower(f"{channel} {band_name(band_hz)}", band_hz, _window_hops(data), band, q)
