"""Where live samples come from."""

from rolandic.edge.sources.opening import DRIVERS, open_source
from rolandic.edge.sources.replay import ReplaySource
from rolandic.edge.sources.source import Chunk, Source

__all__ = ["DRIVERS", "Chunk", "ReplaySource", "Source", "open_source"]
