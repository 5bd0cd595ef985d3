"""One hop as a graph of standard operators: samples and state in, a decision and state out.

It has no branches. Every stage runs on every hop, and `Where` keeps or drops what it gave. All of
it is float64, which holds a raw sample's offset and its rhythm at once.
"""

import json
from typing import NamedTuple

import numpy as np
from onnx import ModelProto, TensorProto, helper

from rolandic.edge.decision import ARTEFACT, DEGRADED, GAP, OK, OUTLIER, STATES, UNCERTAIN, WARMUP
from rolandic.edge.engines.numpy_engine.powers import count_whiteners
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor, as_model
from rolandic.edge.engines.onnx_engine.commands import choose_command
from rolandic.edge.engines.onnx_engine.contact import Contact, check_contact
from rolandic.edge.engines.onnx_engine.monitor import Hop, Window, oldest_age_hops, watch
from rolandic.edge.engines.onnx_engine.powers import Filters, average_windows, measure_banks
from rolandic.edge.engines.onnx_engine.scorers import score
from rolandic.edge.engines.onnx_engine.whitening import Lead, Whitener
from rolandic.edge.model import Model


class StreamingGraph(NamedTuple):
    proto: ModelProto
    slots: dict[str, slice]
    """Where each part lies in the state."""


class _Verdict(NamedTuple):
    scores: Tensor
    label: Tensor
    status: Tensor
    counts: Tensor
    """Whether these scores are carried into the next hop."""


def build_graph(model: Model) -> StreamingGraph:
    graph = Graph()
    _add_hop(graph, model)
    graph.join_state()
    real, whole = TensorProto.DOUBLE, TensorProto.INT64
    inputs = [
        helper.make_tensor_value_info("samples", real, [model.hop_samples, len(model.electrodes)]),
        helper.make_tensor_value_info("state", real, [graph.state_size]),
    ]
    outputs = [
        helper.make_tensor_value_info("scores", real, [len(model.classes)]),
        helper.make_tensor_value_info("label", whole, [1]),
        helper.make_tensor_value_info("status", whole, [1]),
        helper.make_tensor_value_info("features", real, [len(model.features)]),
        helper.make_tensor_value_info("next_state", real, [graph.state_size]),
    ]
    proto = as_model(helper.make_graph(graph.nodes, "rolandic", inputs, outputs, graph.constants))
    proto.doc_string = (
        "One hop of a motor-imagery decoder. Give samples in microvolts and a state, which is "
        "zeros at first and next_state from then on. Set state[0] to 1 after a gap. "
        "next_state[1] is the command: the index of a class, or -1."
    )
    helper.set_model_props(proto, _metadata(model, graph))
    return StreamingGraph(proto, graph.slots)


def _metadata(model: Model, graph: Graph) -> dict[str, str]:
    values: dict[str, object] = {
        "electrodes": model.electrodes,
        "rate_hz": model.rate_hz,
        "hop_samples": model.hop_samples,
        "classes": model.classes,
        "features": [feature.name for feature in model.features],
        "statuses": STATES,
        "command_index": graph.slots["command"].start,
        "lost_slice": [graph.slots["lost"].start, graph.slots["lost"].stop],
    }
    if model.adaptation:
        last = graph.slots[f"hops_seen_{count_whiteners(model) - 1}"]
        values["adaptation_slice"] = [graph.slots["whitener_0"].start, last.stop]
    return {key: json.dumps(value) for key, value in values.items()}


