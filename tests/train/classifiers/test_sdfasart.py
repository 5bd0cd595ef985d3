import numpy as np
import pytest

from rolandic.edge.model import ArtMember
from rolandic.train import SDFasArtEnsemble
from rolandic.train.classifiers.scores import member_votes
from rolandic.train.classifiers.sdfasart import Boxes, learn, split_parts, tune


def stream(n_sessions, seed=0, task_rows=100):
    """Three tasks in turn, which no single row tells apart well."""
    labels = np.tile(np.repeat([2, 3, 7], task_rows), 2 * n_sessions)
    means = np.array([[0, 0], [1, 0], [0, 1]])[np.unique(labels, return_inverse=True)[1]]
    rows = means + np.random.default_rng(seed).normal(size=means.shape)
    return rows, labels, np.repeat(np.arange(n_sessions), 6 * task_rows)


@pytest.mark.parametrize(("n_sessions", "n_members"), [(1, 6), (2, 2), (3, 6), (10, 6)])
def test_there_is_a_member_for_each_ordered_pair_up_to_six(n_sessions, n_members):
    assert (
        len(SDFasArtEnsemble().fit(*stream(n_sessions, task_rows=20)).table_.members) == n_members
    )


@pytest.mark.parametrize("units", [lambda rows: rows, np.exp, lambda rows: 1e4 * rows - 50])
def test_memory_beats_single_rows_in_any_units(units):
    rows, labels, sessions = stream(3)
    ensemble = SDFasArtEnsemble().fit(units(rows), labels, sessions)
    test, truth, _ = stream(1, seed=1)
    one_by_one = [ensemble.predict(units(test[[index]]))[0] for index in range(0, 600, 4)]
    assert np.mean(one_by_one == truth[::4]) < 0.65
    assert ensemble.score(units(test), truth) > 0.8


def test_a_label_depends_on_no_later_row():
    ensemble, test = SDFasArtEnsemble().fit(*stream(3)), stream(1, seed=1)[0]
    np.testing.assert_array_equal(ensemble.predict(test[:250]), ensemble.predict(test)[:250])


def test_a_rule_grows_around_its_rows_and_another_class_starts_its_own():
    boxes = learn(np.array([[0.0], [1.0], [-1.0], [20.0]]), np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(boxes.centre.ravel(), [0, 20])
    np.testing.assert_allclose([boxes.lower[0, 0], boxes.upper[0, 0]], [-0.8, 0.8])


def test_pruning_drops_a_wrong_rule_but_never_a_classs_last():
    centres = np.array([[0.0], [10.0], [20.0], [30.0]])
    boxes = Boxes(np.array([0, 0, 1, 2]), centres, centres, centres)
    member = tune(boxes, np.repeat(centres, 5, axis=0), np.repeat([0, 1, 1, 0], 5))
    assert member.peak.ravel().tolist() == [0, 20, 30]


def test_parts_hold_every_class_even_when_classes_come_one_after_another():
    labels = np.repeat([0, 1], 30)
    parts = split_parts(labels, labels, fewest=3)
    assert [np.bincount(labels[part]).tolist() for part in parts] == [[10, 10]] * 3


def test_on_many_features_one_close_row_does_not_rule_the_memory():
    rows, labels, sessions = stream(2, task_rows=10)
    exponent = SDFasArtEnsemble().fit(np.tile(rows, 15), labels, sessions).table_.exponent
    peaks = np.outer([0.0, 1.0], np.ones(30))
    member = ArtMember(0.1, np.array([0, 1]), peaks - 1, peaks, peaks + 1)
    # One row on the second rule's peak, then twenty that are nearer the first.
    rows = np.outer([1.0] + [0.3] * 20, np.ones(30))
    assert member_votes(member, rows, 1.0)[-1] == 1
    assert member_votes(member, rows, exponent)[-1] == 0
