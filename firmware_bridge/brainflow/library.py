"""Load BrainFlow, and keep its quirks in one place."""

import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.firmware_bridge.errors import BridgeError

BUILD_STEPS = "docs/boards.md has the steps to build it"


@cache
def load() -> ModuleType:
    """BrainFlow's `board_shim`, with its compiled core loaded and its own log switched off."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # On Python 3.11 it imports pkg_resources, which warns.
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise BridgeError(f"BrainFlow does not load: {_why_not(error)}") from error
    module: ModuleType = board_shim
    return module


def _why_not(error: Exception) -> str:
    if isinstance(error, ImportError):
        package = "'setuptools<81'" if error.name == "pkg_resources" else "brainflow"
        return f"{error.name} is missing. Run pip install {package}"
    machine = platform.machine()
    if platform.system() == "Linux" and machine != "x86_64":
        return (
            f"its wheel holds x86-64 code, and this machine is {machine}. A Cyton needs only "
            f"--driver serial; for other boards, {BUILD_STEPS}."
        )
    return f"{error}. Install it again; if that fails, {BUILD_STEPS}."


class Session:
    """One board's session. Its errors are BridgeErrors, and nothing is left to a finaliser."""

    def __init__(self, name: str, board_id: int, **settings: object) -> None:
        self._name = name
        self._module = load()
        parameters = self._module.BrainFlowInputParams()
        vars(parameters).update(settings)
        # BoardShim's finaliser releases any session with equal parameters, even a newer one.
        shim = type("Shim", (self._module.BoardShim,), {"__del__": lambda _: None})
        self._board: Any = shim(board_id, parameters)

    def prepare(self) -> None:
        with self._translated("connect to"):
            self._board.prepare_session()

    def start(self) -> None:
        with self._translated("start"):
            self._board.start_stream()

    def stop(self) -> None:
        with self._translated("stop"):
            self._board.stop_stream()

    def ask(self, commands: bytes) -> bytes:
        """The reply, which need not be text. It takes a second, and comes only while idle."""
        with self._translated("configure"):
            try:
                return str(self._board.config_board(commands.decode())).encode()
            except UnicodeDecodeError as error:
                return error.object.rstrip(b"\0")

    def take(self, max_samples: int) -> NDArray[np.float64]:
        """The oldest unread samples, as (n_rows, n_samples). Peeking would repeat stale ones."""
        with self._translated("read"):
            return np.asarray(self._board.get_board_data(max_samples))

    def release(self) -> None:
        """Stop and free the board. This also ends a reader that spins on an unplugged port."""
        for step in (self._board.stop_stream, self._board.release_session):
            with suppress(self._module.BrainFlowError):
                step()

    @contextmanager
    def _translated(self, action: str) -> Iterator[None]:
        try:
            yield
        except self._module.BrainFlowError as error:
            code = self._module.BrainFlowExitCodes(error.exit_code).name
            raise BridgeError(
                f"BrainFlow could not {action} {self._name} ({code}). Check that the board is on "
                "and in range, that no other program has it, and that its port or address is "
                "given after a colon if it needs one."
            ) from error
