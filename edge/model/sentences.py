"""A classifier's table as sentences about electrodes and bands."""

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.model.classifiers import (
    ArtEnsemble,
    ArtMember,
    ComparisonRule,
    FuzzyRules,
    GaussianRule,
    Linear,
    SupportVectors,
)
from rolandic.edge.model.model import Model

_MAX_CONDITIONS = 8
_MAX_TERMS = 3


def rule_sentences(model: Model, *, every_rule: bool = False) -> list[str]:
    """S-dFasArt has hundreds of rules, which are averaged by class unless `every_rule` is set."""
    table = model.classifier
    match table:
        case FuzzyRules():
            return _fuzzy(model, table)
        case ArtEnsemble():
            return _art(model, table.members, every_rule)
        case Linear():
            return _linear(model, table)
        case SupportVectors():
            return [f"{len(table.vectors)} support vectors, which do not read as rules"]


def _fuzzy(model: Model, table: FuzzyRules) -> list[str]:
    learned = [rule for rule in table.rules if isinstance(rule, GaussianRule)]
    written = [rule.text for rule in table.rules if isinstance(rule, ComparisonRule)]
    if not learned:
        return written
    centres = np.array([(rule.centre_low + rule.centre_high) / 2 for rule in learned])
    widths = np.array([(rule.sigma_low + rule.sigma_high) / 2 for rule in learned])
    return _levels(model, centres, widths, [rule.class_index for rule in learned]) + written


def _art(model: Model, members: tuple[ArtMember, ...], every_rule: bool) -> list[str]:
    peaks = np.vstack([member.peak for member in members])
    widths = np.vstack([(member.foot_high - member.foot_low) / 4 for member in members])
    classes = np.concatenate([member.rule_classes for member in members])
    if every_rule:
        return _levels(model, peaks, widths, classes.tolist())
    present, counts = np.unique(classes, return_counts=True)
    peaks, widths = (np.array([a[classes == c].mean(0) for c in present]) for a in (peaks, widths))
    sentences = _levels(model, peaks, widths, present.tolist())
    return [f"{text} (the mean of {n} rules)" for text, n in zip(sentences, counts, strict=True)]


def _levels(model: Model, centres: Floats, widths: Floats, classes: list[int]) -> list[str]:
    """Low, medium and high are thirds of the range that the rules' centres cover."""
    spans = np.ptp(centres, axis=0)
    thirds = np.minimum(3 * (centres - centres.min(axis=0)) / np.maximum(spans, 1e-12), 2)
    telling = np.sort(np.argsort(-spans / widths.mean(axis=0))[:_MAX_CONDITIONS])
    sentences = []
    for centre, third, class_index in zip(centres, thirds.astype(int), classes, strict=True):
        conditions = [
            f"{model.features[i].name} is {('low', 'medium', 'high')[third[i]]} ({centre[i]:z.1f})"
            for i in telling
        ]
        more = f" and {len(spans) - len(telling)} more" if len(telling) < len(spans) else ""
        sentences.append(f"if {' and '.join(conditions)}{more} then {model.classes[class_index]}")
    return sentences


def _linear(model: Model, table: Linear) -> list[str]:
    sentences = []
    for name, weights in zip(model.classes, table.weights - table.weights.mean(0), strict=True):
        strongest = np.argsort(-abs(weights))[:_MAX_TERMS]
        terms = [
            f"{model.features[i].name} is {'higher' if weights[i] > 0 else 'lower'}"
            for i in strongest
            if abs(weights[i]) >= abs(weights).max() / 4
        ]
        sentence = f'"{name}" is likelier when {" and ".join(terms)}'
        if len(terms) < len(weights):
            sentence += f" (of {len(weights)} features, the others count for less)"
        sentences.append(sentence)
    return sentences
