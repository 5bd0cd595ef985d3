"""From many features to a few: the order search and GMDH."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_consistent_length, check_X_y

from rolandic.edge.arrays import Floats, Ints
from rolandic.edge.errors import RolandicError
from rolandic.edge.model.findings import GmdhSearch
from rolandic.train.classifiers.scores import winning_rules
from rolandic.train.classifiers.sdfasart import (
    N_PARTS,
    fit_members,
    look_like_powers,
    split_parts,
    take_logs,
)
from rolandic.train.common.statistics import balanced_weights, standardise
from rolandic.train.methods.gmdh.criteria import criterion_values, score, shortlist
from rolandic.train.options import CHOICES

DEFAULT_FEATURES = 5
CRITERIA, SEARCHES = CHOICES["criterion"], CHOICES["search"]


class Step(NamedTuple):
    columns: list[int]
    regularity: float
    """Balanced accuracy, 0 to 1, on sessions that the classifier had not seen."""


@dataclass(frozen=True)
class Selection:
    selected: list[int]
    """Column indices, from 0, in the order in which they were added."""
    candidates: list[int]
    """The columns that passed the cut, best first."""
    points: Ints
    """Each column's total of the 10-to-1 scores."""
    steps: list[Step]

    def named(self, names: Sequence[str]) -> GmdhSearch:
        """The candidates' points and the search's steps, by the columns' names."""
        return GmdhSearch(
            len(names),
            {names[column]: int(self.points[column]) for column in self.candidates},
            {names[step.columns[-1]]: round(step.regularity, 4) for step in self.steps},
        )


class _Person(NamedTuple):
    rows: Floats
    labels: Ints
    parts: list[Ints]


def select_features(
    X: ArrayLike,
    y: ArrayLike,
    sessions: ArrayLike | None = None,
    criterion: str = "fuzzy",
    search: str = "gmdh",
    *,
    classifier: Any = None,
    max_features: int | None = DEFAULT_FEATURES,
    min_features: int = 1,
    people: ArrayLike | None = None,
    rho: float = 0.85,
) -> Selection:
    """Choose a few columns of X, (n_rows, n_features), whose rows are in time order.

    Parameters
    ----------
    sessions : Each row's session. Fewer than three are cut into three contiguous parts.
    criterion : `statistical`, `entropy` or `fuzzy`: how single features are scored. The default
        is not that of `rolandic select` and `train`, which is `statistical`.
    search : `gmdh` adds the candidate that helps most, while one does; `order` takes the best
        run of candidates from the top.
    classifier : A scikit-learn classifier to judge subsets by, in place of S-dFasArt.
    people : Each row's person, for one set of features that suits them all.
    max_features, min_features : Limits on how many are chosen. None is no limit.
    rho : The share of all points that the candidates must hold.

    Returns
    -------
    A `Selection`, whose `selected` are the columns' indices in the order in which they were added.
    """
    if criterion not in CRITERIA or search not in SEARCHES:
        raise RolandicError(
            f"There is no selection by criterion {criterion!r} and search {search!r}. The criteria "
            f"are {', '.join(CRITERIA)}; the searches are {', '.join(SEARCHES)}."
        )
    if min_features < 1 or (max_features is not None and max_features < 1) or not 0 < rho <= 1:
        raise RolandicError("Ask for at least one feature, and a rho above 0 and at most 1.")
    group = _split_people(X, y, sessions, people)
    points = score([values for person in group for values in criterion_values(criterion, *person)])
    candidates = shortlist(points, rho)
    most = min(max_features or len(candidates), len(candidates))
    fewest = min(min_features, most)

    def judge(columns: list[int]) -> Step:
        return Step(columns, float(np.mean([_regularity(p, columns, classifier) for p in group])))

    if search == "order":
        steps = [judge(candidates[:count]) for count in range(1, most + 1)]
    else:
        steps = _grow(candidates, judge, fewest, most)
    best = max(steps[fewest - 1 :], key=lambda step: step.regularity)
    return Selection(best.columns, candidates, points, steps)


def _split_people(
    X: ArrayLike, y: ArrayLike, sessions: ArrayLike | None, people: ArrayLike | None
) -> list[_Person]:
    rows, targets = check_X_y(X, y, dtype=np.float64)
    check_consistent_length(rows, sessions, people)
    rows = take_logs(rows, look_like_powers(rows))
    owners = np.zeros(len(rows)) if people is None else np.asarray(people)
    group = []
    for owner in np.unique(owners):
        own = owners == owner
        names, labels = np.unique(targets[own], return_inverse=True)
        if len(names) < 2:
            raise RolandicError(f"Every row is labelled {names[0]}. Selection needs two classes.")
        own_sessions = None if sessions is None else np.asarray(sessions)[own]
        parts = split_parts(labels, own_sessions, fewest=N_PARTS)
        group.append(_Person(standardise(rows[own])[0], labels, parts))
    return group


def _grow(
    candidates: list[int], judge: Callable[[list[int]], Step], fewest: int, most: int
) -> list[Step]:
    steps = [Step([], -1.0)]
    while len(chosen := steps[-1].columns) < most:
        tried = [judge([*chosen, column]) for column in candidates if column not in chosen]
        best = max(tried, key=lambda step: step.regularity)
        if best.regularity <= steps[-1].regularity and len(chosen) >= fewest:
            break
        steps.append(best)
    return steps[1:]


def _regularity(person: _Person, columns: list[int], classifier: Any) -> float:
    """The paper's RC: learn on one part, tune on a second, test on the third, in every order."""
    rows, labels, parts = person.rows[:, columns], person.labels, person.parts
    outcomes = []
    if classifier is None:
        for pair, member in fit_members(rows, labels, parts).items():
            (test,) = (part for index, part in enumerate(parts) if index not in pair)
            outcomes.append((test, member.rule_classes[winning_rules(member, rows[test])]))
    else:
        for test in parts:
            train = np.sort(np.concatenate([part for part in parts if part is not test]))
            fitted = clone(classifier).fit(rows[train], labels[train])
            outcomes.append((test, fitted.predict(rows[test])))
    return float(np.mean([balanced_weights(labels[t]) @ (got == labels[t]) for t, got in outcomes]))
