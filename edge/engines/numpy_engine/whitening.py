"""Adaptation without labels: a matrix W that follows the signal until Wm is white.

At each of its turns, with S the covariance of Wm in that hop and s its mean eigenvalue,

    W ← s^(−rate/2) × (I + shape_rate/2 × (I − S/s) + SYMMETRY_RATE × (Wᵀ − W)/|W|) W.

The first factor tracks the geometric mean of the scale. The second term is Tyler's estimator of
shape, in which no hop weighs more than another, however loud. The third turns W back to symmetry,
which makes it C^(−1/2) and not just any whitener. It takes products alone, and since the error is
measured after W, float32 rounding corrects itself.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.model import Adaptation

SYMMETRY_RATE = 0.5
NOISE_FLOOR = 1e-6
"""Of the mean power, added to every electrode: W stays bounded if two are bridged."""
GRACE_HOPS = 32
"""Until W has seen this many hops it cannot tell an artefact."""
LEAD_RATE = 1 / 160
"""Scores are averaged over about ten seconds, to see whether one class has been leading."""
LEAD_FREE, LEAD_HELD = 0.2, 0.4
"""Between these leads (0 is level, 1 is certainty) learning slows down to `HELD_PACE`."""
HELD_PACE = 0.02
"""Not zero, or a small shift that looked like one class would never be corrected."""
STRAY_LIMIT = 0.5
"""The mean squared error in log power, over those ten seconds, that no imagery explains. Beyond it
the cap has shifted, and a W that was being held learns quickly again."""


def least_hops_seen(span_hops: int) -> int:
    """What W must have learned from before there is a label: no more than a whole window."""
    return min(GRACE_HOPS, span_hops)


class Lead:
    """Notices a long run of one class, which W must not mistake for the centre."""

    def __init__(self, is_imagery: Sequence[bool]) -> None:
        self._is_imagery = is_imagery
        self.reset()

    def reset(self) -> None:
        self._means = [1 / len(self._is_imagery)] * len(self._is_imagery)
        self.pace = 1.0
        """The share of its usual rate at which W is to learn."""

    def note(self, scores: list[float]) -> None:
        self._means = [a + LEAD_RATE * (b - a) for a, b in zip(self._means, scores, strict=True)]
        top = max(compress(self._means, self._is_imagery), default=0)
        lead = (top * len(scores) - 1) / (len(scores) - 1)
        self.pace = min(max((LEAD_HELD - lead) / (LEAD_HELD - LEAD_FREE), HELD_PACE), 1.0)


class Whitener:
    def __init__(
        self, adaptation: Adaptation, hop_rows: int, n_electrodes: int, lead: Lead | None = None
    ) -> None:
        self._memory_hops, self._lead = adaptation.memory_hops, lead
        self.turn_hops = adaptation.turn_hops
        """Each hop that it learns from, or skips, stands for this many."""
        self._signals = np.zeros((hop_rows, n_electrodes))
        self.matrix, self._alive, self._stray, self._step, self._scratch = np.zeros(
            (5, n_electrodes, n_electrodes)
        )
        self.reset(None)

    def reset(self, dead_electrode: int | None) -> None:
        """Start afresh. A dead electrode's row and column are zero, and stay so."""
        np.fill_diagonal(self._alive, 1)
        self._n_alive = len(self._alive)
        if dead_electrode is not None:
            self._alive[dead_electrode] = 0
            self._n_alive -= 1
        self.matrix[...] = self._alive
        self._stray.fill(0)
        self.hops_seen = 0.0
        self._skipped_hops = 0

    def apply(self, band: Floats) -> Floats:
        """The hop, whitened."""
        band.dot(self.matrix.T, self._signals)
        return self._signals

    def learn(self, band: Floats) -> None:
        """Move towards whitening the hop that was last given to `apply`."""
        matrix, step, scratch = self.matrix, self._step, self._scratch
        self._signals.T.dot(self._signals, step)
        matrix.dot(matrix.T, scratch)
        norm = math.sqrt(np.vdot(scratch, self._alive))
        scratch *= NOISE_FLOOR * np.vdot(band, band) / self._n_alive
        step += scratch
        energy = float(np.vdot(step, self._alive)) / self._n_alive
        if not energy > 0:
            return
        pace = self._lead.pace if self._lead and self.hops_seen >= self._memory_hops / 2 else 1.0
        turn = self.turn_hops
        rate = pace * turn * max(1 / self._memory_hops, 2 / (self.hops_seen + 2 * turn))
        shape_rate = min(rate, 1 / self._n_alive)
        has_shifted = self._track_stray(step, energy, len(band)) > STRAY_LIMIT and pace < 1

        step *= -shape_rate / 2 / energy
        step += np.multiply(self._alive, 1 + shape_rate / 2, scratch)
        scratch[...] = matrix.T
        scratch -= matrix
        scratch *= SYMMETRY_RATE / norm
        step += scratch
        gain = (energy / len(band)) ** (-rate / 2)
        np.multiply(step.dot(matrix, scratch), gain, matrix)
        self.hops_seen = min(self.hops_seen + pace * turn, 2.0 * self._memory_hops)
        self._skipped_hops = max(self._skipped_hops - turn, 0)
        if has_shifted:
            self.hops_seen = GRACE_HOPS

    def skip(self) -> None:
        """Pass over an artefact. One that outlasts two memories is the new normal."""
        self._skipped_hops += self.turn_hops
        if self._skipped_hops >= 2 * self._memory_hops:
            self._skipped_hops, self.hops_seen = 0, 0.0

    def _track_stray(self, covariance: Floats, energy: float, hop_rows: int) -> float:
        """The mean square of the running mean of S/s − I + I log s, once W has settled."""
        stray, scratch, rate = self._stray, self._scratch, LEAD_RATE * self.turn_hops
        if self.hops_seen < self._memory_hops / 2:
            stray.fill(0)
            return 0.0
        stray *= 1 - rate
        stray += np.multiply(covariance, rate / energy, scratch)
        stray += np.multiply(self._alive, rate * (math.log(energy / hop_rows) - 1), scratch)
        return float(np.vdot(stray, stray)) / self._n_alive
