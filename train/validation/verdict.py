"""Cross-validated scores, in plain words."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from rolandic.edge.arrays import Floats, Ints
from rolandic.train.data.dataset import Dataset
from rolandic.train.validation.metrics import accuracy_summary, chance_p_value, decide

SIGNIFICANCE = 0.01
"""Stricter than the usual 0.05, because cross-validated guesses are not independent."""
USABLE_ACCURACY = 0.7
ENOUGH_TRIALS = 10
_PAIR_ACCURACY = 0.6


def judge(data: Dataset, scores: Floats, markers: Mapping[str, str]) -> dict[str, Any]:
    """The accuracy of a row of scores a trial, with its verdict and advice."""
    guesses = decide(scores)
    result = accuracy_summary(data.labels, guesses, data.blocks, len(data.classes))
    accuracy = result["balanced_accuracy"]
    p_value = chance_p_value(data.labels, guesses, data.blocks)
    fewest = min(len(set(data.blocks[data.labels == label])) for label in set(data.labels))

    advice = []
    if p_value > SIGNIFICANCE:
        grade = "unusable"
        verdict = (
            f"it is no better than chance, as far as these trials can tell (p = {p_value:.2g})"
        )
    elif accuracy < USABLE_ACCURACY:
        grade, verdict = "weak", "it beats chance, but errs too often to control anything reliably"
    else:
        grade, verdict = "usable", "it is well above chance"
    if fewest < ENOUGH_TRIALS:
        advice.append(
            f"Too few trials: the smallest class has {fewest}, so this accuracy is rough. "
            "Record 20 or more of each class."
        )
    if grade != "usable":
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
    return result | {
        "p_value": p_value,
        "grade": grade,
        "verdict": f"This model is {grade}: {verdict}.",
        "advice": advice,
    }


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
