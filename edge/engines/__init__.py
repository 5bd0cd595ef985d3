"""Interchangeable ways to run a model."""

from rolandic.edge.engines.engine import Engine
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model


def make_engine(model: Model, name: str) -> tuple[str, Engine]:
    """The engine called `name`, with the name that `auto` came to."""
    if name in ("numpy", "auto"):
        from rolandic.edge.engines.numpy_engine import NumpyEngine

        return "numpy", NumpyEngine(model)
    raise RolandicError(f"There is no engine {name!r}. Choose auto, numpy, c or onnx.")
