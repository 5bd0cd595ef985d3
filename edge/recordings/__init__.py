"""Recordings, and the readers that need no more than the base install."""

from rolandic.edge.recordings.feature_table import read_feature_table
from rolandic.edge.recordings.markers import marker_name
from rolandic.edge.recordings.reading import read_recording
from rolandic.edge.recordings.recording import Event, Gap, Recording
from rolandic.edge.recordings.resampling import resample

__all__ = [
    "Event",
    "Gap",
    "Recording",
    "marker_name",
    "read_feature_table",
    "read_recording",
    "resample",
]
