"""Test any source by listening to it: that it opens, and that it keeps the rate that it states."""

import time
from collections.abc import Callable, Iterator

from rolandic.edge.defaults import SETTLE_S
from rolandic.edge.diagnostics.finding import Finding
from rolandic.edge.electrodes import UNUSED
from rolandic.edge.errors import RolandicError
from rolandic.edge.sources.foreign import MEASURE_S, ForeignSource
from rolandic.edge.sources.source import Source
from rolandic.edge.words import counted
from rolandic.firmware_bridge.errors import BridgeError

_LISTEN_S = SETTLE_S + MEASURE_S + 1
_READ_S = 0.05


def examine_source(make_source: Callable[[], Source]) -> Iterator[Finding]:
    """Findings on the source that `make_source` gives, not yet started."""
    subject = "Source"
    try:
        with make_source() as source:
            text = (
                f"{source.name}: {counted(source.n_channels, 'channel')} at {source.rate_hz:g} Hz"
            )
            names = ", ".join(name for name in source.channels or () if name != UNUSED)
            yield Finding(
                "ok", subject, f"{text}, {f'named {names}' if names else 'with no names'}"
            )
            subject = "Samples"
            yield _listen(source)
    except (RolandicError, BridgeError) as error:
        yield Finding("fail", subject, str(error))


def _listen(source: Source) -> Finding:
    n_samples = n_lost = 0
    end_s = time.monotonic() + _LISTEN_S
    while time.monotonic() < end_s:
        chunk = source.read(max(1, round(source.rate_hz * _READ_S)), _READ_S)
        if chunk is None:
            break
        n_samples += len(chunk.samples_uv)
        n_lost += chunk.lost_samples
    if isinstance(source, ForeignSource) and source.pace.complaint:
        return Finding("warn", "Samples", source.pace.complaint)
    if not n_samples:
        return Finding("fail", "Samples", "None are coming. Start the stream where it is sent.")
    if n_lost:
        text = f"{n_samples} came, and {n_lost} were lost. If that goes on, {source.loss_advice}."
        return Finding("warn", "Samples", text)
    return Finding("ok", "Samples", f"{n_samples} came, and none were lost")
