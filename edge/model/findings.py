"""What validation and evaluation find."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CommandScores:
    """What a wearer feels. Shares run from 0 to 1. None is what could not be measured."""

    cues: int
    """How many cues there were for a command. Those for rest do not count."""
    hits: float
    """The share of those whose first command was the right one."""
    share_commanded: float
    """The share during which the right command held at some time."""
    time_to_command_s: float | None
    """The median from a cue to its command, where that was not held already."""
    rest_s: float
    """How much rest there was to count false commands in."""
    false_commands_per_minute: float | None
    share_of_rest_commanded: float | None
    false_commands_per_minute_in_pauses: float | None
