"""From a hop's steps to each feature: filter, mᵀQm, window mean, log."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.engines.hop_matrix import decimator_matrix, filter_matrix, segment_matrix
from rolandic.edge.engines.numpy_engine.powers import group_by_filter
from rolandic.edge.engines.onnx_engine.builder import Graph, Tensor
from rolandic.edge.model import BandPower, Feature, Model, Sos
from rolandic.edge.model.features import POWER_FLOOR, reach_hops, stride_of


class Filters:
    """Adds filters to the graph. `running` is 0 in a hop that starts them afresh, and else 1."""

    def __init__(self, graph: Graph, model: Model, running: Tensor, steps: Tensor) -> None:
        self._graph, self._model, self._running = graph, model, running
        self._steps = self._slow_steps = steps
        if model.decimator:
            rows = model.hop_samples // model.decimator.factor
            parts = decimator_matrix(model.decimator, model.hop_samples) @ steps
            carried = graph.recall("decimator", rows, len(model.electrodes))
            graph.keep("decimator", parts.rows(rows, 2 * rows))
            self._slow_steps = (parts.rows(0, rows) + carried) * running

    def steps(self, stride: int) -> Tensor:
        """The input of a filter that has this stride."""
        return self._slow_steps if stride > 1 else self._steps

    def sos(self, name: str, band: Sos, steps: Tensor, n_signals: int) -> Tensor:
        size = self._model.hop_samples
        matrix = filter_matrix(band, self._model.offset_pole, size)
        n_states = len(matrix) - size // band.stride
        result = matrix @ self._recall(name, n_states, n_signals).above(steps)
        self._graph.keep(name, result.rows(0, n_states))
        return result.rows(n_states, len(matrix))

    def kernel(self, name: str, matrix: Floats, steps: Tensor, n_signals: int) -> Tensor:
        """`matrix` times the newest offset-free samples, which are kept as they are."""
        size, length = self._model.hop_samples, matrix.shape[1]
        past = self._recall(name, length - size, n_signals)
        summing = segment_matrix(np.eye(size), self._model.offset_pole, size)[-size:]
        history = past.above(summing @ past.rows(-1, length).above(steps))
        self._graph.keep(name, history.rows(size, length))
        return matrix @ history

    def _recall(self, name: str, rows: int, n_signals: int) -> Tensor:
        return self._graph.recall(name, rows, n_signals) * self._running


class BankHop(NamedTuple):
    powers: Tensor
    """Of each of the features that share a filter."""
    filtered: Tensor
    """In a model that adapts, the filtered electrodes before they were whitened."""


def measure_banks(model: Model, filters: Filters, whiteners: Sequence[Tensor]) -> list[BankHop]:
    """`whiteners` are none, one for all filters, or one for each."""
    return [
        _bank(
            f"filter_{number}",
            model,
            [model.features[index] for index in group],
            filters,
            whiteners[number % len(whiteners)] if whiteners else None,
        )
        for number, group in enumerate(group_by_filter(model.features))
    ]


def average_windows(
    graph: Graph, model: Model, banks: Sequence[BankHop], filled_hops: Tensor
) -> Tensor:
    """The features, from the newest `filled_hops` alone while their windows are not yet full."""
    first, *others = (bank.powers for bank in banks)
    powers = first.above(*others).take(np.argsort(np.hstack(group_by_filter(model.features))))
    n_features = len(model.features)
    n_past = max(feature.lags_hops()[-1] for feature in model.features)
    if n_past:
        needed_hops = np.full((n_past + 1, n_features), model.span_hops + 1.0)
        for column, feature in enumerate(model.features):
            lags = np.array(feature.lags_hops())
            needed_hops[lags, column] = lags + reach_hops(feature, model.hop_samples)
        recent = powers.reshape(1, -1).above(graph.recall("powers", n_past, n_features))
        graph.keep("powers", recent.rows(0, n_past))
        weights = (filled_hops >= needed_hops).as_number()
        powers = (recent * weights).sum(0) / weights.sum(0).op("Max", 1)
    return (powers + POWER_FLOOR).op("Log")


def _bank(
    name: str,
    model: Model,
    features: Sequence[Feature],
    filters: Filters,
    whitener: Tensor | None,
) -> BankHop:
    size, first = model.hop_samples, features[0]
    steps = filters.steps(stride_of(first))
    factors = [feature.spatial_filters() for feature in features]
    spatial = np.hstack(factors)
    owners = np.repeat(np.eye(len(features)), [factor.shape[1] for factor in factors], axis=0)
    inputs, n_signals = (steps, len(spatial)) if whitener else (steps @ spatial, len(owners))

    # With a pole of 0, a hop matrix takes samples and not steps.
    if not isinstance(first, BandPower):
        matrix = segment_matrix(first.kernel(model.rate_hz), 0, size)[-size:][:2]
        parts = filters.kernel(name, matrix, inputs, n_signals)
        return BankHop(parts.squared().sum(0) @ owners, parts)
    if isinstance(first.filter, Sos):
        signals = filters.sos(name, first.filter, inputs, n_signals)
    else:
        matrix = filter_matrix(first.filter, 0, size)[-size:]
        signals = filters.kernel(name, matrix, inputs, n_signals)
    mixed = signals @ (whitener.op("Transpose") @ spatial) if whitener else signals
    return BankHop(mixed.squared().sum(0) @ (owners * first.filter.stride / size), signals)
