"""What an output is given, and what it must do."""

from abc import ABC, abstractmethod
from typing import NamedTuple

NO_SIGNAL = "no_signal"
"""The state while no samples arrive."""
LATE = "late"
"""The state of a decision on samples that waited too long to be read."""


class Update(NamedTuple):
    """A decision and the command that it leads to. Its fields are the keys of a JSON line."""

    sample: int
    label: str | None = None
    scores: dict[str, float] | None = None
    state: str = NO_SIGNAL
    command: str | None = None
    """The label once it has fired, for as long as it lasts. None is the safe state."""


class Output(ABC):
    """A receiver of updates. It has a thread to itself, so its methods may block or raise."""

    name = "the output"
    backlog = 1
    """How many updates may wait for it. Whatever moves something wants only the newest."""
    heartbeat_s: float | None = None
    """How soon to repeat the last update when there is no new one."""

    @abstractmethod
    def send(self, update: Update) -> None:
        """Pass it on. BrokenPipeError means that the receiver has left for good."""

    def is_instant(self, update: Update) -> bool:
        """Whether `send` is sure not to block, so that its thread need not be woken for it."""
        return False

    def close(self) -> None:  # noqa: B027
        """Go to the safe state, and free what was opened."""
