import numpy as np
from numpy.typing import NDArray

def unpack(packets: bytearray, uv_per_count: bytes, rows_uv: NDArray[np.float64], /) -> None:
    """Fill each row of eight from a packet. `uv_per_count` holds eight doubles."""
