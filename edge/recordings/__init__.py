"""Recordings, and the readers that need no more than the base install."""
