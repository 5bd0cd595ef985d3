"""Cross-validated scores, in plain words."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.model import CommandRule
from rolandic.edge.model.commands import DEFAULT_FALSE_PER_MINUTE
from rolandic.edge.model.findings import CommandScores
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.losses import radio_advice
from rolandic.train.validation.metrics import accuracy_summary, chance_p_value, decide
from rolandic.train.validation.operating_curve import LEAST_REST_S

SIGNIFICANCE = 0.01
"""Stricter than the usual 0.05, because cross-validated guesses are not independent."""
USABLE_HITS = 0.7
"""The share of cues that must fire, with no more than the default rate of false commands."""
ENOUGH_TRIALS = 10
ENOUGH_REST_S = 45.0
_GOOD_ACCURACY = 0.85
_PAIR_ACCURACY = 0.6


def judge(
    data: Dataset,
    scores: Floats,
    markers: Mapping[str, str],
    rule: CommandRule,
    commands: CommandScores,
) -> dict[str, Any]:
    """From a row of scores a trial, and the commands: the accuracy, a verdict and advice."""
    guesses = decide(scores)
    result = accuracy_summary(data.labels, guesses, data.blocks, len(data.classes))
    p_value = chance_p_value(data.labels, guesses, data.blocks)
    fewest = min(len(set(data.blocks[data.labels == label])) for label in set(data.labels))

    advice = []
    if p_value > SIGNIFICANCE:
        grade = "unusable"
        verdict = (
            f"it is no better than chance, as far as these trials can tell (p = {p_value:.2g})"
        )
    else:
        grade, verdict = _fitness_for_control(rule)
    if fewest < ENOUGH_TRIALS:
        advice.append(
            f"Too few trials: the smallest class has {fewest}, so this accuracy is rough. "
            "Record 20 or more of each class."
        )
    if rule.detector is None:
        advice.append(
            f"The recordings have under {LEAST_REST_S:g} s of rest, so the model cannot tell when "
            "to stay quiet, and will command at all times. Record with `rolandic record`, which "
            "adds rest, or name a class rest in --classes."
        )
    elif commands.rest_s < ENOUGH_REST_S:
        advice.append(
            f"There were only {commands.rest_s:.0f} s of rest, so commands are held back more than "
            "they may need to be. More rest in the recordings will let more of them through."
        )
    if radio := radio_advice(data):
        advice.insert(0, radio)
    elif grade == "unusable" or result["balanced_accuracy"] < _GOOD_ACCURACY:
        advice += _pair_advice(data, scores, markers)
        advice.append(
            "Check contact with `rolandic check`, put electrodes on and around C3 and C4, imagine "
            "the feel of the movement, and record more trials."
        )
    if len(set(data.recordings)) == 1 and grade != "unusable":
        advice.append(
            "One recording cannot show how it does once the cap has been put on again. Record on "
            "another day, and train on both."
        )
    return (
        result
        | asdict(commands)
        | {
            "p_value": p_value,
            "grade": grade,
            "verdict": f"This model is {grade}: {verdict}.",
            "advice": advice,
        }
    )


def _fitness_for_control(rule: CommandRule) -> tuple[str, str]:
    """The grade of a model that beats chance, and the reason for it."""
    if rule.detector is None:
        return "weak", "it tells the classes apart, but is not known to stay quiet at rest"
    asked = min(rule.detector.false_per_minute, DEFAULT_FALSE_PER_MINUTE)
    hits = next(point.hits for point in rule.detector.curve if point.false_per_minute == asked)
    outcome = f"{100 * hits:.0f} % of cues fire when false commands are held to {asked:g} a minute"
    if hits >= USABLE_HITS:
        return "usable", outcome
    return (
        "weak",
        f"it beats chance, but only {outcome}, and control needs {100 * USABLE_HITS:.0f} %",
    )


def _pair_advice(data: Dataset, scores: Floats, markers: Mapping[str, str]) -> list[str]:
    """Where all the classes cannot be told apart, perhaps two of them can."""
    n_pairs = math.comb(len(data.classes), 2)
    good = []
    for pair in combinations(range(len(data.classes)), 2) if n_pairs > 1 else ():
        among = np.isin(data.labels, pair)
        labels: Ints = (data.labels[among] == pair[1]).astype(np.int64)
        guesses, blocks = decide(scores[among][:, pair]), data.blocks[among]
        accuracy = accuracy_summary(labels, guesses, blocks, 2)["balanced_accuracy"]
        if (
            accuracy >= _PAIR_ACCURACY
            and chance_p_value(labels, guesses, blocks) <= SIGNIFICANCE / n_pairs
        ):
            good.append((accuracy, [data.classes[label] for label in pair]))
    if not good:
        return []
    accuracy, names = max(good)
    flag = ",".join(f"{marker}={name}" for marker, name in markers.items() if name in names)
    return [
        f"Two classes can be told apart better than all of them: {names[0]} against {names[1]} "
        f"scores {100 * accuracy:.0f} %. Train on those alone with --classes '{flag}'."
    ]
