import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from rolandic.train import ChiuFIS
from rolandic.train.classifiers.tuning import validate_settings


def nearest(count, learned, truth, unseen):
    return KNeighborsClassifier(count).fit(learned, truth).predict(unseen)


def windows_of_noise():
    """Five near copies of each of 60 trials, whose labels mean nothing."""
    rng, trials = np.random.default_rng(0), np.repeat(np.arange(60), 5)
    return rng.normal(size=(60, 4))[trials] + rng.normal(0, 0.01, (300, 4)), trials % 2, trials


def test_the_rows_of_a_trial_cannot_vouch_for_each_other():
    rows, labels, trials = windows_of_noise()
    assert validate_settings([1], nearest, rows, labels, None, 1) == pytest.approx(1)
    assert validate_settings([1], nearest, rows, labels, trials, 1) == pytest.approx(0.5, abs=0.15)


def test_a_fis_does_not_learn_its_trials_by_heart():
    rows, labels, trials = windows_of_noise()
    fis = ChiuFIS(n_repeats=1)
    assert fis.fit(rows, labels).radius_ < fis.fit(rows, labels, trials.astype(str)).radius_


def test_each_repeat_tests_every_row_once_in_ten_new_stratified_folds():
    labels, folds = np.repeat([0, 1], [40, 20]), []

    def always_first(_, learned, truth, unseen):
        folds.append(tuple(unseen[:, 0]))
        assert np.bincount(truth).tolist() == [36, 18]
        return np.zeros(len(unseen))

    rows = np.arange(60)[:, np.newaxis]
    assert validate_settings([None], always_first, rows, labels, None, 3) == 0.5
    assert len(set(folds)) == 30
    assert np.bincount(np.concatenate(folds)).tolist() == [3] * 60


def test_a_class_of_one_block_leaves_nothing_to_choose_by():
    rows, labels, _ = windows_of_noise()
    assert not validate_settings([1, 5], nearest, rows, labels, labels, 1).any()


def test_a_long_table_whose_labels_alternate_is_sampled_in_every_class():
    labels = np.arange(800) % 2
    assert validate_settings([1], nearest, labels[:, np.newaxis], labels, None, 1) == 1
