"""From a name such as `cyton:/dev/ttyUSB0` to a source."""

import logging

from rolandic.edge.errors import RolandicError
from rolandic.edge.sources.board import BoardSource, CytonSource
from rolandic.firmware_bridge.boards import BOARDS, Board
from rolandic.firmware_bridge.cyton.driver import CytonDriver, SerialDriver
from rolandic.firmware_bridge.cyton.protocol import CYTON_BOARDS, DEFAULT_GAIN
from rolandic.firmware_bridge.errors import BridgeError

log = logging.getLogger(__name__)

DRIVERS = ("auto", "brainflow", "serial")
_BOARD_AT_RATE = {board.rate_hz: board.name for board in BOARDS.values()}


def open_source(spec: str, *, driver: str = "auto", gain: int = DEFAULT_GAIN) -> BoardSource:
    """A board, not yet started: `cyton[:PORT]`, `daisy[:PORT]`, or any of BrainFlow's by name."""
    kind, _, address = spec.partition(":")
    kind = kind.strip().lower().replace("-", "_").removesuffix("_board")
    if board := CYTON_BOARDS.get("daisy" if kind == "cyton_daisy" else kind):
        return CytonSource(cyton_driver(driver, board, address or None), gain)

    from rolandic.firmware_bridge.brainflow.boards import BrainFlowDriver

    other = BrainFlowDriver(kind, address)
    if driver == "serial":
        raise RolandicError(f"Only BrainFlow can read {kind}. Leave out --driver serial.")
    if gain != DEFAULT_GAIN:
        raise RolandicError(f"Only a Cyton's gain can be set. Leave out --gain for {kind}.")
    return BoardSource(other)


def cyton_driver(driver: str, board: Board, port: str | None) -> CytonDriver:
    """The chosen driver. `auto` is BrainFlow's where that loads, and otherwise the serial one."""
    if driver not in DRIVERS:
        raise RolandicError(f"There is no driver {driver!r}. Choose {', '.join(DRIVERS)}.")
    if driver != "serial":
        from rolandic.firmware_bridge.brainflow.cyton import BrainFlowCytonDriver

        try:
            return BrainFlowCytonDriver(board, port)
        except BridgeError:
            if driver == "brainflow":
                raise
            log.info("BrainFlow does not load on this machine, so the serial driver is used.")
    return SerialDriver(board, port)


def check_rate(name: str, rate_hz: float, model_rate_hz: float) -> None:
    if rate_hz != model_rate_hz:
        board = _BOARD_AT_RATE.get(rate_hz)
        remedy = f"with --board {board}" if board else "on recordings at that rate"
        raise RolandicError(
            f"{name} gives {rate_hz:g} samples a second, but the model was trained at "
            f"{model_rate_hz:g}. Train it again {remedy}, or use a source at {model_rate_hz:g} Hz."
        )
