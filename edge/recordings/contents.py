"""What a format's reader finds in a file, before the user's flags are applied."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.recordings.columns import Role, role_of_name
from rolandic.edge.recordings.markers import MarkerColumn, marker_name
from rolandic.edge.recordings.recording import Event, Gap

_BREAKS = ("gap", "boundary", "bad boundary", "edge boundary", "bad_acq_skip", "new segment/")


@dataclass
class Contents:
    """A file's EEG channels in order, and whatever it says about them."""

    samples_uv: Floats
    """(n_samples, n_channels), in an array that may be changed."""
    labels: list[str] = field(default_factory=list)
    """The channels' names as written, or nothing."""
    rate_hz: float | None = None
    events: list[Event] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    marker_columns: list[MarkerColumn] = field(default_factory=list)
    trial_starts: list[int] = field(default_factory=list)
    counter: Floats | None = None
    clock: Floats | None = None
    """A time stamp for each row, in any unit."""
    unit_stated: bool = True
    """If not, µV is no more than an assumption."""
    labels_may_be_defaults: bool = True
    wiring: list[int | None] = field(default_factory=list)
    """For each channel of the board, its column, where the file holds only some of them."""

    def name_channels(self, names: list[str]) -> None:
        """Keep as EEG only the channels that are not named as something else."""
        roles = [role_of_name(name) for name in names]
        for column, role in zip(self.samples_uv.T, roles, strict=True):
            if role is Role.LABEL and np.all(np.nan_to_num(column) % 1 == 0):
                self.marker_columns.append(MarkerColumn.of(column, is_trigger=True))
        eeg = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.UNKNOWN)]
        self.labels = [names[index] for index in eeg]
        if len(eeg) < len(names):
            self.samples_uv = self.samples_uv.take(eeg, axis=1)

    def annotate(self, annotations: Iterable[tuple[float, float, str]], rate_hz: float) -> None:
        """Add (onset in s, duration in s, text) as events, or as gaps where they mark a break."""
        for onset_s, duration_s, text in annotations:
            sample, length = round(onset_s * rate_hz), round(duration_s * rate_hz)
            length = length if length > 1 else 0  # Several formats give an instant one sample.
            marker = marker_name(text)
            if marker.casefold() == "bad_acq_skip":  # The skipped time is there, filled with zeros.
                self.gaps += [Gap(sample), Gap(sample + max(length, 1))]
            elif marker.casefold() in _BREAKS:
                self.gaps.append(Gap(sample, length))
            elif marker:
                self.events.append(Event(sample, marker, length))
