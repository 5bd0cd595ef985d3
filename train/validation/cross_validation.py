"""Every candidate on every fold, with window, electrodes, features and classifier found inside."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from joblib import Parallel, cpu_count, delayed
from scipy.special import softmax

from rolandic.edge.arrays import Floats
from rolandic.train.data.dataset import Dataset
from rolandic.train.methods.electrodes import rank_electrodes
from rolandic.train.methods.found import NothingFoundError
from rolandic.train.methods.window import choose_window
from rolandic.train.options import Options
from rolandic.train.progress import track
from rolandic.train.recipes import Recipe, fit_classifier
from rolandic.train.statistics import fit_sharpness
from rolandic.train.validation.folds import Fold
from rolandic.train.validation.prediction import TrialScores, mean_scores, trial_scores

_MOST_THREADS = 4
_LEAST_SCORE = 0.01
"""Keeps one confident miss, or a class with no votes, from deciding a calibration."""


@dataclass(eq=False)
class Candidate:
    """A recipe with one classifier, and what it said of trials that it had not seen."""

    recipe: Recipe
    classifier: str
    trials: list[TrialScores]
    feature_counts: list[int] = field(default_factory=list)

    @property
    def name(self) -> str:
        parts = (self.recipe.method, self.recipe.variant, "adapting" * self.recipe.adapts)
        return ", ".join(filter(None, (*parts, self.classifier)))

    @property
    def n_features(self) -> int:
        return round(np.mean(self.feature_counts)) if self.feature_counts else 0

    @cached_property
    def scores(self) -> Floats:
        """(n_trials, n_classes), NaN for a trial with none."""
        return mean_scores(self.trials)

    def calibrated(self, data: Dataset, among: Sequence[int]) -> Floats:
        """The scores of these trials, made as confident as they deserve to be."""
        logits = log_scores(self.scores[list(among)])
        sharpness = fit_sharpness(logits, data.labels[list(among)])
        return np.asarray(softmax(sharpness * logits, axis=1))


def log_scores(scores: Floats) -> Floats:
    """Finite logits. A trial with no scores favours no class."""
    return np.log(np.nan_to_num(scores) + _LEAST_SCORE)


def narrow(data: Dataset, options: Options) -> Dataset:
    """Choose the time window and the electrodes on these trials."""
    data = data.with_window(choose_window(data))
    limit = options.electrode_limit
    if limit is None or limit >= len(data.electrodes):
        return data
    named = {power.electrode.casefold() for rule in options.rules for power in rule.powers()}
    needed = [name for name in data.electrodes if name.casefold() in named]
    return keep_electrodes(
        data, [*dict.fromkeys([*needed, *rank_electrodes([data], limit)])][:limit]
    )


def keep_electrodes(data: Dataset, kept: Sequence[str]) -> Dataset:
    return replace(data, electrodes=tuple(name for name in data.electrodes if name in kept))


def learnable(data: Dataset, recipe: Recipe) -> Dataset:
    data = replace(data, adapts=recipe.adapts).clean()
    if len(set(data.labels)) < len(data.classes):
        raise NothingFoundError("A class has no trial free of gaps and artefacts. Record more.")
    return data


def cross_validate(
    data: Dataset,
    folds: Sequence[Fold],
    narrowed: Sequence[Dataset],
    recipes: Sequence[Recipe],
    options: Options,
) -> list[Candidate]:
    """`narrowed` holds each fold's training trials, with their window and electrodes."""
    unscored = TrialScores(np.zeros(0), np.zeros((0, len(data.classes))))
    candidates = {
        recipe: [
            Candidate(recipe, name, [unscored] * len(data.trials)) for name in recipe.classifiers
        ]
        for recipe in recipes
    }
    # Threads, so that the folds share filtered signals. Most of the time is in SciPy and BLAS.
    pool = Parallel(min(cpu_count(), _MOST_THREADS), require="sharedmem", return_as="generator")
    steps = [(*pair, recipe) for pair in zip(folds, narrowed, strict=True) for recipe in recipes]
    outcomes = pool(
        delayed(_try_fold)(train, data.subset(fold.test), recipe, options)
        for fold, train, recipe in steps
    )
    tracked = track(outcomes, "Cross-validating", len(steps))
    for (n_features, by_classifier), (fold, _, recipe) in zip(tracked, steps, strict=True):
        for candidate, results in zip(candidates[recipe], by_classifier, strict=True):
            for index, result in zip(fold.test, results, strict=True):
                candidate.trials[index] = result
            if n_features:
                candidate.feature_counts.append(n_features)
    return [candidate for group in candidates.values() for candidate in group]


def smoothing_rate(data: Dataset, options: Options) -> float:
    hop_s = data.path.hop_samples / data.rate_hz
    return float(1 - np.exp(-hop_s / options.smoothing_s)) if options.smoothing_s else 1.0


def _try_fold(
    train: Dataset, test: Dataset, recipe: Recipe, options: Options
) -> tuple[int, list[list[TrialScores]]]:
    """The number of features found, and each classifier's scores of the test trials."""
    test = replace(test, electrodes=train.electrodes, adapts=recipe.adapts)
    test, rate = test.with_window(train.window_s), smoothing_rate(test, options)
    try:
        train = learnable(train, recipe)
        found = recipe.find(train)
    except NothingFoundError:
        guess = TrialScores(np.zeros(1), np.full((1, len(test.classes)), 1 / len(test.classes)))
        return 0, [[guess] * len(test.trials)] * len(recipe.classifiers)
    tables = [fit_classifier(name, found, train, options) for name in recipe.classifiers]
    return len(found.features), [trial_scores(test, found.features, t, rate) for t in tables]
