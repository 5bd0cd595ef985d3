"""The device side: load a model and decode a stream, with NumPy alone."""

from rolandic.edge.decision import Decision
from rolandic.edge.decoder import Decoder
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model, load_model, save_model

__all__ = ["Decision", "Decoder", "Model", "RolandicError", "load_model", "save_model"]
