"""Recordings in, a validated model out."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model, Training
from rolandic.edge.recordings import Recording
from rolandic.train.assembly import findings
from rolandic.train.assembly.freeze import (
    drop_unused_electrodes,
    make_gate,
    make_policy,
    make_wiring,
)
from rolandic.train.classifiers.detector import fit_detector
from rolandic.train.classifiers.hand_made import class_index, rule_features
from rolandic.train.classifiers.scores import sharpened
from rolandic.train.common.found import NothingFoundError
from rolandic.train.common.statistics import fit_sharpness
from rolandic.train.data.dataset import Dataset, span_of
from rolandic.train.data.prepare import fingerprint, prepare
from rolandic.train.data.trials import settle_markers
from rolandic.train.methods.recipes import fit_classifier, plan_recipes
from rolandic.train.options import BOARDS, Options
from rolandic.train.validation.choice import choose, unbiased_scores
from rolandic.train.validation.cross_validation import (
    Candidate,
    Fitted,
    choose_window_and_electrodes,
    clean_trials,
    cross_validate,
    smoothing_rate,
)
from rolandic.train.validation.folds import make_folds
from rolandic.train.validation.metrics import balanced_accuracy, decide
from rolandic.train.validation.operating_curve import score_rule, set_command_rule
from rolandic.train.validation.replay import replay_fits
from rolandic.train.validation.verdict import judge

log = logging.getLogger(__name__)


def train_model(recordings: Sequence[Recording], options: Options) -> Model:
    """Cross-validate the candidates, choose one, and fit it on every trial."""
    data, markers = load_trials(recordings, options)
    counts = ", ".join(
        f"{n} {name}" for name, n in zip(data.classes, np.bincount(data.labels), strict=True)
    )
    log.info("Trials: %s, on %d electrodes at %g Hz.", counts, len(data.electrodes), data.rate_hz)
    folds, protocol = make_folds(data)
    narrowed = [choose_window_and_electrodes(data.subset(fold.train), options) for fold in folds]
    tried = cross_validate(data, folds, narrowed, plan_recipes(data, options), options)

    chosen, remaining, model, found = _fit_best(
        tried, choose_window_and_electrodes(data, options), options
    )
    scores = unbiased_scores(remaining, data, folds)
    validation = judge(data, scores, markers, model.commands, found.pop("commands")) | {
        "protocol": protocol
    }
    suspicions = found.pop("suspicions")
    validation["warnings"] = suspicions if validation["grade"] != "unusable" else []
    story = {
        "validation": validation,
        "fingerprints": list(map(fingerprint, recordings)),
        "candidates": [_describe(candidate, data, candidate is chosen) for candidate in tried],
        "time_course": findings.time_course(data, chosen),
        "rejection": findings.rejection_curve(data, chosen),
    }
    training = Training(
        method=chosen.recipe.method,
        markers=markers,
        window_s=model.training.window_s,
        montage=options.montage or _unnamed_layout(recordings),
        stated_rate_hz=next((r.rate_hz for r in recordings if not r.rate_stated), None),
        recording_rates_hz=tuple(sorted({float(r.rate_hz) for r in recordings} - {data.rate_hz})),
        findings=story | found,
    )
    return replace(model, training=training)


def load_trials(
    recordings: Sequence[Recording], options: Options
) -> tuple[Dataset, dict[str, str]]:
    """The trials that the options ask for, and the class of each marker."""
    _refuse_repeats(recordings)
    markers = settle_markers(recordings, options.markers)
    classes = list(dict.fromkeys(markers.values()))
    ruled = {classes[class_index(rule, classes)] for rule in options.rules}
    if options.rules_only:
        if len(ruled) < 2:
            raise RolandicError("--rules-only needs --rules, with rules for at least two classes.")
        if unruled := [name for name in classes if name not in ruled]:
            log.warning("Leaving out %s: no rule ends in it.", ", ".join(unruled))
        markers = {marker: name for marker, name in markers.items() if name in ruled}
    data = prepare(
        recordings,
        markers,
        options.window_s,
        rate_hz=BOARDS[options.board].rate_hz if options.board else None,
        feature_window_s=options.feature_window_s,
    )
    _check_rules(data, options)
    return data, markers


def _fit_best(
    candidates: Sequence[Candidate], data: Dataset, options: Options
) -> tuple[Candidate, list[Candidate], Model, dict[str, Any]]:
    """Fit the chosen candidate. If that fails, or breaks the budget, choose again without it."""
    remaining, obstacle = list(candidates), ""
    while remaining:
        chosen = choose(remaining, data, range(len(data.trials)))
        try:
            model, found = _fit(chosen, data, options)
        except NothingFoundError as error:
            obstacle = obstacle or str(error)
            remaining = [other for other in remaining if other.recipe is not chosen.recipe]
            continue
        if not (excess := _over_budget(model, options)):
            return chosen, remaining, model, found
        log.info("%s is over the budget: %s", chosen.name, excess)
        obstacle = (
            f"No model fits the budget on that device. Of the last: {excess}. Raise --budget."
        )
        remaining.remove(chosen)
    raise RolandicError(obstacle)


def _fit(candidate: Candidate, data: Dataset, options: Options) -> tuple[Model, dict[str, Any]]:
    """The model, and the findings that come from fitting it."""
    whole = clean_trials(data, candidate.recipe)
    found = candidate.recipe.find(whole)
    # Confidence is set by how the candidate did on unseen trials, not on those that it learned.
    unseen, labels = candidate.unseen_hops(1.0, 1.0)
    sharpness = fit_sharpness(np.log(unseen + 1e-30), labels) if len(labels) else 1.0
    unseen, _ = candidate.unseen_hops(sharpness, smoothing_rate(data, options))
    table = sharpened(fit_classifier(candidate.classifier, found, whole, options), sharpness)
    worn, features = drop_unused_electrodes(whole, found.features)
    policy = make_policy(worn, table, unseen, options)
    every_trial = replace(worn, trials=data.trials)
    span_hops, final = span_of(features, data.path), Fitted(features, table, worn, every_trial)
    left_out = replay_fits(every_trial, candidate.fits, sharpness, policy, span_hops)
    learned = replay_fits(every_trial, [final], 1.0, policy, span_hops)
    detector = fit_detector(worn, features)
    commands = set_command_rule(every_trial, left_out, learned, detector, options.false_per_minute)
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
        commands=commands,
        adaptation=worn.adaptation,
        training=Training(window_s=worn.window_s),
    )
    patterns = findings.patterns(whole, found.features)
    return model, {
        "commands": score_rule(every_trial, left_out, commands),
        "selection": found.selection,
        "pattern_electrodes": list(whole.electrodes),
        "patterns": {name: values.round(3).tolist() for name, values in patterns.items()},
        "spectra": findings.class_spectra(worn),
        "suspicions": findings.suspicions(whole, found.features),
    }


def _over_budget(model: Model, options: Options) -> str:
    if options.device is None or options.budget is None:
        return ""
    return "; ".join(options.budget.violations(options.device.predict(model)))


def _describe(candidate: Candidate, data: Dataset, is_chosen: bool) -> Mapping[str, Any]:
    return {
        "name": candidate.name,
        "features": candidate.n_features,
        "balanced_accuracy": round(balanced_accuracy(data.labels, decide(candidate.scores)), 4),
        "chosen": is_chosen,
    }


def _unnamed_layout(recordings: Sequence[Recording]) -> tuple[str, ...] | None:
    """Without --montage, a later file with no names is taken to be wired as these were."""
    layouts = {recording.layout for recording in recordings}
    return layouts.pop() or None if len(layouts) == 1 else None


def _check_rules(data: Dataset, options: Options) -> None:
    features = rule_features(options.rules, data)
    electrodes = {power.electrode for rule in options.rules for power in rule.powers()}
    if options.rules and options.classifier not in ("auto", "fis"):
        raise RolandicError(
            f"Rules run in the FIS, not in {options.classifier}. Drop --classifier."
        )
    if len(electrodes) > (options.electrode_limit or len(electrodes)):
        raise RolandicError(f"The rules name {len(electrodes)} electrodes. Raise --max-electrodes.")
    if options.max_features and len(features) + (not options.rules_only) > options.max_features:
        raise RolandicError(f"The rules name {len(features)} features. Raise --max-features.")


def _refuse_repeats(recordings: Sequence[Recording]) -> None:
    by_signal: dict[str, int] = {}
    for index, recording in enumerate(recordings):
        first = by_signal.setdefault(fingerprint(recording), index)
        if first != index:
            raise RolandicError(
                f"{recordings[first].name} and {recording.name} hold the same signal, so one would "
                "be tested on what the other taught. Give each recording once."
            )
