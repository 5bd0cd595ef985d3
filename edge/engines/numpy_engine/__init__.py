"""The reference engine. Every array is made once, and each hop writes into it with `out=`."""

from rolandic.edge.engines.numpy_engine.engine import NumpyEngine

__all__ = ["NumpyEngine"]
