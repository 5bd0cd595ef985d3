import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.utils.estimator_checks import check_estimator

from rolandic.train import ChiuFIS
from rolandic.train.classifiers.fis import error_and_gradient, subtractive_clustering

CORNERS = np.array([[0, 0], [1, 1], [0, 1], [1, 0]])


def xor(seed, spread=0.12):
    corners = np.arange(400) % 4
    points = CORNERS[corners] + np.random.default_rng(seed).normal(0, spread, (400, 2))
    return points, np.where(corners < 2, "same", "different")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_scikit_learns_estimator_checks():
    check_estimator(ChiuFIS(epochs=4, n_repeats=1))


def test_clustering_finds_each_blob_once():
    centres = subtractive_clustering(xor(0, 0.05)[0], 0.5)
    assert sorted(centres.round().tolist()) == sorted(CORNERS.tolist())


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    low = rng.uniform(0, 1, (4, 2))
    shapes = np.stack([low, low + 0.1, *rng.uniform(0.2, 0.5, (2, 4, 2))])
    rest = np.array([0, 0, 1, 1]), rng.uniform(0, 1, (50, 2)), rng.integers(0, 2, 50)
    numeric = approx_fprime(
        shapes.ravel(), lambda flat: error_and_gradient(flat.reshape(shapes.shape), *rest)[0]
    )
    np.testing.assert_allclose(error_and_gradient(shapes, *rest)[1].ravel(), numeric, atol=1e-6)


def test_it_learns_xor_with_a_rule_a_corner():
    fis = ChiuFIS().fit(*xor(0))
    assert len(fis.table_.rules) == 4
    assert fis.score(*xor(1)) > 0.98


def test_tuning_opens_plateaus_and_fits_better():
    points, labels = xor(0, 0.2)
    plain, tuned = (ChiuFIS(0.5, epochs).fit(points, labels) for epochs in (0, 40))
    own = np.arange(400), np.unique(labels, return_inverse=True)[1]
    assert tuned.log_fulfilment(points)[own].mean() > plain.log_fulfilment(points)[own].mean()
    assert any((rule.centre_high > rule.centre_low).any() for rule in tuned.table_.rules)


def test_outliers_are_rejected_at_the_rate_asked_for():
    fis = ChiuFIS().fit(*xor(0))
    assert fis.is_outlier([[0, 0], [5, 5]]).tolist() == [False, True]
    assert fis.is_outlier(xor(1)[0]).mean() < 0.01
    strict = ChiuFIS(reject_rate=0.2).fit(*xor(0))
    assert strict.is_outlier(xor(1)[0]).mean() == pytest.approx(0.2, abs=0.07)
