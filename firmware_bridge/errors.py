"""What can go wrong on a serial line."""


class BridgeError(Exception):
    """A port or board cannot be used. The message names the cause and the remedy."""


class RadioLinkError(BridgeError):
    """The dongle answers, but it hears no board."""