def _add_hop(graph: Graph, model: Model) -> None:
    with graph.stage("contact"):
        follows_gap = graph.recall("gap") > 0
        # The command is in the state, so that programs which take five outputs still work.
        graph.recall("command")
        lost = graph.recall("lost", model.hop_samples)
        earlier_hops = follows_gap.choose(0, graph.recall("age_hops"))
        running = earlier_hops.op("Min", 1)
        contact = check_contact(graph, model, Tensor(graph, "samples"), lost, running < 1)
        age_hops = contact.has_fault.choose(0, (earlier_hops + 1).op("Min", oldest_age_hops(model)))
        graph.keep("gap", age_hops * 0)
        graph.keep("lost", lost * 0)
        graph.keep("age_hops", age_hops)
        hop = Hop(age_hops, lost.sum() / model.hop_samples, contact.dead)
        filters, adaptation = Filters(graph, model, running, contact.steps), model.adaptation
    with graph.stage("adaptation"):
        lead = Lead(graph, model, adaptation, contact) if adaptation else None
        indices = range(count_whiteners(model))
        whiteners = [Whitener(graph, model, index, contact, lead) for index in indices if lead]
    with graph.stage("features"):
        banks = measure_banks(model, filters, [w.matrix for w in whiteners])
    with graph.stage("artefacts"):
        steps = filters.steps(model.gate.band.stride)
        band = filters.sos("band", model.gate.band, steps, len(model.electrodes))
        signals = (
            [bank.filtered for bank in banks] if adaptation and adaptation.per_band else [band]
        )
        window = watch(graph, model, hop, band, list(zip(whiteners, signals, strict=False)))
        cause = _cause(graph, follows_gap, contact, window)
    with graph.stage("features"):
        features = average_windows(graph, model, banks, window.filled_hops)
        features = _with_offsets(model, features, contact.dead)
    with graph.stage("classifier"):
        is_warm = window.filled_hops >= model.least_window_hops
        fill = window.filled_hops / model.span_hops
        verdict = _decide(graph, model, features, contact.dead, fill, is_warm, window)
        command = choose_command(graph, model, verdict.label, features, fill, verdict.counts)
        graph.keep("command", command)
    if lead:
        with graph.stage("adaptation"):
            lead.note(verdict.scores, verdict.counts)
    graph.op("Where", is_warm, verdict.scores, 0, output="scores")
    graph.op("Where", is_warm, features, 0, output="features")
    graph.op("Cast", verdict.label, to=TensorProto.INT64, output="label")
    graph.op("Cast", is_warm.choose(verdict.status, cause), to=TensorProto.INT64, output="status")


def _cause(graph: Graph, follows_gap: Tensor, contact: Contact, window: Window) -> Tensor:
    """The number of the state for which the window was last emptied."""
    # No cause has a lower number than warm-up, which a state of zeros thus comes to.
    cause = graph.recall("restart_cause").op("Max", STATES.index(WARMUP))
    cause = contact.has_fault.choose(contact.fault, follows_gap.choose(STATES.index(GAP), cause))
    cause = window.is_absent.choose(window.absence, cause)
    graph.keep("restart_cause", cause)
    return cause


def _with_offsets(model: Model, features: Tensor, dead: Tensor) -> Tensor:
    offsets = np.zeros((len(model.electrodes), len(model.features)))
    for stand_in in model.gate.stand_ins:
        offsets[stand_in.electrode] = stand_in.feature_offsets
    return features + dead @ offsets if offsets.any() else features


def _decide(
    graph: Graph,
    model: Model,
    features: Tensor,
    dead: Tensor,
    fill: Tensor,
    is_warm: Tensor,
    window: Window,
) -> _Verdict:
    policy = model.policy
    # A restart is followed by a hop that is not warm, so this flag covers restarts too.
    remembers, counts = graph.recall("remembers"), is_warm & ~window.is_spoilt
    graph.keep("remembers", counts.as_number())
    scores, is_outlier = score(graph, model, features, remembers)
    scores = scores * fill + (1 - fill) / len(model.classes)
    earlier = graph.recall("scores", len(model.classes))
    scores = (remembers > 0).choose(earlier + (scores - earlier) * policy.smoothing_rate, scores)
    graph.keep("scores", scores)

    best = scores.argmax().as_number()
    is_held = (graph.recall("label_plus_one") - 1).equals(best)
    is_sure = scores.max() >= is_held.choose(policy.hold_confidence, policy.min_confidence)
    if window.has_adapted is not None:
        is_sure &= window.has_adapted
    status = (dead.sum() > 0).choose(STATES.index(DEGRADED), STATES.index(OK))
    status = is_sure.choose(status, STATES.index(UNCERTAIN))
    if is_outlier is not None:
        status = is_outlier.choose(STATES.index(OUTLIER), status)
    label = (counts & (status < STATES.index(UNCERTAIN))).choose(best, -1)
    graph.keep("label_plus_one", label + 1)
    return _Verdict(scores, label, counts.choose(status, STATES.index(ARTEFACT)), counts)
