"""What a model keeps for its report, so that the report needs no recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import signal, stats

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.model import BandPower, Feature, Filter
from rolandic.edge.model.features import POWER_FLOOR
from rolandic.train.common.statistics import (
    centre_by_recording,
    f_statistic,
    log_mean,
    matrix_function,
)
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.filters import Band, band_pass
from rolandic.train.validation.cross_validation import Candidate
from rolandic.train.validation.metrics import balanced_accuracy, decide, error_reject_curve

TIME_STEP_S = 0.25
_HIGHEST_SPECTRUM_HZ = 45
_EYES_HZ, _MUSCLES_HZ = (1.0, 4.0), (35.0, 45.0)
_ELSEWHERE = {
    "the eyes": ("Fp", "AF", "F7", "F8"),
    "the jaw or temple muscles": ("T7", "T8", "T9", "T10", "FT"),
    "visual alpha": ("O", "PO", "I"),
}


def patterns(data: Dataset, features: Sequence[Feature]) -> dict[str, Floats]:
    """For each feature, how strongly the change that it measures shows on each electrode, 0 to 1.

    This is Haufe's activation pattern, CF, with C the difference between the classes in which the
    feature is highest and lowest. A filter's own weights F also cancel noise, and would mislead.
    """
    colouring = np.eye(len(data.electrodes))
    if data.adapts:
        colouring = matrix_function(data.usual_covariance(data.path.band), np.sqrt)
    by_band: dict[bytes, Floats] = {}
    result = {}
    for feature in features:
        band, factor = _band_of(feature, data.rate_hz), feature.spatial_filters()
        if band.key not in by_band:
            by_class = (data.covariances(band)[data.labels == c] for c in range(len(data.classes)))
            by_band[band.key] = np.array(list(map(log_mean, by_class)))
        means = by_band[band.key]
        powers = np.tensordot(means, factor @ factor.T)
        change = means[powers.argmax()] - means[powers.argmin()]
        strength = np.linalg.norm(colouring @ change @ factor, axis=1)
        result[feature.name] = strength / max(strength.max(), POWER_FLOOR)
    return result


def class_spectra(data: Dataset) -> dict[str, Any]:
    """Each electrode's spectrum in dB of µV²/Hz: for each class, the mean over its trials."""
    length = min(round(data.rate_hz), data.path.window_hops * data.path.hop_samples)
    spectra = []
    for session, trials in replace(data, adapts=False).sessions():
        for trial in trials:
            samples = session.trial_signal(trial)
            samples = np.pad(samples, ((0, max(length - len(samples), 0)), (0, 0)))
            hz, density = signal.welch(samples, data.rate_hz, nperseg=length, axis=0)
            spectra.append(10 * np.log10(density + POWER_FLOOR))
    shown = (hz >= 2) & (hz <= _HIGHEST_SPECTRUM_HZ)
    by_trial = np.array(spectra)[:, shown]
    means = np.array([by_trial[data.labels == c].mean(axis=0) for c in range(len(data.classes))])
    decibels = {name: means[..., i].round(2).tolist() for i, name in enumerate(data.electrodes)}
    return {"frequencies_hz": hz[shown].round(2).tolist(), "decibels": decibels}


def suspicions(data: Dataset, features: Sequence[Feature]) -> list[str]:
    """Signs that the classes are told apart by eyes or muscles, and not by motor rhythms."""
    rows = data.rows(features)
    by_trial = np.array(
        [rows.features[rows.blocks == b].mean(axis=0) for b in np.unique(rows.blocks)]
    )
    labels = rows.labels[np.unique(rows.blocks, return_index=True)[1]]
    best = features[int(f_statistic(by_trial, labels).argmax())]
    warnings = []

    peak = data.electrodes[patterns(data, [best])[best.name].argmax()]
    for source, prefixes in _ELSEWHERE.items():
        if peak.startswith(prefixes):
            warnings.append(f"The strongest feature shows most at {peak}, as {source} would.")
    rhythm = max(_effect(data, best, band_hz) for band_hz in ((8.0, 13.0), (13.0, 30.0)))
    significant = stats.f.isf(0.001, len(data.classes) - 1, max(len(labels) - len(data.classes), 1))
    for source, band_hz in ("eye movement", _EYES_HZ), ("muscle tension", _MUSCLES_HZ):
        if band_hz[1] < data.rate_hz / 2 and _effect(data, best, band_hz) > max(
            0.8 * rhythm, significant
        ):
            warnings.append(
                f"The classes differ as much at {band_hz[0]:g}-{band_hz[1]:g} Hz as in the motor "
                f"rhythms, which is the mark of {source}."
            )
    remedy = (
        " The model may not be decoding imagery. Keep eyes, jaw and hands still, and record again."
    )
    return [warning + remedy for warning in warnings]


def time_course(data: Dataset, candidate: Candidate) -> dict[str, list[float]]:
    """Cross-validated accuracy at each step of time after the cue: the A_k of FuRIA's eq. 16."""
    times_s, scores, labels = _hops(data, candidate)
    steps = np.floor(times_s / TIME_STEP_S)
    full = [s for s in np.unique(steps) if len(set(labels[steps == s])) == len(data.classes)]
    accuracies = [balanced_accuracy(labels[steps == s], decide(scores[steps == s])) for s in full]
    return {
        "times_s": [(step + 0.5) * TIME_STEP_S for step in map(float, full)],
        "accuracies": np.round(accuracies, 3).tolist(),
    }


def rejection_curve(data: Dataset, candidate: Candidate) -> dict[str, list[float]]:
    """Cross-validated error of single hops, as more of the least confident are rejected."""
    _, scores, labels = _hops(data, candidate)
    rejected, errors = error_reject_curve(scores.max(axis=1), 1.0 * (decide(scores) != labels))
    shares = np.linspace(0, 0.9, 19)
    return {
        "rejected": shares.round(2).tolist(),
        "errors": np.interp(shares, rejected, errors).round(3).tolist(),
    }


def _hops(data: Dataset, candidate: Candidate) -> tuple[Floats, Floats, Ints]:
    times_s, scores = (np.concatenate(parts) for parts in zip(*candidate.trials, strict=True))
    return times_s, scores, np.repeat(data.labels, [len(t.times_s) for t in candidate.trials])


def _effect(data: Dataset, feature: Feature, band_hz: Band) -> float:
    """The F statistic of the feature's spatial filter in another band."""
    factor = feature.spatial_filters()
    powers = np.tensordot(data.covariances(band_pass(band_hz, data.rate_hz)), factor @ factor.T)
    logs = np.log(np.maximum(powers, POWER_FLOOR))
    return float(f_statistic(centre_by_recording(logs, data.labels, data.recordings), data.labels))


def _band_of(feature: Feature, rate_hz: float) -> Filter:
    if isinstance(feature, BandPower):
        return feature.filter
    return band_pass((feature.frequency_hz - 1, feature.frequency_hz + 1), rate_hz)
