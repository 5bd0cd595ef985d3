"""How old a chunk is when it is read, going by the clock and the count of samples alone."""

_BEHIND_S = 0.25
_WAITS_TO_BE_SURE = 3


class Lag:
    """Time that passes adds to the lag, and signal that is read takes from it.

    A read that had to wait shows that nothing lay waiting, and the count starts afresh, so that
    the drift between the board's clock and the host's never adds up. After a stall one such read
    is no proof, since the driver may be slow to hand over its backlog.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._waits_while_behind = 0

    def add(self, elapsed_s: float, waited_s: float, signal_s: float) -> None:
        """A read took `waited_s`, ended `elapsed_s` after the last, and spanned `signal_s`."""
        self.seconds = max(0.0, self.seconds + elapsed_s - signal_s)
        had_to_wait = 0 < signal_s < 2 * waited_s
        is_behind = self.seconds > _BEHIND_S
        self._waits_while_behind = self._waits_while_behind + had_to_wait if is_behind else 0
        if had_to_wait and (not is_behind or self._waits_while_behind >= _WAITS_TO_BE_SURE):
            self.seconds = max(0.0, waited_s - signal_s)
