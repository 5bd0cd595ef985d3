"""The signal on which the samples of trained models were scored. It must never change."""

import numpy as np


def sample_signal(model):
    """Two minutes of tones that the electrodes share, on one of which the mu band fades halfway."""
    time_s = np.arange(round(120 * model.rate_hz))[:, np.newaxis] / model.rate_hz
    tones_hz = 7 + 24 * (np.arange(60) * 0.618034 % 1)
    tones = np.sin(2 * np.pi * tones_hz * time_s + np.arange(60) ** 2)
    electrodes = np.arange(len(model.electrodes))
    mixing = 1.5 + np.sin(np.outer(np.arange(60) ** 2, electrodes + 1))
    faded = np.where((time_s > 60) & (electrodes == 0), 0.4, 0)
    return 30_000 + tones @ mixing - faded * ((tones * (tones_hz < 13)) @ mixing)
