from rolandic.firmware_bridge.sample_queue import SampleQueue

class Parser:
    def __init__(self, data: bytearray, uv_per_count: list[float], queue: SampleQueue, /) -> None:
        """There is a scale for each of 8 channels, or of 16 with a Daisy."""

    def parse(self, n_new_bytes: int, quiet: bool, /) -> int:
        """Queue each whole packet's sample. Gives the bytes left, which now lead the data."""
