"""The smallest candidate that is about as good as the best, and an accuracy that allows for it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.train.data.dataset import Dataset
from rolandic.train.statistics import balanced_weights
from rolandic.train.validation.cross_validation import Candidate
from rolandic.train.validation.folds import Fold

_TOLERANCE = 0.05
"""The share of the best skill that a smaller model may give up."""


def choose(candidates: Sequence[Candidate], data: Dataset, among: Sequence[int]) -> Candidate:
    """Judge on the trials `among`. The first candidate stands unless another is shown to match it.

    Among many candidates on few trials, the best score is mostly luck. So a rival counts only if
    its skill, less the standard error of the difference, is within the tolerance of the first's.
    """
    weights = balanced_weights(data.labels[list(among)])
    working = [candidate for candidate in candidates if candidate.feature_counts] or candidates
    skills = np.array([_skills(candidate, data, among) for candidate in working])
    means = skills @ weights
    leads = skills - skills[0]
    errors = np.sqrt((leads - (leads @ weights)[:, np.newaxis]) ** 2 @ weights**2)
    proven = means - errors
    good_enough = proven >= proven.max() - _TOLERANCE * abs(proven.max())
    return min(compress(working, good_enough), key=lambda c: (c.n_features, c.recipe.adapts))


def unbiased_scores(
    candidates: Sequence[Candidate], data: Dataset, folds: Sequence[Fold]
) -> Floats:
    """Each fold's scores from the candidate that would have been chosen without its trials."""
    scores = np.full_like(candidates[0].scores, np.nan)
    for fold in folds:
        others = np.setdiff1d(np.arange(len(scores)), fold.test).tolist()
        scores[fold.test] = choose(candidates, data, others).scores[fold.test]
    return scores


def _skills(candidate: Candidate, data: Dataset, among: Sequence[int]) -> Floats:
    """Each trial's Brier skill: 0 for guessing, 1 for certainty. It is less noisy than accuracy."""
    truth = np.eye(len(data.classes))[data.labels[list(among)]]
    errors = ((candidate.calibrated(data, among) - truth) ** 2).sum(axis=1)
    return np.asarray(1 - errors / (1 - 1 / len(data.classes)))
