import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_circles
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from rolandic.train.classifiers.discriminants import fit_lda, fit_svm, fit_svms
from rolandic.train.classifiers.scores import table_scores


def blobs(n_classes):
    points, labels = make_blobs(240, 3, centers=n_classes, cluster_std=5, random_state=0)
    return points * [1, 10, 0.1] + 7, labels


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_lda_table_scores_as_scikit_learn_does(n_classes):
    points, labels = blobs(n_classes)
    peer = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", 0.05))
    np.testing.assert_allclose(
        table_scores(fit_lda(points, labels), points, n_classes),
        peer.fit(points, labels).predict_proba(points),
        atol=1e-9,
    )


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(("gamma", "kernel"), [(0, "linear"), (1.5, "rbf")])
def test_the_svm_tables_decide_as_scikit_learn_does(n_classes, gamma, kernel):
    points, labels = blobs(n_classes)
    svm = SVC(kernel=kernel, gamma=0.5, class_weight="balanced")
    peer = make_pipeline(StandardScaler(), OneVsRestClassifier(svm)).fit(points, labels)
    scores = table_scores(fit_svms(points, labels, 1.0, gamma), points, n_classes)
    np.testing.assert_array_equal(scores.argmax(axis=1), peer.predict(points))


def test_the_gaussian_svm_separates_rings():
    table = fit_svm(*make_circles(200, noise=0.1, factor=0.3, random_state=0))
    points, labels = make_circles(200, noise=0.1, factor=0.3, random_state=1)
    assert np.mean(table_scores(table, points, 2).argmax(axis=1) == labels) > 0.97
