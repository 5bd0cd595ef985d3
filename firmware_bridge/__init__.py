"""Bytes on a serial line: the Cyton, its emulator, and the link to a microcontroller."""
