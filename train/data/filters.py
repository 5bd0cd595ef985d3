"""Causal filters, as the decoder will run them."""

from functools import cache

import numpy as np
from scipy import signal

from rolandic.edge.arrays import Floats
from rolandic.edge.model import Filter, Sos

Band = tuple[float, float]
MU_HZ: Band = (8.0, 13.0)
BETA_HZ: Band = (13.0, 30.0)
MOTOR_HZ: Band = (8.0, 30.0)


@cache
def band_pass(band_hz: Band, rate_hz: float) -> Sos:
    """A Butterworth filter. Narrow bands get a lower order, which halves their ringing."""
    order = 2 if band_hz[1] - band_hz[0] < 4 else 4
    return Sos(signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"))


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
