"""The serial line to a microcontroller: frames here, and their receiver in RolandicLink/."""
