"""The filtered half of the gate: artefacts, and adaptation to what is left."""

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.engines.numpy_engine.whitening import GRACE_HOPS, Whitener
from rolandic.edge.model import Gate


class Monitor:
    """Watches the gate's band. The trainer uses this class too, so that both gate alike."""

    def __init__(
        self, gate: Gate, hop_samples: int, span_hops: int, whitener: Whitener | None
    ) -> None:
        n_electrodes = len(gate.artefact_rms)
        self._whitener = whitener
        self._settle_hops, self._span_hops = gate.settle_hops, span_hops
        self._limit = gate.artefact_rms**2 * hop_samples
        self._squares, self._ones = np.zeros((hop_samples, n_electrodes)), np.ones(hop_samples)
        self._energy, self._over = np.zeros(n_electrodes), np.zeros(n_electrodes, dtype=bool)
        self._spoilt_hops = 0

    def watch(self, band: Floats, age_hops: int) -> bool:
        """Take the `age_hops`-th filtered hop since a restart. Is an artefact in the window?"""
        if age_hops < self._settle_hops:
            return False
        whitener = self._whitener
        signals = band if whitener is None else whitener.apply(band)
        if age_hops == self._settle_hops:
            self._spoilt_hops = 0
        elif self._spoilt_hops:
            self._spoilt_hops -= 1
        if whitener is None or whitener.hops_seen >= GRACE_HOPS:
            self._ones.dot(np.multiply(signals, signals, self._squares), self._energy)
            if np.count_nonzero(np.greater(self._energy, self._limit, self._over)):
                self._spoilt_hops = self._span_hops
        if whitener is not None:
            if self._spoilt_hops:
                whitener.skip()
            else:
                whitener.learn(band)
        return self._spoilt_hops > 0
