"""Receivers that keep what an output is told."""

import os
import tty
from contextlib import contextmanager, suppress

from rolandic.edge.outputs.output import Output


class Probe(Output):
    """Keeps every update. `on_send` can make it slow or faulty."""

    name = "probe"

    def __init__(self, backlog=10_000, on_send=lambda update: None):
        self.backlog = backlog
        self.updates = []
        self.closed = False
        self._on_send = on_send

    def send(self, update):
        self._on_send(update)
        self.updates.append(update)

    def close(self):
        self.closed = True

    @property
    def state(self):
        return self.updates[-1].state if self.updates else None


@contextmanager
def microcontroller(link):
    """A serial port at the path `link`. Gives a function that lists the frames so far."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    link.symlink_to(os.ttyname(slave))
    received = bytearray()

    def frames():
        with suppress(BlockingIOError):
            while True:
                received.extend(os.read(master, 4096))
        return [bytes(received[at : at + 7]) for at in range(0, len(received) - 6, 7)]

    try:
        yield frames
    finally:
        link.unlink()
        os.close(master)
        os.close(slave)
