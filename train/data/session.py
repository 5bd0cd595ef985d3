"""One recording, hop by hop, through the decoder's signal path but all at once with SciPy."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import signal

from rolandic.edge.arrays import Bools, Floats, Ints
from rolandic.edge.electrodes import find_electrodes
from rolandic.edge.engines.numpy_engine.monitor import Monitor
from rolandic.edge.engines.numpy_engine.powers import group_by_filter
from rolandic.edge.engines.numpy_engine.whitening import GRACE_HOPS, Whitener
from rolandic.edge.model import Adaptation, BandPower, Feature, Filter, Gate, Sos
from rolandic.edge.model.features import POWER_FLOOR
from rolandic.edge.recordings import Recording
from rolandic.train.data.filters import apply_filter
from rolandic.train.data.trials import Trial

ARTEFACT_RATIO = 10.0
"""A hop this many times an electrode's usual amplitude is an artefact."""
_KEPT_FILTERS = 8


@dataclass(frozen=True)
class SignalPath:
    """The parts of a model that are settled before any feature is."""

    rate_hz: float
    hop_samples: int
    offset_pole: float
    rail_uv: float
    flat_uv: float
    band: Sos
    settle_hops: int
    window_hops: int

    def gate(self, artefact_rms: Floats) -> Gate:
        return Gate(self.rail_uv, self.flat_uv, self.band, artefact_rms, self.settle_hops)


class Session:
    """Arrays here have a row for each hop. Rows of a hop with a bad electrode are zero."""

    def __init__(
        self,
        recording: Recording,
        electrodes: Sequence[str],
        path: SignalPath,
        adaptation: Adaptation | None = None,
        artefact_rms: Floats | None = None,
    ) -> None:
        """Without a model's `artefact_rms`, artefacts are judged by the recording's own level."""
        self.path, self._adaptation, self._artefact_rms = path, adaptation, artefact_rms
        size = path.hop_samples
        by_stretch = [np.arange(s.start + size, s.stop + 1, size) for s in recording.stretches()]
        self.ends: Ints = np.concatenate(by_stretch)
        """How many samples have been consumed at the end of each hop."""
        after_gap = np.concatenate([np.arange(len(ends)) == 0 for ends in by_stretch])
        columns = find_electrodes(electrodes, recording.channels, recording.name)
        raw = recording.samples_uv[:, columns][self.ends[:, np.newaxis] + np.arange(-size, 0)]

        self.faulty = _find_faults(raw, after_gap, path)
        """(n_hops, n_electrodes): NaN, railed or flat."""
        self._runs = _clean_runs(self.faulty, after_gap)
        self.ages = np.zeros(len(raw), dtype=np.int64)
        """Hops since the last restart, this one included."""
        self._offset_free = np.zeros_like(raw)
        for run in self._runs:
            self.ages[run] = np.arange(1, run.stop - run.start + 1)
            samples = np.concatenate(raw[run]) - raw[run.start, 0]
            cleaned = signal.lfilter([1, -1], [1, -path.offset_pole], samples, axis=0)
            self._offset_free[run] = cleaned.reshape(raw[run].shape)
        self._covariances: dict[tuple[bytes, int, int], Floats] = {}
        self._filtered: dict[bytes, Floats] = {}
        self._lock = threading.Lock()
        self.clean_hops = lru_cache(self._clean_hops)

    @cached_property
    def level_uv(self) -> Floats:
        """Each electrode's usual RMS in the gate's band."""
        settled = self._gate_rms_uv[self.ages > 0]
        return np.asarray(np.median(settled, axis=0) if len(settled) else settled.sum(axis=0))

    def trial_hops(self, trial: Trial, span_hops: int, *, clean: bool = True) -> Ints:
        """The hops in a trial that have scores, and whose windows hold only its class."""
        hops = hops_within(self.ends, trial, span_hops * self.path.hop_samples)
        usable = self.clean_hops(span_hops) if clean else self.scored_hops(span_hops)
        return np.asarray(hops[usable[hops]])

    def scored_hops(self, span_hops: int) -> Bools:
        return self.ages >= self.path.settle_hops + span_hops

    def covariances(self, band: Filter, trials: Sequence[Trial]) -> list[Floats]:
        """Of each trial's filtered signal, artefacts left out."""
        key = band.key
        for trial in trials:
            if (key, trial.start, trial.stop) not in self._covariances:
                samples = self.trial_signal(trial, band)
                covariance = samples.T @ samples / max(len(samples), 1)
                self._covariances[key, trial.start, trial.stop] = covariance
        return [self._covariances[key, trial.start, trial.stop] for trial in trials]

    def trial_signal(self, trial: Trial, band: Filter | None = None) -> Floats:
        """(n_samples, n_electrodes) of a trial's clean hops, filtered or just free of offset."""
        hops = self._offset_free if band is None else self.filtered(band)
        return hops[self.trial_hops(trial, 1)].reshape(-1, hops.shape[2])

    def features(self, features: Sequence[Feature]) -> Floats:
        """(n_hops, n_features). Only the rows in `scored_hops` mean anything."""
        values = np.empty((len(self.ends), len(features)))
        for group in group_by_filter(features):
            factors = [features[index].spatial_filters() for index in group]
            squares = self._hop_powers(features[group[0]], np.hstack(factors))
            edges = np.cumsum([factor.shape[1] for factor in factors])[:-1]
            for index, own in zip(group, np.split(squares, edges, axis=1), strict=True):
                lags = features[index].lags_hops()
                means = np.convolve(own.sum(axis=1), np.bincount(lags) / len(lags))
                values[:, index] = np.log(means[: len(values)] + POWER_FLOOR)
        return values

    def filtered(self, band: Filter) -> Floats:
        """(n_hops, hop_samples, n_electrodes), whitened if the session adapts."""
        with self._lock:
            hops = self._filtered.pop(band.key, None)
            if hops is None:
                hops = self._filter(band)
                if self._adaptation is not None:
                    hops = np.asarray(hops @ self._adapted[0])
            self._filtered[band.key] = hops  # Last, as the most recently used.
            if len(self._filtered) > _KEPT_FILTERS:
                del self._filtered[next(iter(self._filtered))]
            return self._filtered[band.key]

    def _filter(self, band: Filter) -> Floats:
        hops: Floats = np.zeros_like(self._offset_free)
        for run in self._runs:
            part = self._offset_free[run]
            hops[run] = apply_filter(band, part.reshape(-1, part.shape[2])).reshape(part.shape)
        return hops

    def _hop_powers(self, feature: Feature, spatial: Floats) -> Floats:
        """(n_hops, n_signals): after the feature's filter, each column of `spatial`'s power."""
        size = self.path.hop_samples
        if isinstance(feature, BandPower):
            signals = self.filtered(feature.filter).reshape(-1, len(spatial)) @ spatial
            by_hop = signals.reshape(len(self.ends), size, -1)
            return np.asarray(np.einsum("hts,hts->hs", by_hop, by_hop) / size)
        length = feature.segment_samples
        signals = self._offset_free.reshape(-1, len(spatial)) @ spatial
        padded = np.pad(signals, ((length, 0), (0, 0)))
        segments = np.lib.stride_tricks.sliding_window_view(padded, length, axis=0)[size::size]
        return np.asarray(((segments @ feature.kernel(self.path.rate_hz).T) ** 2).sum(axis=2))

    @cached_property
    def _gate_rms_uv(self) -> Floats:
        return np.asarray(np.sqrt((self._filter(self.path.band) ** 2).mean(axis=1)))

    def _clean_hops(self, span_hops: int) -> Bools:
        """Hops that have scores, and no artefact in their window."""
        if self._adaptation is None:
            rms, usual = self._gate_rms_uv, self.level_uv
        else:
            rms = np.sqrt((self.filtered(self.path.band) ** 2).mean(axis=1)) * self._adapted[1]
            usual = np.ones(1)
        limits = ARTEFACT_RATIO * usual if self._artefact_rms is None else self._artefact_rms
        loud = (rms > limits).any(axis=1) & (self.ages > self.path.settle_hops)
        spoilt = np.convolve(loud, np.ones(span_hops))[: len(loud)] > 0
        return np.asarray(self.scored_hops(span_hops) & ~spoilt)

    @cached_property
    def _adapted(self) -> tuple[Floats, Bools]:
        """Each hop's Wᵀ from the decoder's own procedure, and whether W could tell an artefact."""
        assert self._adaptation is not None
        band = self._filter(self.path.band)
        n_hops, size, n_electrodes = band.shape
        whitener = Whitener(self._adaptation, size, n_electrodes, n_classes=2)
        gate = self.path.gate(np.full(n_electrodes, ARTEFACT_RATIO))
        monitor = Monitor(gate, size, self.path.window_hops, whitener)
        matrices = np.empty((n_hops, n_electrodes, n_electrodes))
        ready = np.empty((n_hops, 1), dtype=bool)
        for hop, age in enumerate(self.ages.tolist()):
            matrices[hop], ready[hop] = whitener.matrix.T, whitener.hops_seen >= GRACE_HOPS
            monitor.watch(band[hop], age)
        return matrices, ready


