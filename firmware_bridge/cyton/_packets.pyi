import numpy as np
from numpy.typing import NDArray

def count_clean(data: bytearray, n_bytes: int, /) -> int:
    """How many packets lead the data, each vouched for by the next one's start."""

def take(data: bytearray, n_bytes: int, uv_per_count: bytes, rows: NDArray[np.float64], /) -> int:
    """Move a packet into each row of eight µV. Gives the bytes left, which now lead the data."""
