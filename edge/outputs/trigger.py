"""From labels, which come and go, to commands that something can act on."""

import math

DEFAULT_DWELL_S = 0.5
DEFAULT_REFRACTORY_S = 1.0


class Trigger:
    """A label fires once it has lasted `dwell_s`, and `refractory_s` after the last firing.

    It is then the command until the label changes. Time is counted in samples.
    """

    def __init__(self, rate_hz: float, dwell_s: float, refractory_s: float) -> None:
        self.command: str | None = None
        self._dwell_samples = dwell_s * rate_hz
        self._refractory_samples = refractory_s * rate_hz
        self._label: str | None = None
        self._label_since = 0
        self._fired_at = -math.inf

    def step(self, sample: int, label: str | None) -> str | None:
        """The command after this decision."""
        if label != self._label:
            self._label, self._label_since, self.command = label, sample, None
        if (
            label != self.command
            and sample - self._label_since >= self._dwell_samples
            and sample - self._fired_at >= self._refractory_samples
        ):
            self.command, self._fired_at = label, sample
        return self.command

    def release(self) -> None:
        """Drop the command. The next one must dwell afresh."""
        self._label = self.command = None
