"""The last few seconds of signal. One thread adds to it, and any may read it without a lock."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.sources.source import Chunk

_CHUNKS_KEPT = 256


class Piece(NamedTuple):
    end: int
    """How many samples had been added, with these."""
    after_gap: bool
    samples_uv: Floats


class History:
    def __init__(self, columns: Sequence[int]) -> None:
        self._columns = list(columns)
        self._pieces: deque[Piece] = deque(maxlen=_CHUNKS_KEPT)
        self._end = 0
        self._broken = False

    def add(self, chunk: Chunk) -> None:
        self._broken |= chunk.after_gap
        if len(chunk.samples_uv):
            self._end += len(chunk.samples_uv)
            self._pieces.append(Piece(self._end, self._broken, chunk.samples_uv[:, self._columns]))
            self._broken = False

    def mark_gap(self) -> None:
        self._broken = True

    def since(self, sample: int, most_samples: int) -> list[Piece]:
        """The pieces after `sample`, or the newest of them if they are too many."""
        first = max(sample, self._end - most_samples)
        return [piece for piece in self._pieces.copy() if piece.end > first]

    def unbroken(self, most_samples: int) -> Floats:
        """(n_samples, n_columns) µV: the newest signal, back to its last gap."""
        pieces = self.since(0, most_samples)
        start = max((n for n, piece in enumerate(pieces) if piece.after_gap), default=0)
        nothing = np.empty((0, len(self._columns)))
        return np.concatenate([nothing, *(piece.samples_uv for piece in pieces[start:])])
