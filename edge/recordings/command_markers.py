"""The markers with which a run notes its commands. They are what the decoder said, and no cues."""

_FIRED, _ENDED = "command: ", "command ended"
_LONGEST_NAME_BYTES = 200  # A longer marker would not fit in one record of the file.


def command_marker(command: str | None) -> str:
    """`command: left` for a command that fires, and `command ended` for the return to none."""
    if command is None:
        return _ENDED
    return _FIRED + command.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def is_command_marker(marker: str) -> bool:
    return marker == _ENDED or marker.startswith(_FIRED)
