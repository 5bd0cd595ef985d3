"""A recording cut into hops and checked for contact, exactly as the decoder does it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import signal

from rolandic.edge.arrays import Bools, Floats, Ints
from rolandic.edge.electrodes import find_electrodes
from rolandic.edge.engines.numpy_engine.contact import Contact
from rolandic.edge.model import Filter
from rolandic.edge.recordings import Recording
from rolandic.train.data.filters import apply_filter
from rolandic.train.data.signal_path import SignalPath


class Hops:
    """Arrays here have a row for each hop. Short losses are bridged, and a faulty hop is zeros."""

    def __init__(self, recording: Recording, electrodes: Sequence[str], path: SignalPath) -> None:
        columns = find_electrodes(electrodes, recording.channels, recording.name)
        rows, lost, after_gap = _cut(recording, path.hop_samples)
        self.ends: Ints = rows[:, -1] + 1
        """How many samples have been consumed at the end of each hop."""
        self.lost_shares: Floats = lost.mean(axis=1)
        self.faulty = np.zeros((len(rows), len(columns)), dtype=bool)
        """NaN, railed or flat."""
        self.ages = np.zeros(len(rows), dtype=np.int64)
        """Hops since the last restart, this one included. A fault is 0."""
        self.offset_free: Floats = recording.samples_uv[:, columns][rows]

        gate = path.gate(np.ones(len(columns)))
        contact, age = Contact(gate, path.rate_hz, path.hop_samples, len(columns)), 0
        for index, hop in enumerate(self.offset_free):
            contact.hop[...], contact.lost[...] = hop, lost[index]
            age = 0 if after_gap[index] else age
            if contact.check(restarting=not age) is None:
                age, hop[...] = age + 1, contact.steps
            else:
                age, hop[...], self.faulty[index, contact.faulty] = 0, 0, True
            self.ages[index] = age
        ends = np.flatnonzero((self.ages > 0) & (np.append(self.ages[1:], 0) <= 1)) + 1
        self._runs = list(map(slice, np.flatnonzero(self.ages == 1), ends))
        for run in self._runs:
            steps = self.offset_free[run]
            summed = signal.lfilter([1], [1, -path.offset_pole], np.concatenate(steps), axis=0)
            steps[...] = summed.reshape(steps.shape)

    def filtered(self, band: Filter) -> Floats:
        """(n_hops, hop_samples, n_electrodes)"""
        hops: Floats = np.zeros_like(self.offset_free)
        for run in self._runs:
            part = self.offset_free[run]
            hops[run] = apply_filter(band, part.reshape(-1, part.shape[2])).reshape(part.shape)
        return hops


def _cut(recording: Recording, hop_samples: int) -> tuple[Ints, Bools, Bools]:
    """Each hop's samples, which of them repeat in place of a lost one, and if it follows a gap."""
    repeats = np.ones(len(recording.samples_uv), dtype=np.int64)
    for gap in recording.gaps:
        if gap.is_bridged(hop_samples) and 0 < gap.sample < len(repeats):
            repeats[gap.sample - 1] += gap.lost_samples
    rows = np.repeat(np.arange(len(repeats)), repeats)
    lost = np.diff(rows, prepend=-1) == 0
    starts = [stretch.start for stretch in recording.stretches(hop_samples)]
    firsts = [
        np.arange(start, stop - hop_samples + 1, hop_samples)
        for start, stop in pairwise([*rows.searchsorted(starts), len(rows)])
    ]
    places = np.concatenate(firsts)[:, np.newaxis] + np.arange(hop_samples)
    return rows[places], lost[places], np.concatenate([np.arange(len(f)) == 0 for f in firsts])
