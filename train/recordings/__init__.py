"""Readers for every format, with the libraries of the train extra."""

from rolandic.train.recordings.reading import read_recording

__all__ = ["read_recording"]
