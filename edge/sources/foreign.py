"""A stream from another program or device, whose rate may not be the one that is stated."""

import logging
from collections.abc import Sequence

from rolandic.edge.full_scale import WIDEST_UV
from rolandic.edge.sources.board import BoardSource

log = logging.getLogger(__name__)

MAX_CHANNELS, MAX_RATE_HZ = 512, 20_000
SETTLE_S, MEASURE_S = 0.5, 3.0
_PAUSE_S = 1.5
_RATE_TOLERANCE = 0.1


class PaceWatch:
    """Measures how fast samples come, over a few seconds at a time."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self.complaint: str | None = None
        """What is wrong with the last rate that was measured."""
        self._name, self._rate_hz = name, rate_hz
        self._arrived_s = self._since_s = float("-inf")
        self._n_samples = 0
        self._has_warned = False

    def arrived(self, n_samples: int, now_s: float) -> None:
        if now_s - self._arrived_s > _PAUSE_S:  # The first samples may have lain waiting.
            self._since_s, self._n_samples = now_s + SETTLE_S, 0
        elif self._arrived_s < self._since_s <= now_s:
            self._since_s = now_s
        elif now_s > self._since_s:
            self._n_samples += n_samples
        self._arrived_s = now_s
        if now_s - self._since_s >= MEASURE_S:
            self._judge(self._n_samples / (now_s - self._since_s))
            self._since_s, self._n_samples = now_s, 0

    def _judge(self, measured_hz: float) -> None:
        was_wrong, self.complaint = self.complaint is not None, None
        if abs(measured_hz / self._rate_hz - 1) > _RATE_TOLERANCE:
            self.complaint = (
                f"{self._name} gives about {measured_hz:.0f} samples a second, not "
                f"{self._rate_hz:g}. A model needs the true rate, so correct the sender or "
                "--rate, or use a faster link."
            )
            if was_wrong and not self._has_warned:  # Once may be a hiccup.
                self._has_warned = True
                log.warning("%s", self.complaint)


class ForeignSource(BoardSource):
    """Has a board's losses, silence and reconnection, and also watches its pace."""

    @property
    def largest_uv(self) -> float:
        """Its gain is not known. An electrode on a lower rail is still found, as a flat one."""
        return WIDEST_UV

    def start(self, needed_channels: Sequence[int] | None = None) -> None:
        self.pace = PaceWatch(self.name, self.rate_hz)
        super().start(needed_channels)

    def _look(self) -> float:
        tail = self._queue.tail
        now_s = super()._look()
        if self._queue.tail > tail:
            self.pace.arrived(self._queue.tail - tail, now_s)
        return now_s
