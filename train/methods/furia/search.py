"""Choosing α and H by the paper's criterion, Cp = 2A − Nw (eq. 15)."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from rolandic.train.common.found import NothingFoundError
from rolandic.train.methods.furia.five_step import five_step_regions
from rolandic.train.methods.furia.journal import journal_regions
from rolandic.train.methods.furia.regions import Evidence, Region, region_features

ALPHAS = (0.01, 0.05, 0.1, 0.25, 0.5)
BANDWIDTHS = (0.75, 1.0, 1.25, 1.5, 1.75, 2.0)
_VARIANTS = {"journal": journal_regions, "five-step": five_step_regions}
_LAXEST_PROOF = 0.1
"""A search may widen regions with a larger α, but only if something is significant at this one."""


class Outcome(NamedTuple):
    alpha: float
    bandwidth: float
    regions: list[Region]
    accuracy: float
    """Of a cross-validated SVM on the regions' features. NaN where there was no choice to make."""

    @property
    def cp(self) -> float:
        return 2 * 100 * self.accuracy - len(self.regions)


def search_regions(
    evidence: Evidence,
    alphas: Sequence[float],
    bandwidths: Sequence[float],
    *,
    variant: str,
    fuzzification: str,
    max_regions: int | None = None,
) -> list[Outcome]:
    """Every setting that finds a region, the best first. Regions go from the fittest down."""
    threshold = max(min(alphas), min(max(alphas), _LAXEST_PROOF))
    smallest_p = evidence.scan.p_values.min()
    settings = list(product(alphas, bandwidths)) if smallest_p <= threshold else []
    outcomes = []
    for alpha, bandwidth in settings:
        found = _VARIANTS[variant](evidence, alpha, bandwidth, fuzzification)
        if regions := sorted(found, key=lambda region: -region.fitness)[:max_regions]:
            accuracy = _accuracy(evidence, regions) if len(settings) > 1 else np.nan
            outcomes.append(Outcome(alpha, bandwidth, regions, accuracy))
    if not outcomes:
        raise NothingFoundError(
            f"FuRIA found no region that differs significantly between the classes at α = "
            f"{threshold:g} (the smallest p is {smallest_p:.2g}). Record more trials, check the "
            "time window, or try a larger alpha or --method bandpower."
        )
    n_classes = evidence.labels.max() + 1  # Each class is taken to have a region of its own.
    return sorted(outcomes, key=lambda o: (len(o.regions) < n_classes, -np.nan_to_num(o.cp)))


def _accuracy(evidence: Evidence, regions: list[Region]) -> float:
    n_folds = min(np.bincount(evidence.labels).min(), 5)
    if n_folds < 2:
        return 0.0
    svm = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
    features, folds = region_features(regions, evidence.covariances), StratifiedKFold(n_folds)
    scores = cross_val_score(svm, features, evidence.labels, cv=folds, scoring="balanced_accuracy")
    return float(scores.mean())
