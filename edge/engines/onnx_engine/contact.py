"""The raw half of the gate, without branches: faults, and standing in for a dead electrode."""

from typing import NamedTuple

import numpy as np

from rolandic.edge.decision import FLAT, NAN, RAILED, STATES, WARMUP
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.model import Model


class Contact(NamedTuple):
    steps: Tensor
    """(hop_samples, n_electrodes): differences from sample to sample, all zero after a fault."""
    has_fault: Tensor
    fault: Tensor
    """The number of the state that the fault calls for."""
    dead: Tensor
    """(n_electrodes,): 1 for the electrode whose stand-in is in use."""
    handed_over: Tensor


def check_contact(graph: Graph, model: Model, samples: Tensor, restarting: Tensor) -> Contact:
    gate, size, n_electrodes = model.gate, model.hop_samples, len(model.electrodes)
    previous = restarting.choose(samples.rows(0, 1), graph.recall("previous", 1, n_electrodes))
    graph.keep("previous", samples.rows(size - 1, size))
    steps = samples - previous.above(samples.rows(0, size - 1))

    # Every comparison with NaN is false, so each test asks whether all is well.
    level = samples.op("Abs")
    railed = (level < gate.rail_uv).as_number().sum(0) < size
    not_finite = (level < np.inf).as_number().sum(0) < size
    moving = steps.squared().sum(0) >= gate.flat_uv**2 * size
    faulty = (railed | ~moving).as_number()

    dead, handed_over = _hand_over(graph, model, faulty)
    is_alive = dead < 1
    has_fault = handed_over | ((faulty * (1 - dead)).sum() > 0)
    fault = (railed & is_alive).any().choose(STATES.index(RAILED), STATES.index(FLAT))
    fault = (not_finite & is_alive).any().choose(STATES.index(NAN), fault)
    fault = handed_over.choose(STATES.index(WARMUP), fault)

    steps = (is_alive & ~has_fault).choose(steps, 0)
    if gate.stand_ins:
        weights = np.zeros((n_electrodes, n_electrodes))
        for stand_in in gate.stand_ins:
            weights[stand_in.electrode] = stand_in.weights
        steps += (steps @ (dead @ weights).reshape(-1, 1)) * dead
    return Contact(steps, has_fault, fault, dead, handed_over)


def _hand_over(graph: Graph, model: Model, faulty: Tensor) -> tuple[Tensor, Tensor]:
    """Count hops towards giving an electrode up, or taking it back. The dead one, and if new."""
    n_electrodes = len(model.electrodes)
    covered = np.isin(range(n_electrodes), [s.electrode for s in model.gate.stand_ins])
    dead, streaks = graph.recall("dead", n_electrodes), graph.recall("streaks", n_electrodes)
    dying = faulty.sum().equals(1).choose(faulty * covered.astype(float), 0)
    streaks = (streaks + 1) * (dead.sum() > 0).choose(dead * (1 - faulty), dying)
    is_due = streaks >= model.gate.patience_hops
    dead = is_due.choose(1 - dead, dead)
    graph.keep("dead", dead)
    graph.keep("streaks", is_due.choose(0, streaks))
    return dead, is_due.any()
