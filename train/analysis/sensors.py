"""Accuracy against the number of electrodes, for one person or a headset that several share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.model.describe import as_rows
from rolandic.edge.recordings import Recording
from rolandic.train.common.progress import quietly, track
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.electrode_ranking import rank_electrodes
from rolandic.train.data.window import choose_window
from rolandic.train.options import Options
from rolandic.train.pipeline import load_trials
from rolandic.train.validation.candidates import plan_recipes
from rolandic.train.validation.choice import unbiased_scores
from rolandic.train.validation.confounds import independent_groups, unmixed_classes
from rolandic.train.validation.cross_validation import cross_validate, keep_electrodes
from rolandic.train.validation.folds import Fold, make_folds
from rolandic.train.validation.metrics import decide, measure_accuracy

_NEAR_BEST = 0.02
_LISTED = 32


def sensor_curve(
    people: Mapping[str, Sequence[Recording]], options: Options, counts: Sequence[int | None]
) -> dict[str, Any]:
    """Electrodes are ranked anew inside each fold, on everyone's training trials together.

    Among `counts`, None stands for all the electrodes.
    """
    datasets = {name: load_trials(recordings, options) for name, recordings in people.items()}
    for name, data in datasets.items():
        if unmixed := unmixed_classes(data):
            raise RolandicError(
                f"{name}: the trials of {unmixed[0]} were recorded in one go, so any electrode "
                "can tell them by their time. Record the classes in a mixed order."
            )
    first, *others = datasets.values()
    shared = [name for name in first.electrodes if all(name in d.electrodes for d in others)]
    if not shared:
        raise RolandicError("These people have no electrode in common. Name them with --montage.")
    limit = min(options.electrode_limit or len(shared), len(shared))
    sizes = sorted({min(count or limit, limit) for count in counts})
    most = max((count for count in sizes if count < len(shared)), default=0)

    def rank(trials: Sequence[Dataset]) -> list[str]:
        return [*dict.fromkeys([*rank_electrodes(trials, most), *shared])]

    folds = {name: make_folds(data)[0] for name, data in datasets.items()}
    wholes = {name: _windowed(data) for name, data in datasets.items()}
    trains = {
        name: [_windowed(data.subset(fold.train)) for fold in folds[name]]
        for name, data in datasets.items()
    }
    # Someone with fewer folds is not tested in the later ones, and lends them every trial.
    rankings = [
        rank([own[index] if index < len(own) else wholes[name] for name, own in trains.items()])
        for index in range(max(map(len, folds.values())))
    ]
    ranking = rank(list(wholes.values()))

    points: list[dict[str, Any]] = []
    for count in track(sizes, "Trying fewer electrodes", len(sizes)):
        results = {}
        for name, data in datasets.items():
            pairs = zip(trains[name], rankings, strict=False)
            reduced = [keep_electrodes(train, order[:count]) for train, order in pairs]
            results[name] = _accuracy(
                data, folds[name], reduced, replace(options, max_electrodes=count)
            )
        mean = float(np.mean([result["balanced_accuracy"] for result in results.values()]))
        points.append(
            {
                "count": count,
                "electrodes": ranking[:count],
                "balanced_accuracy": mean,
                "people": results,
            }
        )
    best = max(point["balanced_accuracy"] for point in points)
    enough = next(p["count"] for p in points if p["balanced_accuracy"] >= best - _NEAR_BEST)
    return {
        "chance": 1 / len(first.classes),
        "available": len(shared),
        "enough": enough,
        "points": points,
    }


def as_text(curve: Mapping[str, Any]) -> str:
    rows = {"Electrodes": [f"Balanced accuracy (chance is {100 * curve['chance']:.1f} %)"]}
    for point in curve["points"]:
        people = point["people"]
        detail = ", ".join(f"{n} {100 * r['balanced_accuracy']:.0f}" for n, r in people.items())
        if len(people) == 1:
            detail = "{:.0f}-{:.0f}".format(
                *(100 * v for v in next(iter(people.values()))["interval"])
            )
        names = " ".join(point["electrodes"]) if point["count"] <= _LISTED else "too many to list"
        names = "all" if point["count"] == curve["available"] > _LISTED else names
        rows[f"{point['count']:>10}"] = [
            f"{100 * point['balanced_accuracy']:5.1f} % ({detail})  {names}"
        ]
    return (
        f"{as_rows(rows)}\n\n{curve['enough']} came within {100 * _NEAR_BEST:.0f} points of the "
        f"best. For a model on that many, train with --max-electrodes {curve['enough']}."
    )


def _windowed(data: Dataset) -> Dataset:
    return data.with_window(choose_window(data))


def _accuracy(
    data: Dataset, folds: Sequence[Fold], reduced: Sequence[Dataset], options: Options
) -> dict[str, Any]:
    with quietly():
        candidates = cross_validate(data, folds, reduced, plan_recipes(data, options), options)
    guesses = decide(unbiased_scores(candidates, data, folds))
    groups, n_classes = independent_groups(data), len(data.classes)
    return asdict(measure_accuracy(data.labels, guesses, groups, n_classes, make_folds(data)[1]))
