"""From a stream's chunks to updates for the outputs."""

import logging
import time

import numpy as np

from rolandic.edge.decision import DEGRADED
from rolandic.edge.decoder import Decoder
from rolandic.edge.electrodes import find_electrodes
from rolandic.edge.live.stream import Stream
from rolandic.edge.live.tally import Tally
from rolandic.edge.outputs.output import LATE, Update
from rolandic.edge.outputs.trigger import Trigger
from rolandic.edge.sources.opening import check_rate
from rolandic.edge.sources.source import Chunk

log = logging.getLogger(__name__)

_STALE_S = 0.5


class Decoding:
    """A decoder on a stream. A decision misses its deadline if it comes a hop after its samples."""

    def __init__(self, decoder: Decoder, stream: Stream, trigger: Trigger) -> None:
        check_rate(stream.source.name, stream.source.rate_hz, decoder.model.rate_hz)
        self.decoder = decoder
        self.columns = find_electrodes(decoder.model.electrodes, stream.layout, stream.source.name)
        self._takes_all = self.columns == list(range(stream.source.n_channels))
        self._column_index = np.array(self.columns)
        self.latest = Update(0)
        self.latency_s = 0.0
        self.dead_electrode: str | None = None
        self.decisions = 0
        self.missed = Tally(
            "Decisions are missing their deadline (%d so far). If it goes on, stop other "
            "programs, or see what rolandic profile says of this model."
        )
        self._stream = stream
        self._trigger = trigger
        self._hop_samples = decoder.model.hop_samples
        self._hop_s = decoder.model.hop_s
        self._in_hop = 0
        self._warned_of: set[str] = set()

    @property
    def samples_wanted(self) -> int:
        """Reading just these makes each decision as early as it can be."""
        return self._hop_samples - self._in_hop

    def step(self, chunk: Chunk) -> list[Update]:
        stream = self._stream
        if chunk.after_gap:
            self.decoder.mark_gap()
            self._in_hop = 0
        if stream.resumed:
            self._trigger.release()
        self._in_hop = (self._in_hop + len(chunk.samples_uv)) % self._hop_samples
        samples_uv = chunk.samples_uv
        if not self._takes_all:
            samples_uv = samples_uv.take(self._column_index, axis=1)
        decisions = self.decoder.push(samples_uv)
        self.latency_s = stream.lag.seconds + time.monotonic() - stream.read_at

        updates = []
        for sample, label, scores, state in decisions:
            if state == DEGRADED:
                self._warn_of_dead_electrode()
            if stream.source.paced and self.latency_s > self._hop_s:
                self.missed.add(1)
                if self.latency_s > _STALE_S and scores is not None:
                    label, state = None, LATE
            self.latest = Update(sample, label, scores, state, self._trigger.step(sample, label))
            updates.append(self.latest)
        self.decisions += len(updates)
        return updates

    def _warn_of_dead_electrode(self) -> None:
        electrode = self.dead_electrode = self.decoder.dead_electrode
        if electrode is not None and electrode not in self._warned_of:
            self._warned_of.add(electrode)
            log.warning(
                "%s has lost contact. The other electrodes carry on, less accurately. "
                "Press it back on, or give it more gel.",
                electrode,
            )
