"""The frame that tells a microcontroller what to do. docs/outputs.md gives its layout."""

from binascii import crc_hqx

FRAME_BYTES = 7
HEARTBEAT_S = 0.1
"""The longest time between frames. The receiver lets go after four of these."""

_SYNC = 0xA5
_HAS_SIGNAL = 0x01


def encode_frame(sequence: int, has_signal: bool, command: int, score: float) -> bytes:
    """`command` is a class's number, from 1, or 0 for none. `score` is that class's, 0 to 1."""
    level = round(255 * min(max(score, 0.0), 1.0))
    body = bytes((_SYNC, sequence % 256, _HAS_SIGNAL * has_signal, command, level))
    return body + crc_hqx(body, 0xFFFF).to_bytes(2, "big")
