"""Whether the numbers can be EEG in µV, and which channels carry none."""

from collections.abc import Sequence

import numpy as np

from rolandic.edge.arrays import Floats

# The median change from one sample to the next is 0.3 to 300 µV in EEG, mains hum included.
_STEP_IN_VOLTS = (5e-8, 3e-4)
_STEP_IN_MICROVOLTS = (0.05, 3000.0)
_CYTON_RAIL_UV = 187_500
_GANGLION_RAIL_UV = 15_600
_MAX_SAMPLES_CHECKED = 50_000
_ZERO_UV = 3.0
"""Zero, as nearly as the 16 bits of an EDF can hold it in a Cyton's range."""
_OFFSET_UV = 100.0


def typical_step(samples: Floats) -> float | None:
    """The median change between samples, which ignores offset and drift. None if all is flat."""
    stride = 1 + len(samples) // _MAX_SAMPLES_CHECKED
    medians = []
    for channel in samples.T:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.abs(channel[1::stride] - channel[:-1:stride])
        steps = steps[np.isfinite(steps)]
        if len(steps) and np.mean(steps > 0) > 0.2:  # A dead or railed channel has no say.
            medians.append(np.median(steps[steps > 0]))
    return float(np.median(medians)) if medians else None


def looks_like_volts(samples: Floats, scale: float = 1.0) -> bool:
    """Whether these numbers, times `scale`, are EEG in volts and in no other unit."""
    step = typical_step(samples)
    return step is not None and _STEP_IN_VOLTS[0] < step * scale < _STEP_IN_VOLTS[1]


def begins_with_empty_packet(samples_uv: Floats) -> bool:
    """Whether the first row is the zeros that firmware 3 sends before its first real sample.

    A filtered signal may begin at zero too, but it does not jump from there to an offset.
    """
    first = samples_uv[0]
    is_zero = np.all(first == first[0]) and abs(first[0]) <= (_ZERO_UV if len(first) > 1 else 0)
    return bool(len(samples_uv) > 2 and is_zero and np.any(np.abs(samples_uv[1]) > _OFFSET_UV))


def signal_warnings(samples_uv: Floats, channels: Sequence[str]) -> list[str]:
    """Name the channels with missing samples or no signal, and a scale that cannot be EEG."""
    found: dict[str, list[str]] = {}
    n_missing = 0
    for name, channel in zip(channels, samples_uv.T, strict=True):
        present = channel[~np.isnan(channel)]
        n_missing += len(channel) - len(present)
        for fault in _faults(present, len(channel)):
            found.setdefault(fault, []).append(name)
    warnings = [
        f"{fault.format(n_missing=n_missing)}: {', '.join(names)}."
        for fault, names in found.items()
    ]
    return warnings + _scale_warning(typical_step(samples_uv))


def _faults(present_uv: Floats, n_samples: int) -> list[str]:
    faults = []
    if len(present_uv) < n_samples:
        faults.append("Missing values (empty, NaN or infinite), {n_missing:,} in all, on")
    if len(present_uv) < 2:
        return faults
    size_uv = np.abs(present_uv)
    peak_uv = size_uv.max()
    if peak_uv > _GANGLION_RAIL_UV and np.mean(size_uv >= peak_uv * (1 - 1e-6)) > 0.2:
        faults.append("Railed (at the amplifier's limit) for much of the time")
    elif np.all(present_uv == present_uv[0]):
        faults.append("Flat, with no signal")
    if np.mean(size_uv > 1.1 * _CYTON_RAIL_UV) > 0.5:
        faults.append(
            f"Beyond the ±{_CYTON_RAIL_UV:,} µV that a Cyton measures at its usual gain, so the "
            "scale may be wrong (another gain, or counts for µV)"
        )
    return faults


def _scale_warning(step_uv: float | None) -> list[str]:
    if step_uv is None or _STEP_IN_MICROVOLTS[0] <= step_uv <= _STEP_IN_MICROVOLTS[1]:
        return []
    size, causes = "large", "in nV or raw counts, or the electrodes were loose"
    if step_uv < _STEP_IN_MICROVOLTS[0]:
        size, causes = "small", "in mV or volts, or normalised"
    return [
        f"The scale is too {size} for EEG: the signal moves by {step_uv:.2g} µV a sample, where "
        f"1 to 100 is usual. The values may be {causes}."
    ]
