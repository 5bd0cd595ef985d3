"""What a decoder has adapted to, kept from one run to the next."""

import json
from pathlib import Path

import numpy as np

from rolandic.edge.atomic import write_atomically
from rolandic.edge.engines.engine import AdaptationState
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model
from rolandic.edge.model.checks import MAX_FILE_BYTES
from rolandic.edge.model.codec import encode, render

_HEADER = {"format": "rolandic-adaptation", "format_version": 1}


def write_adaptation(path: Path, state: AdaptationState, model: Model) -> None:
    content = _HEADER | _signal(model) | state._asdict()
    write_atomically(path, render(encode(content)) + "\n")


def read_adaptation(path: Path, model: Model) -> AdaptationState:
    n_electrodes = len(model.electrodes)
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(MAX_FILE_BYTES))
        whitener = np.array(content["whitener"], dtype=float)
        state = AdaptationState(whitener, float(content["hops_seen"]))
        is_whole = (
            _HEADER.items() <= content.items()
            and 0 <= state.hops_seen < np.inf
            and np.isfinite(whitener).all()
            and np.linalg.det(whitener / abs(whitener).max(initial=1e-30)) != 0
        )
    except OSError as error:
        raise RolandicError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, TypeError, KeyError, RecursionError):
        is_whole = False
    if not is_whole:
        raise RolandicError(f"{path} is damaged, or holds no saved adaptation. Name another file.")
    if whitener.shape != (n_electrodes,) * 2 or not _signal(model).items() <= content.items():
        raise RolandicError(
            f"{path} was saved by a model with other electrodes or another rate. "
            "Delete it, or name another file."
        )
    return state


def _signal(model: Model) -> dict[str, object]:
    return {"electrodes": list(model.electrodes), "rate_hz": model.rate_hz}
