"""The smallest candidate that is about as good as the best, and an accuracy that allows for it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.train.common.statistics import balanced_weights
from rolandic.train.data.dataset import Dataset
from rolandic.train.validation.cross_validation import Candidate
from rolandic.train.validation.folds import Fold

_EVIDENT = 1.0
"""How many standard errors above zero a skill must be to count. For a calibrated Brier skill, one
is about as strict as two are for an accuracy."""
# These are shares of the best skill that was measured.
_TOLERANCE = 0.05
"""What a smaller model may give up."""
_PRIOR_DEFICIT, _PRIOR_SPREAD = 1 / 3, 1 / 4
"""How far behind the first candidate a rival is expected to be, before it is measured."""


def choose(candidates: Sequence[Candidate], data: Dataset, among: Sequence[int]) -> Candidate:
    """Judge on the trials `among`.

    Among many candidates on few weak trials, the best score is mostly luck. So each one's lead
    over the first is drawn towards a prior deficit, the more so the noisier that lead is.
    """
    weights = balanced_weights(data.labels[list(among)])
    working = [candidate for candidate in candidates if candidate.fits] or candidates
    skills = np.array([_skills(candidate, data, among) for candidate in working])
    means, variances = _mean_and_variance(skills, weights)
    if not (means > _EVIDENT * np.sqrt(variances) + 1e-3).any():
        return working[0]  # Nothing is shown to work, so there is nothing to choose by.
    best_skill = means.max()
    leads, variances = _mean_and_variance(skills - skills[0], weights)
    # Not adapting counts double: recordings from one sitting hide what it will cost tomorrow.
    handicaps = np.array([1 + (working[0].recipe.adapts > c.recipe.adapts) for c in working])
    doubt = variances / (variances + (_PRIOR_SPREAD * best_skill) ** 2)
    expected = (1 - doubt) * leads - doubt * handicaps * _PRIOR_DEFICIT * best_skill
    good_enough = expected >= expected.max() - _TOLERANCE * best_skill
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


def _mean_and_variance(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Of each row's weighted mean."""
    means = rows @ weights
    return means, (rows - means[:, np.newaxis]) ** 2 @ weights**2


def _skills(candidate: Candidate, data: Dataset, among: Sequence[int]) -> Floats:
    """Each trial's Brier skill: 0 for guessing, 1 for certainty. It is less noisy than accuracy."""
    truth = np.eye(len(data.classes))[data.labels[list(among)]]
    errors = ((candidate.calibrated(data, among) - truth) ** 2).sum(axis=1)
    return np.asarray(1 - errors / (1 - 1 / len(data.classes)))
