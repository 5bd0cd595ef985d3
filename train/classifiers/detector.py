"""Telling each class from rest, with a linear discriminant on the model's own features."""

from collections.abc import Sequence

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.model import Classifier, Feature, Linear
from rolandic.edge.model.commands import means_rest
from rolandic.train.common.statistics import standardise
from rolandic.train.data.dataset import Dataset, span_of

_LEAST_SHRINKAGE = 0.1
_CLASSIFIER_SHARE = 2 / 3
"""Features that were fitted to these trials separate them too well, which misleads a second fit.
So a linear classifier that knows rest has most of the say. The rest is for pauses and free rest."""


def fit_detector(data: Dataset, features: Sequence[Feature], table: Classifier) -> Linear | None:
    """A row of evidence for each class, of zeros for a class of rest. None without any rest.

    Evidence is in standard deviations of rest, from the mean of the whole signal. Those mean the
    same in every fold, so a threshold that is found with one detector suits another.
    """
    span_hops, parts = span_of(features, data.path), []
    for index, (session, _) in zip(np.unique(data.recordings), data.sessions(), strict=True):
        usable = data.owned_hops(index) & session.clean_hops(span_hops)
        values, rest = session.features(features), data.rest(index, span_hops)
        parts.append([values[usable & among] for among in (True, rest.marked, rest.pauses)])
    everything, *kinds = (np.concatenate(rows) for rows in zip(*parts, strict=True))
    # Marked rest and the pauses weigh the same, however much longer one of them is.
    kinds = [rows for rows in kinds if len(rows) >= span_hops]
    if not kinds:
        return None
    _, centre, scale = standardise(everything)
    rest_mean = np.mean([rows.mean(axis=0) for rows in kinds], axis=0)
    rest_scatter = np.mean([_scatter((rows - rest_mean) / scale) for rows in kinds], axis=0)
    shrinkage = max(_LEAST_SHRINKAGE, len(features) / (len(features) + 2 * len(set(data.blocks))))

    imagery, weights = data.rows(features), np.zeros((len(data.classes), len(features)))
    is_rest = np.array(list(map(means_rest, data.classes)))
    for label in range(len(data.classes)):
        rows = imagery.features[imagery.labels == label]
        if len(rows) and not is_rest[label]:
            within = (rest_scatter + _scatter((rows - rows.mean(axis=0)) / scale)) / 2
            within = (1 - shrinkage) * within + shrinkage * np.eye(len(features))
            direction = np.linalg.solve(within, (rows.mean(axis=0) - rest_mean) / scale)
            direction = _in_deviations(direction, rest_scatter)
            if isinstance(table, Linear) and is_rest.any():
                own = (table.weights[label] - table.weights[is_rest].mean(axis=0)) * scale
                direction += _CLASSIFIER_SHARE * (_in_deviations(own, rest_scatter) - direction)
            weights[label] = _in_deviations(direction, rest_scatter) / scale
    return Linear(weights, -weights @ centre)


def _in_deviations(direction: Floats, scatter: Floats) -> Floats:
    return direction / max(float(np.sqrt(direction @ scatter @ direction)), 1e-6)


def _scatter(centred: Floats) -> Floats:
    return centred.T @ centred / len(centred)
