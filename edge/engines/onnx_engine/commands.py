"""From a hop's label to its command, as `numpy_engine.commander` defines it."""

import numpy as np

from rolandic.edge.engines.numpy_engine import commander
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.model import Model

GATHERED = ("evidence", "candidate_plus_one", "dwelt_hops", "command_plus_one")
"""The parts of the state that lead up to a command. Zeros there release it."""


def choose_command(
    graph: Graph, model: Model, label: Tensor, features: Tensor, fill: Tensor, is_clean: Tensor
) -> Tensor:
    """Classes are indices, or −1. A hop that is not clean has no label."""
    settings = commander.CommandSettings.of(model.commands, model.classes, model.hop_s)
    held = graph.recall("command_plus_one") - 1
    if model.commands.detector:
        has_evidence = _has_evidence(graph, model, settings, label, held, features, fill, is_clean)
        label = has_evidence.choose(label, commander.NONE)
    is_same = (graph.recall("candidate_plus_one") - 1).equals(label)
    dwelt_hops = is_same.choose((graph.recall("dwelt_hops") + 1).op("Min", settings.dwell_hops), 0)
    held = is_same.choose(held, commander.NONE)
    refractory_hops = (graph.recall("refractory_hops") - 1).op("Max", 0)
    fires = ~held.equals(label) & (dwelt_hops >= settings.dwell_hops) & (refractory_hops < 1)
    command = fires.choose(label, held)
    graph.keep("candidate_plus_one", label + 1)
    graph.keep("dwelt_hops", dwelt_hops)
    graph.keep("refractory_hops", fires.choose(settings.refractory_hops, refractory_hops))
    graph.keep("command_plus_one", command + 1)
    return command


def _has_evidence(
    graph: Graph,
    model: Model,
    settings: commander.CommandSettings,
    label: Tensor,
    held: Tensor,
    features: Tensor,
    fill: Tensor,
    is_clean: Tensor,
) -> Tensor:
    (weights, bias), limits = commander.evidence_table(model), settings.thresholds
    evidence, activity = graph.recall("evidence", len(bias)), graph.recall("activity")
    evidence += ((features @ weights.T + bias) * fill - evidence) * settings.evidence_rate
    graph.keep("evidence", is_clean.choose(evidence, 0))
    needs_evidence = np.array(settings.needs_evidence, dtype=float)
    low_share = ((evidence < commander.LOW_EVIDENCE).as_number() * needs_evidence).sum()
    change = (
        low_share / needs_evidence.sum() - limits.idle_share - activity
    ) * settings.activity_rate
    graph.keep("activity", is_clean.choose(activity + change, activity))

    busyness = activity / (limits.busy_share - limits.idle_share)
    needed = busyness.op("Max", 0).op("Min", 1) * (limits.busy - limits.idle) + limits.idle
    needed -= label.equals(held).as_number() * commander.HYSTERESIS
    is_label = label.equals(np.arange(len(bias), dtype=float))
    return ((is_label & (evidence < needed)).as_number() * needs_evidence).sum() < 1
