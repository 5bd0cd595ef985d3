"""The usual way to a command: a threshold on a re-centred pyRiemann model's smoothed scores."""

import numpy as np
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks import peers
from benchmarks.people import ANSWER_AFTER_S, ANSWER_FROM_S, REST

STEP_S, SMOOTHING_RATE, SHRINKAGE = 0.125, 0.25, 1e-3


def covariances(trials):
    plain = trials @ trials.swapaxes(-1, -2) / trials.shape[-1]
    sizes = np.trace(plain, axis1=-2, axis2=-1)[..., None, None] / plain.shape[-1]
    return plain + (SHRINKAGE * sizes + 1e-6) * np.eye(plain.shape[-1])


def fit(person, recordings):
    cut = [peers.epochs(r, person.markers, person.window_s, recentred=True) for r in recordings]
    trials, classes = map(np.concatenate, zip(*cut, strict=True))
    model = make_pipeline(TangentSpace("logeuclid"), LogisticRegression(C=0.1, max_iter=1000))
    return model.fit(covariances(trials), classes)


def answers(person, model, recording):
    """Each cue's class, and the scores of the commands at each step in which an answer counts."""
    filtered, rate_hz = peers.band_passed(recording), recording.rate_hz
    size = round(peers.RECENTRING_WINDOW_S * rate_hz)
    whiteners = peers.running_whiteners(filtered, size)
    times_s = np.arange(STEP_S, person.window_s[1] + ANSWER_AFTER_S + 1e-9, STEP_S)
    for cue in person.cues(recording):
        ends = (cue.sample + times_s * rate_hz).astype(int).clip(size, filtered.shape[1])
        windows = whiteners[ends // size - 1] @ [filtered[:, end - size : end] for end in ends]
        scores = model.predict_proba(covariances(windows)) * (model.classes_ != REST)
        change = signal.lfilter([SMOOTHING_RATE], [1, SMOOTHING_RATE - 1], scores - scores[0], 0)
        yield person.markers[cue.marker], (scores[0] + change)[times_s > ANSWER_FROM_S]


def hits_and_false(person, false_per_minute=2):
    """On the later recordings. The threshold is set on earlier ones, each left out in turn."""
    peaks = []
    for left_out in person.earlier:
        model = fit(person, [other for other in person.earlier if other is not left_out])
        peaks += [own.max() for name, own in answers(person, model, left_out) if name == REST]
    minutes = (person.window_s[1] + ANSWER_AFTER_S - ANSWER_FROM_S) / 60
    threshold = np.quantile(peaks, 1 - false_per_minute * minutes)
    model, hits, false = fit(person, person.earlier), [], []
    for recording in person.later:
        for name, scores in answers(person, model, recording):
            fired = model.classes_[scores[scores.max(axis=1) > threshold].argmax(axis=1)]
            if name == REST:
                false.append(len(fired) > 0)
            else:
                hits.append(fired[:1].tolist() == [name])
    return 100 * np.mean(hits), np.mean(false) / minutes
