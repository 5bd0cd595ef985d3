"""Adaptation, as `numpy_engine.whitening` defines it."""

import numpy as np

from rolandic.edge.engines.numpy_engine import whitening
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.engines.onnx_engine.contact import Contact
from rolandic.edge.model import Adaptation, Model

_TINY = 1e-300
"""In place of the energy of a hop that is not learned from, which may be zero."""


class Lead:
    """Each class's recent mean score is kept as its part above chance, so zeros are a fresh one."""

    def __init__(
        self, graph: Graph, model: Model, adaptation: Adaptation, contact: Contact
    ) -> None:
        self._graph, self._chance = graph, 1 / len(model.classes)
        self._excess = graph.recall("lead", len(model.classes)) * contact.handed_over.choose(0, 1)
        is_rest = np.isin(model.classes, adaptation.rest_classes)
        lead = (self._excess - is_rest.astype(float)).max() / (1 - self._chance)
        pace = (whitening.LEAD_HELD - lead) / (whitening.LEAD_HELD - whitening.LEAD_FREE)
        self.pace = pace.op("Max", whitening.HELD_PACE).op("Min", 1)

    def note(self, scores: Tensor, counts: Tensor) -> None:
        change = (scores - self._chance - self._excess) * whitening.LEAD_RATE
        self._graph.keep("lead", counts.choose(self._excess + change, self._excess))


class Whitener:
    """A state of zeros is a fresh one, whose W is I."""

    def __init__(
        self, graph: Graph, model: Model, index: int, contact: Contact, lead: Lead
    ) -> None:
        assert model.adaptation
        n = len(model.electrodes)
        self._graph, self._model, self._index, self._lead = graph, model, index, lead
        self._memory_hops = model.adaptation.memory_hops
        self._turn_hops = model.adaptation.turn_hops
        self._kept = contact.handed_over.choose(0, 1)
        self._alive = (1 - contact.dead) * np.eye(n)
        self._n_alive = self._alive.sum()
        stored = self._recall("whitener", n, n)
        self.matrix = (stored.op("Abs").sum() > 0).choose(stored, self._alive)
        self.hops_seen = self._recall("hops_seen")

    def _recall(self, name: str, *shape: int) -> Tensor:
        return self._graph.recall(f"{name}_{self._index}", *shape) * self._kept

    def _keep(self, name: str, value: Tensor) -> None:
        self._graph.keep(f"{name}_{self._index}", value)

    def apply(self, band: Tensor) -> Tensor:
        return band @ self.matrix.op("Transpose")

    def update(self, band: Tensor, signals: Tensor, is_clean: Tensor, is_spoilt: Tensor) -> Tensor:
        """Learn from a clean hop, pass over a spoilt one, or neither. Returns the hops seen."""
        n, longest = len(self._model.electrodes), 2 * self._memory_hops
        turn = self._turn_hops
        is_young = self.hops_seen < self._memory_hops / 2
        pace = is_young.choose(1, self._lead.pace)
        learned, energy, error = self._learned(band, signals, pace)
        learns = is_clean & (energy > 0)
        last_stray = self._recall("stray", n, n)
        stray = is_young.choose(0, last_stray + (error - last_stray) * (whitening.LEAD_RATE * turn))
        has_shifted = (stray.squared().sum() > self._n_alive * whitening.STRAY_LIMIT) & (pace < 1)
        self._keep("stray", learns.choose(stray, last_stray))
        self._keep("whitener", learns.choose(learned, self.matrix))

        skipped = self._recall("skipped_hops") + (is_spoilt.as_number() - learns.as_number()) * turn
        is_new_normal = skipped >= longest
        self._keep("skipped_hops", is_new_normal.choose(0, skipped.op("Max", 0)))
        seen = has_shifted.choose(
            whitening.GRACE_HOPS, (self.hops_seen + pace * turn).op("Min", longest)
        )
        seen = is_new_normal.choose(0, learns.choose(seen, self.hops_seen))
        self._keep("hops_seen", seen)
        return seen

    def _learned(self, band: Tensor, signals: Tensor, pace: Tensor) -> tuple[Tensor, ...]:
        """The next W, the hop's energy, and its error S/s − I + I log s."""
        matrix, transposed, alive = self.matrix, self.matrix.op("Transpose"), self._alive
        gram = matrix @ transposed
        noise = band.squared().sum() * whitening.NOISE_FLOOR / self._n_alive
        covariance = signals.op("Transpose") @ signals + gram * noise
        energy = (covariance * alive).sum() / self._n_alive
        divisor = energy.op("Max", _TINY)
        turn = self._turn_hops
        rate = pace * (2 * turn / (self.hops_seen + 2 * turn)).op("Max", turn / self._memory_hops)
        shape_rate = rate.op("Min", 1 / self._n_alive)
        twist = whitening.SYMMETRY_RATE / (gram * alive).sum().op("Sqrt")
        step = alive + (alive - covariance / divisor) * (shape_rate / 2)
        step += (transposed - matrix) * twist
        power = divisor / self._model.gate_rows
        error = covariance / divisor + alive * (power.op("Log") - 1)
        return (step @ matrix) * power.op("Pow", rate * -0.5), energy, error
