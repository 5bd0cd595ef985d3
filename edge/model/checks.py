"""Limits of a model, and the checks that its parts share."""

from collections.abc import Sequence

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.errors import RolandicError

MAX_FILE_BYTES = 32 * 2**20
MAX_ELECTRODES = 128
MAX_FEATURES = 128
MAX_CLASSES = 16
MAX_HOP_SAMPLES = 512
MAX_WINDOW_HOPS = 512
MAX_COUNT_HOPS = 1_000_000
MAX_SECTIONS = 16
MAX_TAPS = 1024
MAX_RULES = 4096
MAX_NAME_CHARACTERS = 200
MAX_MAGNITUDE = 1e30
"""Every number must also fit the float32 of the C and ONNX engines."""


class InvalidModelError(RolandicError):
    """A part of a model breaks a rule of the format."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise InvalidModelError(complaint)


def require_between(name: str, value: float, low: float, high: float) -> None:
    require(low <= value <= high, f"{name} is {value}, outside {low:g} to {high:g}")


def require_shape(name: str, array: Floats | Ints, *shape: int) -> None:
    require(array.shape == shape, f"{name} has shape {array.shape}, not {shape}")
    require((abs(array) <= MAX_MAGNITUDE).all(), f"{name} holds a number that is huge or NaN")


def require_names(what: str, names: Sequence[str], fewest: int, most: int) -> None:
    require_between(f"the number of {what}", len(names), fewest, most)
    require(len(set(names)) == len(names), f"two {what} have the same name")
    for name in names:
        require(
            0 < len(name) <= MAX_NAME_CHARACTERS and name.isprintable(),
            f"the name {name[:40]!r} among the {what} is empty, too long or unprintable",
        )
