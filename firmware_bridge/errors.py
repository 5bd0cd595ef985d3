"""What can go wrong on a serial line."""


class BridgeError(Exception):
    """A port or board cannot be used. The message names the cause and the remedy."""