def hops_within(ends: Ints, trial: Trial, span_samples: int) -> Ints:
    """The hops that end in a trial, and whose last `span_samples` lie in its block."""
    earliest = max(trial.start + 1, trial.block_start + span_samples)
    return np.arange(ends.searchsorted(earliest), ends.searchsorted(trial.stop, "right"))


def _find_faults(raw: Floats, after_gap: Bools, path: SignalPath) -> Bools:
    faulty = np.asarray(~(abs(raw) < path.rail_uv).all(axis=1))
    limit = path.flat_uv**2 * path.hop_samples
    with np.errstate(invalid="ignore", over="ignore"):
        energy = (np.diff(raw, axis=1) ** 2).sum(axis=1)
        for hop in np.flatnonzero((energy < limit).any(axis=1)):
            # The step into a hop counts too, unless the decoder restarts there.
            restarts = after_gap[hop] or faulty[hop - 1].any()
            first_step = 0 if restarts else raw[hop, 0] - raw[hop - 1, -1]
            faulty[hop] |= energy[hop] + first_step**2 < limit
    return faulty


def _clean_runs(faulty: Bools, after_gap: Bools) -> list[slice]:
    bad = np.asarray(faulty.any(axis=1))
    starts = np.flatnonzero(~bad & (after_gap | np.roll(bad, 1)))
    breaks = np.append(np.flatnonzero(bad | after_gap), len(bad))
    return [slice(start, breaks[breaks.searchsorted(start, "right")]) for start in starts]
