"""The Cyton through BrainFlow's driver, with the checks that it leaves out."""

import os

import numpy as np
from numpy.typing import NDArray

from rolandic.firmware_bridge import ports
from rolandic.firmware_bridge.brainflow import library
from rolandic.firmware_bridge.cyton.driver import CytonDriver
from rolandic.firmware_bridge.cyton.protocol import COUNTER_PERIOD, Board
from rolandic.firmware_bridge.sample_queue import MAX_BATCH, SampleQueue


class BrainFlowCytonDriver(CytonDriver):
    """BrainFlow reads and writes. The port that first reset the board stays open beside it, unused:
    it holds the lock, and it shows an unplugged dongle, on which BrainFlow spins without a word.
    """

    def __init__(self, board: Board, port: str | None) -> None:
        super().__init__(board, port)
        ids = library.load().BoardIds
        self._board_id = int(ids.CYTON_DAISY_BOARD if board.has_daisy else ids.CYTON_BOARD)

    def fetch(self, quiet: bool) -> None:
        rows = self._session.take(MAX_BATCH - 1)
        if not rows.size and self._dongle.link.is_open:
            ports.check_plugged_in(self._dongle.link)
        self._check.feed(rows[: 1 + self.n_channels].T, quiet and not rows.size)

    def _take_over(self) -> None:
        if os.name != "posix":  # Windows lets a port be opened only once.
            self._dongle.close()
        self._session = library.Session(self.name, self._board_id, serial_port=self._dongle.port)
        self._cleanup.callback(self._session.release)
        self._session.prepare()

    def _ask(self, commands: bytes, n_replies: int) -> bytes:
        return self._session.ask(commands)

    def _start_stream(self) -> None:
        self._check = CounterCheck(self.board, self._queue)
        self._session.start()

    def _stop_stream(self) -> None:
        self._session.stop()
        self._session.ask(b"s")  # Stopping leaves packets in the port, which this reads away.


class CounterCheck:
    """Queues a row only once the next one's counter follows on.

    After a cut packet BrainFlow may make a sample of two halves, and after a lost one it may
    repeat half of a Daisy's. The counter then jumps, so the row before a jump is dropped.
    """

    def __init__(self, board: Board, queue: SampleQueue) -> None:
        self._queue = queue
        self._step = board.packets_per_sample
        self._invalid_start = board.has_daisy
        self._held = np.empty((0, 1 + board.n_channels))
        self._next_counter: int | None = None

    def feed(self, rows: NDArray[np.float64], quiet: bool) -> None:
        """`rows` is (n_samples, 1 + n_channels): the counter, then microvolts."""
        if self._invalid_start and len(rows):
            rows, self._invalid_start = rows[int(rows[0, 0] == 0) :], False
        rows = np.concatenate([self._held, rows])
        self._held = rows[-1:]
        jumps = np.flatnonzero(np.diff(rows[:, 0]) % COUNTER_PERIOD != self._step)
        for run in np.split(rows, jumps + 1):
            self._put(run[:-1])
        if quiet and len(rows) and rows[-1, 0] == self._next_counter:
            self._put(self._held)
            self._held = rows[:0]

    def _put(self, run: NDArray[np.float64]) -> None:
        if not len(run):
            return
        if self._next_counter is not None and run[0, 0] != self._next_counter:
            lost_packets = (int(run[0, 0]) - self._next_counter) % COUNTER_PERIOD
            self._queue.mark_gap(lost_packets // self._step)
        self._queue.extend(len(run))[:] = run[:, 1:]
        self._next_counter = (int(run[-1, 0]) + self._step) % COUNTER_PERIOD
