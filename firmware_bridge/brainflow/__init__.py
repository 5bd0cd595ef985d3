"""Boards through BrainFlow. The library itself is imported only when a driver is made."""
