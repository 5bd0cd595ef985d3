"""The filtered half of the gate, as `numpy_engine.monitor` defines it."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from rolandic.edge.decision import GAP, NO_EEG, STATES
from rolandic.edge.engines.numpy_engine import monitor, presence, whitening
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.engines.onnx_engine.whitening import Whitener
from rolandic.edge.model import EegLimits, Model


class Hop(NamedTuple):
    """What the gate is told of a hop."""

    age_hops: Tensor
    """Since the last restart, this one included. It is 0 after a fault."""
    lost_share: Tensor
    dead: Tensor


class Window(NamedTuple):
    filled_hops: Tensor
    is_spoilt: Tensor
    has_adapted: Tensor | None
    is_absent: Tensor
    absence: Tensor
    """The number of the state for which it has been emptied, if it has."""


def oldest_age_hops(model: Model) -> int:
    """No rule tells a greater age from this one."""
    return 2 * monitor.LONGEST_SETTLING * model.gate.settle_hops


def watch(
    graph: Graph,
    model: Model,
    hop: Hop,
    band: Tensor,
    followed: Sequence[tuple[Whitener, Tensor]],
) -> Window:
    """`followed` pairs each whitener with the hop in its band."""
    gate, age_hops = model.gate, hop.age_hops
    running = (age_hops > 1).as_number()
    energies = band.squared().sum(0)
    lost_share = _follow(graph, "lost_share", running, hop.lost_share, monitor.LOSS_RATE)
    is_absent = is_lossy = lost_share > monitor.MOST_LOST_SHARE
    if gate.eeg:
        is_absent = is_lossy | _lacks_eeg(graph, model, gate.eeg, hop, band, energies)

    limits = gate.artefact_rms**2.0 * model.gate_rows
    echo = graph.recall("echo") * running * monitor.ECHO_DECAY
    if followed:
        is_starting = (followed[0][0].hops_seen < whitening.GRACE_HOPS) & (
            age_hops < oldest_age_hops(model)
        )
        loudness = energies.max() / (gate.start_rms_uv**2 * model.gate_rows)
        echo = echo.op("Max", is_starting.choose(loudness, 0))
    else:
        echo = echo.op("Max", (energies / limits).max())

    spoilt_hops = (graph.recall("spoilt_hops") * running - 1).op("Max", 0)
    is_settled, hops_seen = age_hops >= gate.settle_hops, []
    with graph.stage("adaptation"):
        is_learning = is_settled & ~is_absent
        for (whitener, signal), has_turn in zip(followed, _turns(graph, model, hop), strict=False):
            whitened, may_learn = whitener.apply(signal), is_learning & has_turn
            loudness = (whitened.squared().sum(0) / limits).max()
            echo = echo.op("Max", (whitener.hops_seen >= whitening.GRACE_HOPS).choose(loudness, 0))
            is_bad = (echo > 1) | (spoilt_hops > 0)
            hops_seen.append(
                whitener.update(signal, whitened, may_learn & ~is_bad, may_learn & is_bad)
            )
    graph.keep("echo", echo)

    filled_hops = graph.recall("filled_hops") * running
    is_ringing = (echo > 1) & (filled_hops < 1) & (age_hops < oldest_age_hops(model) / 2)
    is_filling = (age_hops > gate.settle_hops) & ~is_absent & ~is_ringing
    if hops_seen:
        first, *others = (whitener.hops_seen for whitener, _ in followed)
        is_filling &= (filled_hops > 0) | (first.op("Min", *others) > 0)
    filled_hops = is_filling.choose((filled_hops + 1).op("Min", model.span_hops), 0)
    spoilt_hops = is_filling.choose((echo > 1).choose(model.span_hops, spoilt_hops), 0)
    graph.keep("filled_hops", filled_hops)
    graph.keep("spoilt_hops", spoilt_hops)
    has_adapted = hops_seen[0] >= whitening.least_hops_seen(model.span_hops) if hops_seen else None
    absence = is_lossy.choose(STATES.index(GAP), STATES.index(NO_EEG))
    return Window(filled_hops, spoilt_hops > 0, has_adapted, is_absent & is_settled, absence)


def _turns(graph: Graph, model: Model, hop: Hop) -> Iterator[Tensor]:
    """For each whitener, whether this hop is its turn to learn. A faulty hop is nobody's."""
    if model.adaptation:
        turn = graph.recall("turn") + (hop.age_hops > 0).as_number()
        turn = (turn < model.adaptation.turn_hops).choose(turn, 0)
        graph.keep("turn", turn)
        yield from (turn.equals(index % model.adaptation.turn_hops) for index in count())


def _lacks_eeg(
    graph: Graph, model: Model, limits: EegLimits, hop: Hop, band: Tensor, energies: Tensor
) -> Tensor:
    n, rate, first = len(model.electrodes), limits.smoothing_rate, presence.FIRST_LIKENESS
    running, (scales, parts) = (hop.age_hops > 1).as_number(), presence.likeness_weights(limits)
    products = (band * band.op("Gather", graph.indices(limits.partners), axis=1)).sum(0)
    sizes = (energies * energies.take(limits.partners) + presence.TINY_ENERGY).op("Sqrt")
    is_excused = (hop.dead + hop.dead.take(limits.partners) * abs(scales)) > 0
    likeness = is_excused.choose(1, products / sizes * scales)
    likeness = _follow(graph, "likeness", running, likeness - first, rate, n) + first
    is_quiet = energies < limits.quiet_uv**2.0 * model.gate_rows
    quietness = _follow(graph, "quietness", running, is_quiet.as_number(), rate, n)
    is_shorted = ((quietness > 0.5) & (likeness < presence.LEAST_QUIET_LIKENESS)).any()
    if not parts.any():
        return is_shorted
    return is_shorted | ((likeness * parts).sum() < presence.LEAST_LIKENESS)


def _follow(
    graph: Graph, name: str, running: Tensor, value: Tensor, rate: float, size: int = 1
) -> Tensor:
    """A running mean, which starts from zero after a restart."""
    earlier = graph.recall(name, size) * running
    mean = earlier + (value - earlier) * rate
    graph.keep(name, mean)
    return mean
