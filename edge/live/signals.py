"""Ending a loop cleanly when the user or the system says so."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Ctrl-Z is among them because a suspended run would leave its pins as they were.
_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Ctrl-C, SIGTERM or a closed terminal ends the block. A second cannot cut its clean-up."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for ending in signal.Signals:
            under_nohup = ending.name == "SIGHUP" and signal.getsignal(ending) == signal.SIG_IGN
            if ending.name in _ENDINGS and not under_nohup:
                previous[ending] = signal.signal(ending, interrupt)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for ending, handler in previous.items():
            signal.signal(ending, handler)
