"""The field's usual pipelines, on trials that are cut and filtered as ours are."""

import mne
import numpy as np
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

RECENTRING_WINDOW_S, RECENTRING_MEMORY_S = 2, 60
MOTOR_HZ = (8, 30)


def csp_lda():
    mne.set_log_level("error")
    return make_pipeline(mne.decoding.CSP(6, reg="oas"), LinearDiscriminantAnalysis())


def tangent_space():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


def select_electrodes(train, count):
    """The columns that pyRiemann keeps, from a list of (trials, classes)."""
    trials, classes = (np.concatenate(part) for part in zip(*train, strict=True))
    return ElectrodeSelection(count).fit(Covariances("oas").transform(trials), classes).subelec_


def tangent_bank(n_bands):
    """It takes (n_trials, n_bands, n_channels, n_samples)."""
    bands = [
        make_pipeline(
            FunctionTransformer(np.take, kw_args={"indices": band, "axis": 1}),
            Covariances("oas"),
            TangentSpace(),
        )
        for band in range(n_bands)
    ]
    return make_pipeline(make_union(*bands), LogisticRegression(C=0.1, max_iter=1000))


def band_passed(recording, band_hz=MOTOR_HZ):
    """(n_channels, n_samples)"""
    band = signal.butter(4, band_hz, "bandpass", fs=recording.rate_hz, output="sos")
    return signal.sosfilt(band, recording.samples_uv - recording.samples_uv[0], axis=0).T


def epochs(recording, markers, window_s, recentred=False, band_hz=MOTOR_HZ):
    """Trials (n_trials, n_channels, n_samples) in a band, filtered causally, and their classes."""
    rate_hz, samples = recording.rate_hz, recording.samples_uv
    filtered = band_passed(recording, band_hz)
    start, stop = (round(time_s * rate_hz) for time_s in window_s)
    events = [
        e for e in recording.events if e.marker in markers and e.sample + stop <= len(samples)
    ]
    trials = np.array([filtered[:, e.sample + start : e.sample + stop] for e in events])
    if recentred:
        size = round(RECENTRING_WINDOW_S * rate_hz)
        whiteners = running_whiteners(filtered, size)
        trials = whiteners[[(e.sample + stop) // size - 1 for e in events]] @ trials
    return trials, np.array([markers[event.marker] for event in events])


def bank_epochs(recording, markers, window_s, bands_hz):
    """As `tangent_bank` takes them, each band re-centred."""
    by_band = [epochs(recording, markers, window_s, True, band_hz) for band_hz in bands_hz]
    return np.stack([trials for trials, _ in by_band], axis=1), by_band[0][1]


def running_whiteners(filtered, size):
    """After each `size` samples: the inverse root of the running geometric mean of covariances."""
    blocks = np.array(
        [filtered[:, i : i + size] for i in range(0, filtered.shape[1] - size + 1, size)]
    )
    means = []
    for count, covariance in enumerate(Covariances("oas").transform(blocks), 1):
        rate = max(1 / count, RECENTRING_WINDOW_S / RECENTRING_MEMORY_S)
        means.append(geodesic_riemann(means[-1], covariance, rate) if means else covariance)
    return invsqrtm(np.array(means))


def predict(pipeline, train, test):
    """Fit on a list of (trials, classes), and give the test's true classes and the guesses."""
    pipeline.fit(*(np.concatenate(part) for part in zip(*train, strict=True)))
    return test[1], pipeline.predict(test[0])
