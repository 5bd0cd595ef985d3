import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import read_feature_table
from tests.recording_files import write


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("0.5,1.5,2.0\n2.5,3.5,7.00E+00\n", ("f1", "f2")),
        ("mu;beta;kind\n0,5;1,5;2\n2,5;3,5;7,0\n", ("mu", "beta")),
        (",class,mu,beta\n0,2,0.5,1.5\n1,7,2.5,3.5\n", ("mu", "beta")),
    ],
)
def test_forms(tmp_path, content, names):
    features, labels, found = read_feature_table(write(tmp_path, content))
    assert (features.tolist(), list(labels), found) == ([[0.5, 1.5], [2.5, 3.5]], ["2", "7"], names)


@pytest.mark.parametrize(
    ("content", "message"),
    [("0.5,1.5\n2.5,3.5\n", "no classes"), ("0.5,1.5,a\n2.5,,b\n1,2,a\n", "line 2")],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(RolandicError, match=message):
        read_feature_table(write(tmp_path, content))


def test_agrees_with_numpy_on_real_features(data):
    path = data / "competition-3-v" / "train_subject1_psd01.csv"
    features, labels, _ = read_feature_table(path)
    whole = np.column_stack([features, labels.astype(int)])
    np.testing.assert_array_equal(whole, np.loadtxt(path, delimiter=","))
