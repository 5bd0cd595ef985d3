import json

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from rolandic.edge.model import ArtMember
from rolandic.train import select_features
from rolandic.train.methods.gmdh.criteria import (
    fuzzy_overlap,
    score,
    shortlist,
    variance_entropy,
    variance_product,
)


def powers(columns=(4, 17), seed=0):
    """Twenty powers, of which one marks the second class and one the third."""
    labels = np.tile(np.repeat([0, 1, 2], 25), 6)
    logs = np.random.default_rng(seed).normal(size=(len(labels), 20))
    for label, column in enumerate(columns, 1):
        logs[labels == label, column] += 2.5
    return np.exp(logs), labels, np.repeat([0, 1, 2], 150)


@pytest.mark.parametrize(
    ("criterion", "search"), [("statistical", "order"), ("entropy", "order"), ("fuzzy", "gmdh")]
)
def test_planted_features_are_found(criterion, search):
    assert sorted(select_features(*powers(), criterion, search, max_features=2).selected) == [4, 17]


def test_gmdh_passes_over_a_copy_that_order_takes():
    rows, labels, sessions = powers()
    rows[labels == 1, 4] *= 5
    rows[:, 5] = 2 * rows[:, 4]
    settings = {"classifier": LinearDiscriminantAnalysis("lsqr", 0.1), "max_features": 2}
    assert 17 in select_features(rows, labels, sessions, "statistical", "gmdh", **settings).selected
    assert (
        17
        not in select_features(rows, labels, sessions, "statistical", "order", **settings).selected
    )


def test_the_unified_model_serves_every_person():
    pooled = map(np.concatenate, zip(powers((1, 2)), powers((2, 9), seed=1), strict=True))
    selection = select_features(
        *pooled,
        "statistical",
        classifier=LinearDiscriminantAnalysis(),
        max_features=3,
        people=np.repeat(["a", "b"], 450),
    )
    assert sorted(selection.selected) == [1, 2, 9]


def test_the_variance_criteria_peak_at_a_useless_feature():
    labels = np.repeat([0, 1], 500)
    rows = np.tile(np.random.default_rng(0).normal(size=(500, 1)), (2, 3)) + np.outer(
        labels, [0, 1, 3]
    )
    assert variance_product(rows, labels)[0] == pytest.approx(1 / 4)
    for criterion in variance_product, variance_entropy:
        assert (np.diff(criterion(rows, labels)) < 0).all()


def test_fuzzy_overlap_is_intersection_over_union():
    peaks = np.array([[0.0, 0, 0], [0, 1, 5]])
    member = ArtMember(1.0, np.array([0, 1]), peaks - 1, peaks, peaks + 1)
    np.testing.assert_allclose(fuzzy_overlap(member), [1, 0.25 / 1.75, 0], atol=1e-3)


def test_ten_points_down_to_one_and_the_cut():
    points = score([np.arange(12.0)] * 3)
    assert points.tolist() == [30, 27, 24, 21, 18, 15, 12, 9, 6, 3, 0, 0]
    assert shortlist(points, 0.85) == list(range(7))  # 147 of 165; six hold only 135.


def test_tables_are_selected_from_on_the_command_line(tmp_path, rolandic):
    rows, labels, sessions = powers()
    for index in range(3):
        table = np.column_stack([rows, labels])[sessions == index]
        np.savetxt(tmp_path / f"{index}.csv", table, delimiter=",")
    result = rolandic(
        "select", *sorted(tmp_path.iterdir()), "--search", "order", "--max-features", 2, "--json"
    )
    assert sorted(json.loads(result.stdout)["selected"]) == ["f18", "f5"]
