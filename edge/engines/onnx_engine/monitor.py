"""The filtered half of the gate, and adaptation, as `numpy_engine.whitening` defines it."""

import numpy as np

from rolandic.edge.engines.numpy_engine import whitening
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.engines.onnx_engine.contact import Contact
from rolandic.edge.model import Model

_TINY = 1e-300
"""In place of the energy of a hop that is not learned from, which may be zero."""


class Whitener:
    """A state of zeros is a fresh one: W is then I, and the lead is kept as its part above 1/n."""

    def __init__(self, graph: Graph, model: Model, memory_hops: int, contact: Contact) -> None:
        n = len(model.electrodes)
        self._graph, self._model, self._memory_hops = graph, model, memory_hops
        kept = contact.handed_over.choose(0, 1)
        self._alive = (1 - contact.dead) * np.eye(n)
        self._n_alive = self._alive.sum()
        stored = graph.recall("whitener", n, n) * kept
        self.matrix = (stored.op("Abs").sum() > 0).choose(stored, self._alive)
        self.hops_seen = graph.recall("hops_seen") * kept
        self._skipped_hops = graph.recall("skipped_hops") * kept
        self._stray = graph.recall("stray", n, n) * kept
        self._lead = graph.recall("lead", len(model.classes)) * kept

    def apply(self, band: Tensor) -> Tensor:
        return band @ self.matrix.op("Transpose")

    def update(self, band: Tensor, signals: Tensor, is_clean: Tensor, is_spoilt: Tensor) -> None:
        """Learn from a clean hop, or pass over a spoilt one. While filters settle it is neither."""
        pace, longest = self._pace(), 2 * self._memory_hops
        learned, energy, error = self._learned(band, signals, pace)
        learns = is_clean & (energy > 0)
        stray = self._stray + (error - self._stray) * whitening.LEAD_RATE
        stray = (self.hops_seen < self._memory_hops / 2).choose(0, stray)
        has_shifted = (stray.squared().sum() > self._n_alive * whitening.STRAY_LIMIT) & (pace < 1)
        self._graph.keep("stray", learns.choose(stray, self._stray))
        self._graph.keep("whitener", learns.choose(learned, self.matrix))

        skipped = (self._skipped_hops + is_spoilt.as_number() - learns.as_number()).op("Max", 0)
        seen = has_shifted.choose(whitening.GRACE_HOPS, (self.hops_seen + pace).op("Min", longest))
        seen = learns.choose(seen, self.hops_seen)
        is_new_normal = skipped >= longest
        self._graph.keep("skipped_hops", is_new_normal.choose(0, skipped))
        self._graph.keep("hops_seen", is_new_normal.choose(0, seen))

    def _learned(self, band: Tensor, signals: Tensor, pace: Tensor) -> tuple[Tensor, ...]:
        """The next W, the hop's energy, and its error S/s − I + I log s."""
        matrix, transposed, alive = self.matrix, self.matrix.op("Transpose"), self._alive
        gram = matrix @ transposed
        noise = band.squared().sum() * whitening.NOISE_FLOOR / self._n_alive
        covariance = signals.op("Transpose") @ signals + gram * noise
        energy = (covariance * alive).sum() / self._n_alive
        divisor = energy.op("Max", _TINY)
        rate = pace * (2 / (self.hops_seen + 2)).op("Max", 1 / self._memory_hops)
        shape_rate = rate.op("Min", 1 / self._n_alive)
        turn = whitening.SYMMETRY_RATE / (gram * alive).sum().op("Sqrt")
        step = alive + (alive - covariance / divisor) * (shape_rate / 2)
        step += (transposed - matrix) * turn
        power = divisor / self._model.hop_samples
        error = covariance / divisor + alive * (power.op("Log") - 1)
        return (step @ matrix) * power.op("Pow", rate * -0.5), energy, error

    def _pace(self) -> Tensor:
        n_classes = len(self._model.classes)
        lead = self._lead.max() * (n_classes / (n_classes - 1))
        pace = (whitening.LEAD_HELD - lead) / (whitening.LEAD_HELD - whitening.LEAD_FREE)
        pace = pace.op("Max", whitening.HELD_PACE).op("Min", 1)
        return (self.hops_seen < self._memory_hops / 2).choose(1, pace)

    def note_scores(self, scores: Tensor, counts: Tensor) -> None:
        change = (scores - 1 / len(self._model.classes) - self._lead) * whitening.LEAD_RATE
        self._graph.keep("lead", counts.choose(self._lead + change, self._lead))


def watch(
    graph: Graph, model: Model, band: Tensor, age_hops: Tensor, whitener: Whitener | None
) -> Tensor:
    """Is an artefact in the window?"""
    is_settled = age_hops >= model.gate.settle_hops
    with graph.stage("adaptation"):
        signals = whitener.apply(band) if whitener else band
    is_loud = (signals.squared().sum(0) > model.gate.artefact_rms**2 * model.hop_samples).any()
    if whitener:
        is_loud &= whitener.hops_seen >= whitening.GRACE_HOPS
    earlier = (age_hops > model.gate.settle_hops).choose(graph.recall("spoilt_hops") - 1, 0)
    spoilt_hops = (is_settled & is_loud).choose(model.span_hops, earlier.op("Max", 0))
    graph.keep("spoilt_hops", spoilt_hops)
    is_spoilt = spoilt_hops > 0
    if whitener:
        with graph.stage("adaptation"):
            whitener.update(band, signals, is_settled & ~is_spoilt, is_spoilt)
    return is_spoilt
