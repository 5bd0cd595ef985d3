import numpy as np
import pytest
from scipy import stats

from rolandic.train.analysis.sensors.paired import TrialGains, paired_difference


def random_gains(rng, n_trials):
    """The new way is truly 10 points ahead."""
    return rng.choice([1.0, -1.0, 0.0], n_trials, p=[0.2, 0.1, 0.7])


def test_on_many_trials_it_is_the_paired_t_interval():
    gains, trials = random_gains(np.random.default_rng(0), 2000), np.arange(2000)
    difference = paired_difference([TrialGains(gains, trials % 2, trials)])
    expected = stats.ttest_1samp(gains, 0).confidence_interval()
    assert difference.interval == pytest.approx(tuple(expected), abs=1e-4)


@pytest.mark.parametrize(("n_people", "n_groups", "repeats"), [(1, 40, 1), (3, 24, 1), (1, 24, 4)])
def test_the_interval_holds_the_truth_19_times_in_20(n_people, n_groups, repeats):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(n_groups), repeats)
    labels = 1 * (groups % 3 == 0)
    held = 0
    for _ in range(400):
        people = [random_gains(rng, n_groups)[groups] for _ in range(n_people)]
        low, high = paired_difference([TrialGains(own, labels, groups) for own in people]).interval
        held += low <= 0.1 <= high
    assert 0.92 <= held / 400 <= 0.99


def test_agreeing_on_a_few_trials_does_not_prove_two_ways_equal():
    trials = np.arange(20)
    low, high = paired_difference([TrialGains(np.zeros(20), trials % 2, trials)]).interval
    assert low < -0.1 < 0.1 < high
