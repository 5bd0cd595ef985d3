"""A band-pass filter that is designed without SciPy."""

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.hum import MAINS_HZ, notch
from rolandic.edge.model import Sos

_ORDER = 4


def band_pass(band_hz: tuple[float, float], rate_hz: float) -> Sos:
    """Butterworth's, by the bilinear transform, with a notch at each mains frequency."""
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    # The low-pass poles above the real axis. Each becomes two, which have conjugates.
    angles = np.pi * (0.5 + (np.arange(_ORDER // 2) + 0.5) / _ORDER)
    shifted = np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(shifted**2 - low * high)
    poles = np.concatenate([shifted + spread, shifted - spread])
    sections = [_section(pole, high - low) for pole in poles]
    notches = [notch(hz, rate_hz) for hz in MAINS_HZ if hz < rate_hz / 2]
    return Sos(np.array(sections + notches))


def _section(pole: complex, width: float) -> Floats:
    """width × s / ((s − pole)(s − its conjugate)), with s = (z − 1)/(z + 1)."""
    digital = (1 + pole) / (1 - pole)
    gain = width / abs(1 - pole) ** 2
    return np.array([gain, 0, -gain, 1, -2 * digital.real, abs(digital) ** 2])
