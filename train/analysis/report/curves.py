"""The plots of `sensors` and `study`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rolandic.train.analysis.report.style import ACCENT, SOFT, colour, new_axes, save, styled

_NAMED_ELECTRODES = 8


def plot_sensors(curve: Mapping[str, Any], path: Path) -> None:
    points = curve["points"]
    people, places = list(points[0]["people"]), np.arange(len(points))
    with styled():
        axes = _accuracy_axes("Accuracy against the number of electrodes", curve["chance"])
        for index, person in enumerate(people):
            results = [point["people"][person] for point in points]
            if len(people) == 1:
                low, high = 100 * np.array([result["interval"] for result in results]).T
                axes.fill_between(
                    places, low, high, color=ACCENT, alpha=0.12, label="95 % interval"
                )
            else:
                own = [100 * result["balanced_accuracy"] for result in results]
                axes.plot(places, own, ".:", color=colour(index + 1), label=f" {person}")
        means = [100 * point["balanced_accuracy"] for point in points]
        axes.plot(places, means, "o-", color=ACCENT, label="mean" if people[1:] else None)
        labels, before = [], 0
        for point in points:
            added = point["electrodes"][before:] if point["count"] <= _NAMED_ELECTRODES else []
            labels.append("\n".join([str(point["count"]), *(f"+{name}" for name in added)]))
            before = point["count"]
        axes.set_xticks(places, labels)
        axes.set_xlabel("Electrodes")
        axes.legend(ncols=4, loc="lower right")
        save(axes, path)


def plot_study(rows: Sequence[Mapping[str, str]], path: Path) -> None:
    done = [row for row in rows if not row["error"]]
    methods = list(dict.fromkeys(row["method"] for row in done))
    counts = sorted({row["max_electrodes"] for row in done}, key=lambda n: (n == "all", n.zfill(9)))
    with styled():
        chance = float(np.mean([float(row["chance"]) for row in done]))
        axes = _accuracy_axes("A dot for each person, and their mean", chance)
        for index, method in enumerate(methods):
            shift, means = 0.12 * (index - (len(methods) - 1) / 2), {}
            for place, count in enumerate(counts):
                own = [r for r in done if (r["method"], r["max_electrodes"]) == (method, count)]
                if scores := [100 * float(row["balanced_accuracy"]) for row in own]:
                    axes.scatter(
                        [place + shift] * len(scores), scores, 14, colour(index), alpha=0.5
                    )
                    means[place + shift] = np.mean(scores)
            axes.plot(list(means), list(means.values()), "_-", ms=16, c=colour(index), label=method)
        axes.set_xticks(range(len(counts)), counts)
        axes.set(xlabel="Electrodes, at most", xlim=(-0.6, len(counts) - 0.4))
        axes.legend(ncols=3, loc="lower right")
        save(axes, path)


def _accuracy_axes(title: str, chance: float) -> Axes:
    axes = new_axes(6.4, 4.0)
    axes.axhline(100 * chance, color=SOFT, linestyle="--", linewidth=1, label="chance")
    axes.set(title=title, ylabel="Balanced accuracy, %", ylim=(0, 102))
    return axes
