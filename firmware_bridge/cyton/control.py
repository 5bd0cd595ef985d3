"""Bring a Cyton to a known state and set it up. All of this is done while it is idle."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rolandic.firmware_bridge.cyton.dongle import Dongle, not_a_dongle, quoted
from rolandic.firmware_bridge.cyton.protocol import END_OF_REPLY, Board, Channel
from rolandic.firmware_bridge.errors import BridgeError, RadioLinkError

log = logging.getLogger(__name__)

Ask = Callable[[bytes, int], bytes]
"""Sends commands through whichever driver holds the port, and awaits that many replies."""


class Identity(NamedTuple):
    """What a board says of itself when it is reset."""

    firmware: int
    has_daisy: bool


def reset(dongle: Dongle) -> Identity:
    """Stop the board, which a killed process may have left streaming, and restore its defaults."""
    dongle.stop_stream()
    banner = dongle.ask(b"v")
    if b"OpenBCI" not in banner or END_OF_REPLY not in banner:
        raise _no_banner(dongle, banner)
    version = re.search(rb"Firmware: v(\d+)", banner)
    identity = Identity(int(version[1]) if version else 1, b"On Daisy" in banner)
    # The board's mode outlives a reset. Older firmware would take the 0 as "short all inputs".
    if identity.firmware >= 3 and b"Success" not in (reply := dongle.ask(b"/0")):
        log.warning("The board did not confirm its default mode: it said %s.", quoted(reply))
    return identity


def check_board(identity: Identity, board: Board) -> None:
    if board.has_daisy and not identity.has_daisy:
        raise BridgeError(
            "The board has no Daisy module. Press the module firmly onto its pins, "
            "or use --source cyton for 8 channels."
        )


def detach_daisy(ask: Ask) -> None:
    """Leave a fitted Daisy out, or its packets would alternate with the Cyton's own."""
    if b"daisy removed" not in (reply := ask(b"c", 1)):
        raise BridgeError(
            f"The board did not leave its Daisy module out: it said {quoted(reply)}. "
            "Use --source daisy, or take the module off."
        )


def configure(ask: Ask, identity: Identity, old: Sequence[Channel], new: Sequence[Channel]) -> None:
    """Send the settings that differ, and check that the board confirmed each."""
    commands, confirmations = b"", []
    for index, (before, after) in enumerate(zip(old, new, strict=True)):
        if before != after:
            commands += after.command(index)
            confirmations.append(b"Success: Channel set for %d$$$" % (index + 1))
        if before.lead_off != after.lead_off:
            commands += after.lead_off_command(index)
            confirmations.append(b"Success: Lead off set for %d$$$" % (index + 1))
    if not commands:
        return
    # Firmware 1 confirms nothing, and garbles commands that come at full speed.
    reply = ask(commands, len(confirmations)) if identity.firmware > 1 else b""
    if all(confirmation in reply for confirmation in confirmations):
        return
    if reply or any(a.powered and a != b for a, b in zip(new, old, strict=True)):
        raise BridgeError(
            f"The board did not confirm its channel settings: it said {quoted(reply)}. "
            "Switch it off and on again. If that does not help, update its firmware."
        )
    log.warning("The board did not confirm that its unused channels are off. They may stay on.")


def _no_banner(dongle: Dongle, reply: bytes) -> BridgeError:
    if b"Failure: Communications timeout" in reply:
        return RadioLinkError(
            f"The dongle on {dongle.port} hears no board. The board is off, its battery is flat, "
            "or it is on another radio channel. Switch it to PC; `rolandic doctor` tells which."
        )
    try:
        linked = dongle.hears_board()
    except BridgeError:
        return not_a_dongle(dongle.port, reply)
    return BridgeError(
        f"The radio link on {dongle.port} is {'up' if linked else 'down'}, and the board answered "
        f"a reset with {quoted(reply)}. Check its battery, and switch it off and on again."
    )
