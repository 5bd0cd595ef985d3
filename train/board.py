"""What `--board` stands for: a rate, and a number of channels."""

from functools import cache

from rolandic.edge.errors import RolandicError
from rolandic.edge.model.checks import MAX_ELECTRODES
from rolandic.firmware_bridge.boards import BOARDS, Board
from rolandic.firmware_bridge.errors import BridgeError

RATE_RANGE_HZ = (64.0, 4096.0)


@cache
def find_board(name_or_rate: str) -> Board:
    """One of OpenBCI's, any that BrainFlow knows, or a device of which only the rate is known."""
    if name_or_rate in BOARDS:
        return BOARDS[name_or_rate]
    try:
        board = Board(name_or_rate, float(name_or_rate), MAX_ELECTRODES)
    except ValueError:
        board = _known_to_brainflow(name_or_rate)
    low_hz, high_hz = RATE_RANGE_HZ
    if not low_hz <= board.rate_hz <= high_hz:
        raise RolandicError(
            f"board cannot be {name_or_rate!r}. Its rate must be from {low_hz:g} to {high_hz:g} Hz."
        )
    return board


def _known_to_brainflow(name: str) -> Board:
    from rolandic.firmware_bridge.brainflow.boards import BrainFlowDriver

    try:
        unopened = BrainFlowDriver(name)
    except BridgeError as error:
        raise RolandicError(
            f"board cannot be {name!r:.80}. Give {', '.join(BOARDS)}, the name of a board that "
            "BrainFlow knows, or a rate in Hz."
        ) from error
    return Board(name, unopened.rate_hz, unopened.n_channels)
