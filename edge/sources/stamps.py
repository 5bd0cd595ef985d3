"""Finding lost samples from a stream's time stamps."""

from collections.abc import Iterable, Iterator

_EVEN_S = 2.0
_TOLERANCE_SAMPLES = 0.02
_LONGEST_LOSS_S = 60.0


class StampWatch:
    """Believes stamps only while they are even, as those made from a device's counter are.

    Many senders, the OpenBCI GUI among them, stamp samples as they send them. A long step is then
    only a late chunk, and losses are left for the clock to find.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last_s = float("nan")
        self._n_even = 0

    def losses(self, stamps_s: Iterable[float]) -> Iterator[tuple[int, int]]:
        """The index of each stamp that follows a loss, and how many samples that took."""
        for index, stamp_s in enumerate(stamps_s):
            step_s, self._last_s = stamp_s - self._last_s, stamp_s
            step = step_s * self._rate_hz
            is_even = 0.5 < step < _LONGEST_LOSS_S * self._rate_hz and (
                abs(step - round(step)) < _TOLERANCE_SAMPLES
            )
            if not is_even:
                self._n_even = 0
            elif round(step) == 1:
                self._n_even += 1
            elif self._n_even >= _EVEN_S * self._rate_hz:
                yield index, round(step) - 1
