"""An emulated device that prints rows of numbers, on a pseudo-terminal."""

import os
import threading
import tty
from contextlib import closing, contextmanager, suppress


class RowDevice:
    def __init__(self, link):
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._far))

    @contextmanager
    def repeating(self, text):
        """Print this up to 100 times a second, whether or not anything reads it."""
        done = threading.Event()

        def repeat():
            while not done.wait(0.01):
                with suppress(BlockingIOError):
                    os.write(self._near, text.encode())

        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def close(self):
        os.close(self._near)
        os.close(self._far)


def row_device(link):
    """The device, with a symbolic link to its port. Leaving it unplugs it."""
    return closing(RowDevice(link))
