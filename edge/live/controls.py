"""What a wearer can ask for, at the keyboard or on the page."""

import os
import re
import select
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

START, PAUSE, STRIKE = REQUESTS = ("start", "pause", "strike")

# Neither Space nor an arrow, since `--output keys:` may be pressing those in this very terminal.
_KEYS = {"\n": START, "\r": START, "p": PAUSE, "x": STRIKE}
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*|O)[@-~]")


def has_keyboard() -> bool:
    """Whether standard input is a terminal that is ours to read. After `&` it is the shell's."""
    with suppress(OSError, ValueError, AttributeError):
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return False


class Controls:
    """Any thread may ask. The loop that reads the signal takes the requests."""

    def __init__(self) -> None:
        self._requests: deque[str] = deque(maxlen=16)
        self._keyboard: int | None = None

    def ask(self, request: str) -> None:
        self._requests.append(request)

    def take(self) -> str | None:
        """The oldest request, without waiting for one."""
        if self._keyboard is not None and select.select([self._keyboard], [], [], 0)[0]:
            with suppress(OSError):  # The terminal has closed.
                typed = os.read(self._keyboard, 1024).decode(errors="ignore")
                keys = _ESCAPE_SEQUENCE.sub("", typed).lower()
                self._requests.extend(_KEYS[key] for key in keys if key in _KEYS)
        return self._requests.popleft() if self._requests else None

    @contextmanager
    def reading_keys(self) -> Iterator[None]:
        """Keys count as they are pressed, and are not echoed. Ctrl-C works as ever."""
        import termios
        import tty

        self._keyboard = descriptor = sys.stdin.fileno()
        mode = termios.tcgetattr(descriptor)
        try:
            tty.setcbreak(descriptor)
            yield
        finally:
            self._keyboard = None
            with suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSAFLUSH, mode)
