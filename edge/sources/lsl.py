"""A Lab Streaming Layer stream as a source, such as the OpenBCI GUI's."""

import re
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rolandic.edge.electrodes import UNUSED
from rolandic.edge.liblsl import load_pylsl
from rolandic.edge.recordings.columns import Role, microvolts_in
from rolandic.edge.recordings.roles import channel_columns
from rolandic.edge.sources.foreign import MAX_CHANNELS, MAX_RATE_HZ, ForeignSource
from rolandic.edge.sources.labels import channel_names
from rolandic.edge.sources.stamps import StampWatch
from rolandic.edge.text import printable
from rolandic.firmware_bridge.driver import Driver
from rolandic.firmware_bridge.errors import BridgeError
from rolandic.firmware_bridge.sample_queue import MAX_BATCH, SampleQueue

_SEARCH_S, _SEARCHES = 1.0, 5
_CONNECT_S = 5.0
_BUFFER_S = 30


class _Layout(NamedTuple):
    """What must stay the same when a stream comes back."""

    rate_hz: float
    labels: tuple[str, ...]
    units: tuple[str, ...]


def lsl_source(name: str, rate_hz: float | None) -> ForeignSource:
    """The stream of this name, or the only one of type EEG. `rate_hz` is for one that has none."""
    driver = _LslDriver(name, rate_hz)
    source = ForeignSource(driver)
    labels = driver.layout.labels
    is_eeg = [column.role is Role.EEG for column in channel_columns(labels)]
    source.channels = channel_names(
        source.name, [label if eeg else UNUSED for label, eeg in zip(labels, is_eeg, strict=True)]
    )
    source.loss_advice = "check the network, and the program that sends them"
    return source


class _LslDriver(Driver):
    """Finds its stream when it is made, since the rate and the channels are the stream's."""

    def __init__(self, name: str, rate_hz: float | None) -> None:
        self._pylsl = load_pylsl("The lsl source")
        self._inlet: Any = None
        self._found = self._search(name)
        self._stream_name, self._host = self._found.name(), self._found.hostname()
        self.name = f"lsl:{printable(self._stream_name)}"
        self.n_channels = self._found.channel_count()
        self.rate_hz = self._found.nominal_srate() or rate_hz or 0
        self._check_suitable()
        self.layout = self._connect(self._found)
        self._inlet = None
        self._uv_per_unit = np.array([_microvolts(unit) for unit in self.layout.units])

    def open(self, queue: SampleQueue, cancelled: threading.Event) -> None:
        found, self._found = self._found or self._search_again(), None
        if self._connect(found) != self.layout:
            raise BridgeError(
                f"{self.name} is back with another rate or other channels. Set it as it was."
            )
        try:
            self._inlet.open_stream(_CONNECT_S)
        except RuntimeError as error:
            raise self._unreachable() from error
        self._queue, self._stamps = queue, StampWatch(self.rate_hz)

    def fetch(self, quiet: bool) -> None:
        try:
            samples, stamps_s = self._inlet.pull_chunk(0.0, MAX_BATCH)
        except RuntimeError as error:  # Each of pylsl's errors is one.
            raise BridgeError(f"{self.name} has closed.") from error
        if stamps_s:
            first = self._queue.tail
            np.multiply(samples, self._uv_per_unit, out=self._queue.extend(len(stamps_s)))
            for index, lost_samples in self._stamps.losses(stamps_s):
                self._queue.mark_gap(lost_samples, first + index)

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects an inlet as it is deleted.

    def _search(self, name: str) -> Any:
        # Matched here and not by liblsl, which would read a quote in the name as part of its query.
        for _ in range(_SEARCHES):
            streams = self._pylsl.resolve_streams(_SEARCH_S)
            found = [s for s in streams if (s.name() == name if name else _is_eeg(s))]
            if len(found) == 1:
                return found[0]
            if found:
                remedy = "Give each its own name" if name else "Name one, as in --source lsl:NAME"
                raise BridgeError(f"Several LSL streams could be meant: {_list(found)}. {remedy}.")
        wanted = f"called {name!r}" if name else "of type EEG"
        others = f"There is {_list(streams)}. Name one, as in --source lsl:NAME."
        start = "Start the program that sends it, on this network, and let it through the firewall."
        raise BridgeError(f"No LSL stream {wanted} was found. {others if streams else start}")

    def _search_again(self) -> Any:
        """On the same host only: a stream of that name elsewhere is somebody else's EEG."""
        for stream in self._pylsl.resolve_streams(_SEARCH_S):
            if (stream.name(), stream.hostname()) == (self._stream_name, self._host):
                return stream
        raise BridgeError(f"{self.name} is not on the network. Start the program that sends it.")

    def _check_suitable(self) -> None:
        if self._found.channel_format() == self._pylsl.cf_string:
            raise BridgeError(f"{self.name} carries text, not samples. Name a stream of EEG.")
        if not self.rate_hz:
            raise BridgeError(f"{self.name} states no rate. If it has one, give it with --rate.")
        if not (0 < self.n_channels <= MAX_CHANNELS and 1 <= self.rate_hz <= MAX_RATE_HZ):
            raise BridgeError(
                f"{self.name} has {self.n_channels} channels at {self.rate_hz:g} Hz, and the "
                f"limits are {MAX_CHANNELS} channels and 1 to {MAX_RATE_HZ} Hz. Send less."
            )

    def _connect(self, found: Any) -> _Layout:
        # liblsl's own recovery would hide that the stream broke off.
        self._inlet = self._pylsl.StreamInlet(found, _BUFFER_S, recover=False)
        try:
            described = self._inlet.info(_CONNECT_S)
        except RuntimeError as error:
            raise self._unreachable() from error
        labels, units = [], []
        channel = described.desc().child("channels").child("channel")
        for _ in range(described.channel_count()):  # Past the last, each value is empty.
            labels.append(channel.child_value("label"))
            units.append(channel.child_value("unit"))
            channel = channel.next_sibling()
        return _Layout(described.nominal_srate(), tuple(labels), tuple(units))

    def _unreachable(self) -> BridgeError:
        return BridgeError(
            f"{self.name} was found, but does not answer. Check that its program still runs, and "
            "that the firewall lets it through."
        )


def _is_eeg(stream: Any) -> bool:
    return bool(stream.type().casefold() == "eeg")


def _list(streams: Sequence[Any]) -> str:
    described = sorted(f"{s.name()} ({s.type()}, on {s.hostname()})" for s in streams)
    return printable(", ".join(described))[:500]


def _microvolts(unit: str) -> float:
    """How many µV a unit is. MNE-LSL writes a power of ten of volts, such as -6."""
    if re.fullmatch("0|-[369]", unit):
        return float(10.0 ** (int(unit) + 6))
    return microvolts_in(unit) or 1.0
