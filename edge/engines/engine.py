"""What `Decoder` asks of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rolandic.edge.arrays import Floats
from rolandic.edge.decision import Decision
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model

STAGES = ("contact", "features", "artefacts", "adaptation", "classifier")
Stage = Callable[[Floats], object]
"""Does one part of the work on a hop of raw samples."""


class AdaptationState(NamedTuple):
    whitener: Floats
    """(n_electrodes, n_electrodes)"""
    hops_seen: float


class Engine(Protocol):
    def push(self, samples_uv: ArrayLike, /) -> list[Decision]: ...

    def mark_gap(self) -> None:
        """Drop the unfinished hop, and restart from the next sample."""

    def features(self) -> Floats:
        """Those of the last hop that had scores."""

    def dead_electrode(self) -> int | None: ...

    def get_adaptation(self) -> AdaptationState: ...

    def set_adaptation(self, state: AdaptationState, /) -> None: ...

    def stages(self) -> dict[str, Stage]:
        """For the profiler to call in order, on a warm engine that it will then throw away."""


def as_samples(samples_uv: ArrayLike, model: Model) -> Floats:
    """A float64 array of shape (n_samples, n_electrodes), copied only if it is not one already."""
    samples = np.asarray(samples_uv, dtype=np.float64)
    n_electrodes = len(model.electrodes)
    if samples.ndim == 2 and samples.shape[1] == n_electrodes:
        return samples
    if samples.shape == (0,):
        return samples.reshape(0, n_electrodes)
    raise RolandicError(
        f"Samples have shape {samples.shape}, but the model takes (n_samples, {n_electrodes}): "
        f"a column for each of {', '.join(model.electrodes)}, in that order."
    )


class HopEngine(ABC):
    """Gathers chunks of any size into `hop`, and calls `step` each time that it is full."""

    def __init__(self, model: Model, hop: Floats) -> None:
        self._model = model
        self._hop = hop
        self._filled = 0
        self._consumed = 0

    @abstractmethod
    def step(self, sample: int) -> Decision:
        """Decide on the hop that ends with the `sample`-th sample."""

    def push(self, samples_uv: ArrayLike, /) -> list[Decision]:
        samples = as_samples(samples_uv, self._model)
        hop, size, count = self._hop, len(self._hop), len(samples)
        if count == size and not self._filled:
            hop[...] = samples
            self._consumed += size
            return [self.step(self._consumed)]
        decisions = []
        start = 0
        while start < count:
            taken = min(size - self._filled, count - start)
            hop[self._filled : self._filled + taken] = samples[start : start + taken]
            start += taken
            self._consumed += taken
            self._filled = (self._filled + taken) % size
            if not self._filled:
                decisions.append(self.step(self._consumed))
        return decisions

    def mark_gap(self) -> None:
        self._filled = 0
