"""The live page, for a Pi with no screen. Nothing imports it unless it is asked for."""

from rolandic.edge.web.live_page import LivePage

__all__ = ["LivePage"]
