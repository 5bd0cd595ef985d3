"""Causal filters, as the decoder will run them."""

from functools import cache

import numpy as np
from scipy import signal

from rolandic.edge.arrays import Floats
from rolandic.edge.hum import MAINS_HZ
from rolandic.edge.model import Filter, Fir, Sos

Band = tuple[float, float]
MU_HZ: Band = (8.0, 13.0)
BETA_HZ: Band = (13.0, 30.0)
MOTOR_HZ: Band = (8.0, 30.0)
_HARMLESS_GAIN = 1e-4
"""It leaves 0.1 µV of a millivolt of hum."""
_NOTCH_WIDTH_HZ = 15.0
"""Wide, so that it is still deep when the grid's frequency has wandered."""


@cache
def band_pass(band_hz: Band, rate_hz: float) -> Sos:
    """A Butterworth filter. Narrow bands get a lower order, which halves their ringing."""
    order = 2 if band_hz[1] - band_hz[0] < 4 else 4
    sections = signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos")
    return _notched(Sos(sections), rate_hz)


def without_hum(band: Filter, rate_hz: float) -> Filter:
    """The filter, changed as little as it takes to stop both mains frequencies."""
    if isinstance(band, Sos):
        return _notched(band, rate_hz)
    # The nearest taps whose response, and its slope, are zero there.
    time = np.arange(len(band.taps)) - (len(band.taps) - 1) / 2
    phases = 2 * np.pi * np.outer([hz for hz in MAINS_HZ if hz < rate_hz / 2], time) / rate_hz
    tones = np.vstack([np.cos(phases), np.sin(phases)])
    tones = np.vstack([tones, tones * time])
    if not 0 < 2 * len(tones) <= len(time):
        return band
    return Fir(band.taps - tones.T @ np.linalg.lstsq(tones.T, band.taps, rcond=None)[0])


def _notched(band: Sos, rate_hz: float) -> Sos:
    notches = [
        np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=rate_hz))
        for hz in MAINS_HZ
        if hz < rate_hz / 2
        and abs(signal.sosfreqz(band.sections, [hz], fs=rate_hz)[1][0]) > _HARMLESS_GAIN
    ]
    return Sos(np.vstack([band.sections, *notches]))


def apply_filter(band: Filter, samples: Floats, axis: int = 0) -> Floats:
    """Filter from rest."""
    if isinstance(band, Sos):
        return np.asarray(signal.sosfilt(band.sections, samples, axis=axis))
    last = np.moveaxis(samples, axis, -1)
    taps = band.taps.reshape(*[1] * (last.ndim - 1), -1)
    full: Floats = signal.oaconvolve(last, taps, axes=-1)
    return np.moveaxis(full[..., : last.shape[-1]], -1, axis)


def band_name(band_hz: Band) -> str:
    return f"{band_hz[0]:g}-{band_hz[1]:g} Hz"
