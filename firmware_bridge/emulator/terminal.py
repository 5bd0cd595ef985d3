"""The pseudo-terminal that stands in for the dongle's USB port."""

import os
import re
import select
from contextlib import suppress
from pathlib import Path

from rolandic.firmware_bridge.errors import BridgeError


class Terminal:
    """Plugged in when it is made. With a `link`, it has the same name each time."""

    def __init__(self, link: Path | None) -> None:
        if not hasattr(os, "openpty"):
            raise BridgeError("The emulator needs a pseudo-terminal. Use Linux, macOS or WSL.")
        if link and os.path.lexists(link) and not _is_link_to_terminal(link):
            raise BridgeError(f"{link} exists already. Give the emulator's link another path.")
        import tty

        # The host's end is kept open too, or this end would fail whenever no program had it.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self._device = Path(os.ttyname(self._far))
        self._link = link
        self.port = str(link or self._device)
        self.unsent = bytearray()
        if link:
            self._point(link)

    def exchange(self, timeout_s: float) -> bytes:
        """Send what the host has room for, and wait for a command or for more room."""
        self._flush()
        writers = [self._near] if self.unsent else []
        readable, _, _ = select.select([self._near], writers, [], timeout_s)
        self._flush()
        return os.read(self._near, 4096) if readable else b""

    def close(self) -> None:
        with suppress(OSError):
            if self._link and self._link.readlink() == self._device:
                self._link.unlink()
        os.close(self._near)
        os.close(self._far)

    def _flush(self) -> None:
        if self.unsent:
            with suppress(BlockingIOError):
                del self.unsent[: os.write(self._near, self.unsent)]

    def _point(self, link: Path) -> None:
        try:
            link.unlink(missing_ok=True)
            link.symlink_to(self._device)
        except OSError as error:
            self.close()
            raise BridgeError(f"Cannot make the link {link}: {error.strerror}.") from error


def _is_link_to_terminal(path: Path) -> bool:
    """Whether it is the kind of link that an emulator leaves, on Linux or on macOS."""
    return path.is_symlink() and bool(re.fullmatch(r"/dev/(pts/|ttys)\d+", str(path.readlink())))
