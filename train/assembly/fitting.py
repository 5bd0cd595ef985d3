"""The chosen candidate, fitted on every trial and frozen as a model."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model
from rolandic.edge.model.findings import CommandScores
from rolandic.train import registry
from rolandic.train.assembly.freeze import (
    drop_unused_electrodes,
    make_gate,
    make_policy,
    make_wiring,
)
from rolandic.train.classifiers.detector import fit_detector
from rolandic.train.classifiers.scores import sharpened
from rolandic.train.common.found import FoundFeatures, NothingFoundError
from rolandic.train.common.statistics import fit_sharpness
from rolandic.train.data.dataset import Dataset, span_of
from rolandic.train.options import Options
from rolandic.train.validation.choice import choose
from rolandic.train.validation.cross_validation import (
    Candidate,
    Fitted,
    clean_trials,
    smoothing_rate,
)
from rolandic.train.validation.operating_curve import score_rule, set_command_rule
from rolandic.train.validation.replay import replay_fits

log = logging.getLogger(__name__)


class FinalFit(NamedTuple):
    candidate: Candidate
    model: Model
    """With nothing yet in its `training`."""
    data: Dataset
    """The trials that it learned from."""
    found: FoundFeatures
    """On all the electrodes of `data`, of which the model may need fewer."""
    commands: CommandScores
    """What its command rule made of the signal that the folds left out."""


def fit_best(
    candidates: Sequence[Candidate], data: Dataset, options: Options
) -> tuple[FinalFit, list[Candidate]]:
    """Fit the chosen candidate. If that fails, or breaks the budget, choose again without it.

    Also returns the candidates that were still in the running.
    """
    remaining, obstacle = list(candidates), ""
    while remaining:
        chosen = choose(remaining, data, range(len(data.trials)))
        try:
            fitted = _fit(chosen, data, options)
        except NothingFoundError as error:
            obstacle = obstacle or str(error)
            remaining = [other for other in remaining if other.recipe is not chosen.recipe]
            continue
        if not (excess := _over_budget(fitted.model, options)):
            return fitted, remaining
        log.info("%s is over the budget: %s", chosen.name, excess)
        obstacle = (
            f"No model fits the budget on that device. Of the last: {excess}. Raise --budget."
        )
        remaining.remove(chosen)
    raise RolandicError(obstacle)


def _fit(candidate: Candidate, data: Dataset, options: Options) -> FinalFit:
    clean = clean_trials(data, candidate.recipe)
    found = candidate.recipe.find(clean)
    # Confidence is set by how the candidate did on unseen trials, not on those that it learned.
    unseen, labels = candidate.unseen_hops(1.0, 1.0)
    sharpness = fit_sharpness(np.log(unseen + 1e-30), labels) if len(labels) else 1.0
    unseen, _ = candidate.unseen_hops(sharpness, smoothing_rate(data, options))
    table = sharpened(registry.classifier(candidate.classifier)(found, clean, options), sharpness)
    worn, features = drop_unused_electrodes(clean, found.features)
    policy = make_policy(worn, table, unseen, options)

    every_trial, span_hops = replace(worn, trials=data.trials), span_of(features, data.path)
    final = Fitted(features, table, worn, every_trial)
    left_out = replay_fits(every_trial, candidate.fits, sharpness, policy, span_hops)
    learned = replay_fits(every_trial, [final], 1.0, policy, span_hops)
    detector = fit_detector(worn, features, table)
    most_delay_s = options.budget.delay_s if options.budget else None
    rule = set_command_rule(
        every_trial, left_out, learned, detector, options.false_per_minute, most_delay_s
    )
    model = Model(
        rate_hz=float(worn.rate_hz),
        hop_samples=worn.path.hop_samples,
        electrodes=worn.electrodes,
        wiring=make_wiring(worn, options),
        reference=found.reference,
        classes=worn.classes,
        offset_pole=worn.path.offset_pole,
        features=features,
        classifier=table,
        gate=make_gate(worn, features, table),
        policy=policy,
        commands=rule,
        adaptation=worn.adaptation,
    )
    return FinalFit(candidate, model, clean, found, score_rule(every_trial, left_out, rule))


def _over_budget(model: Model, options: Options) -> str:
    if options.usage_on_device is None or options.budget is None:
        return ""
    return "; ".join(options.budget.violations(options.usage_on_device(model)))
