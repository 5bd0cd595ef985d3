"""What the decoder will say, worked out by the trainer for a whole recording at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.model import BandPower, Classifier, Feature, Filter, Model
from rolandic.edge.recordings import Recording
from rolandic.train.classifiers.scores import table_scores
from rolandic.train.data.dataset import Dataset, span_of
from rolandic.train.data.hops import Hops
from rolandic.train.data.session import Session
from rolandic.train.data.signal_path import SignalPath


class TrialScores(NamedTuple):
    """The scores of one trial's hops."""

    times_s: Floats
    """After the cue."""
    scores: Floats
    """(n_hops, n_classes)"""


def predict(model: Model, recording: Recording) -> tuple[Ints, Floats]:
    """Each hop's `sample`, and its scores, NaN where it has none. No electrode is stood in for."""
    gate, adaptation = model.gate, model.adaptation
    path = SignalPath(
        model.rate_hz,
        model.hop_samples,
        model.offset_pole,
        gate.rail_uv,
        gate.flat_uv,
        gate.band,
        gate.settle_hops,
        model.span_hops,
        model.least_window_hops,
        adaptation.memory_hops if adaptation else 0,
        model.decimator,
    )
    own_bands: list[Filter] = []
    if adaptation and adaptation.per_band:
        filters = (f.filter for f in model.features if isinstance(f, BandPower))
        own_bands = list({band.key: band for band in filters}.values())
    session = Session(Hops(recording, model.electrodes, path), path, adaptation, own_bands, gate)
    rate, n_classes = model.policy.smoothing_rate, len(model.classes)
    return session.ends, hop_scores(session, model.features, model.classifier, n_classes, rate)


def trial_scores(
    data: Dataset, features: Sequence[Feature], table: Classifier, smoothing_rate: float
) -> list[TrialScores]:
    """A trial is judged on its clean hops, or on those with an artefact if it has no others."""
    span_hops, results = span_of(features, data.path), []
    for session, trials in data.sessions():
        scores = hop_scores(session, features, table, len(data.classes), smoothing_rate)
        for trial in trials:
            hops = session.trial_hops(trial, span_hops)
            if not len(hops):
                hops = session.trial_hops(trial, span_hops, clean=False)
            results.append(
                TrialScores((session.ends[hops] - trial.cue) / data.rate_hz, scores[hops])
            )
    return results


def mean_scores(trials: Sequence[TrialScores]) -> Floats:
    """(n_trials, n_classes), NaN for a trial with no scores."""
    nothing = np.full(trials[0].scores.shape[1], np.nan)
    return np.array([t.scores.mean(axis=0) if len(t.scores) else nothing for t in trials])


def hop_scores(
    session: Session,
    features: Sequence[Feature],
    table: Classifier,
    n_classes: int,
    smoothing_rate: float,
) -> Floats:
    span_hops = span_of(features, session.path)
    values, scored = session.features(features), np.flatnonzero(session.scored_hops(span_hops))
    # Smoothing and a classifier's memory start afresh after every hop that was not clean.
    starts = np.flatnonzero(~session.clean_hops(span_hops)[scored - 1])
    scores = np.full((len(values), n_classes), np.nan)
    fills = session.fills(span_hops)[:, np.newaxis]
    for run in filter(len, np.split(scored, starts)):
        raw = (
            fills[run] * table_scores(table, values[run], n_classes) + (1 - fills[run]) / n_classes
        )
        smoothed = lfilter([smoothing_rate], [1, smoothing_rate - 1], raw - raw[0], axis=0)
        scores[run] = smoothed + raw[0]
    return scores
