"""A Cyton and its dongle on a pseudo-terminal, for any driver to talk to."""

from rolandic.firmware_bridge.emulator.faults import Fault, parse_fault
from rolandic.firmware_bridge.emulator.server import CytonEmulator, Signal

__all__ = ["CytonEmulator", "Fault", "Signal", "parse_fault"]
