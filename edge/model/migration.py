"""Older model files, brought up to today's format."""

from dataclasses import asdict
from typing import Any

from rolandic.edge.model.checks import InvalidModelError
from rolandic.edge.model.commands import CommandRule
from rolandic.edge.model.gate import SHORTED_UV

_STEP_IN_FLAT_LIMITS = 2000
"""Version 1 set `flat_uv` from the usual step between samples. It is all that gives the scale."""


def from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """The scores on clean signal stay as they were, and so do the dwell and the refractory time.

    The file says nothing of rest, or of how alike its electrodes are. So the model gets no
    detector, and of signal that is no EEG it can tell only shorted inputs.
    """
    try:
        n_electrodes, adaptation = len(content["electrodes"]), content["adaptation"]
        step_uv = _STEP_IN_FLAT_LIMITS * float(content["gate"]["flat_uv"])
        gate = content["gate"] | {
            "least_window_hops": None,
            "start_rms_uv": min(100 * step_uv, 1e12),
            "eeg": {
                "quiet_uv": [min(step_uv / 5, SHORTED_UV)] * n_electrodes,
                "partners": [0] * n_electrodes,
                "correlations": [0.0] * n_electrodes,
                "smoothing_rate": 1 / 8,
            },
            "hum_uv": 0.0,
        }
        if adaptation is not None:
            adaptation = adaptation | {"per_band": False, "rest_classes": []}
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InvalidModelError("its electrodes, gate or adaptation are missing or wrong") from None
    return content | {"gate": gate, "adaptation": adaptation, "commands": asdict(CommandRule())}
