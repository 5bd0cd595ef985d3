"""Counting a fault without filling the log with it."""

import logging
import math
import time

log = logging.getLogger(__name__)

_QUIET_S = 60.0


class Tally:
    """Warns of the first, and then at most once a minute. `warning` takes the total."""

    def __init__(self, warning: str) -> None:
        self.total = 0
        self._warning = warning
        self._warned_at = -math.inf

    def add(self, count: int) -> None:
        self.total += count
        now = time.monotonic()
        if count and now - self._warned_at >= _QUIET_S:
            self._warned_at = now
            log.warning(self._warning, self.total)
