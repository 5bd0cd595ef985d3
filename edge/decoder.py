"""A stream of samples in, a decision a hop out."""

import os
from collections.abc import Callable
from pathlib import Path

from numpy.typing import ArrayLike

from rolandic.edge.adaptation_file import read_adaptation, write_adaptation
from rolandic.edge.arrays import Floats
from rolandic.edge.decision import Decision
from rolandic.edge.engines import make_engine
from rolandic.edge.engines.engine import AdaptationState
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model


class Decoder:
    """Runs a model in buffers that are sized once. Use one decoder for one stream.

    `engine` is `numpy`, `c`, `onnx`, or `auto` for `c` where it was built and otherwise `numpy`.
    """

    push: Callable[[ArrayLike], list[Decision]]
    """Take µV of shape (n_samples, n_electrodes), in the order of `model.electrodes`.

    Gives a decision for each hop that is completed, whatever the chunks' sizes.
    """

    def __init__(self, model: Model, engine: str = "auto") -> None:
        self.model = model
        self.engine, self._engine = make_engine(model, engine)
        # Bound directly: a method in between would be a tenth of the native engine's time.
        self.push = self._engine.push

    def mark_gap(self) -> None:
        """Say that the next sample does not follow on from the last. No window spans the gap."""
        self._engine.mark_gap()

    @property
    def features(self) -> Floats:
        """The log powers behind the last scores, in the order of `model.features`."""
        return self._engine.features()

    @property
    def dead_electrode(self) -> str | None:
        """The electrode without which the others are carrying on."""
        index = self._engine.dead_electrode()
        return None if index is None else self.model.electrodes[index]

    @property
    def adaptation(self) -> AdaptationState | None:
        """A copy of what has been adapted to. There is none while an electrode is dead."""
        self._require_adaptation()
        return None if self.dead_electrode else self._engine.get_adaptation()

    def save_adaptation(self, path: str | os.PathLike[str]) -> None:
        """Keep what has been adapted to. While an electrode is dead, the file is left alone."""
        if state := self.adaptation:
            write_adaptation(Path(path), state, self.model)

    def load_adaptation(self, path: str | os.PathLike[str]) -> None:
        """Go on from a saved adaptation, which is worth it while the cap has stayed on."""
        self._require_adaptation()
        state = read_adaptation(Path(path), self.model)
        if self.dead_electrode is None:
            self._engine.set_adaptation(state)

    def _require_adaptation(self) -> None:
        if self.model.adaptation is None:
            raise RolandicError(
                "This model does not adapt, so it has no adaptation to save or restore. "
                "Train it with --adapt on."
            )
