import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.cluster import MeanShift
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from rolandic.edge import RolandicError
from rolandic.edge.simulation import DEFAULT_MONTAGE
from rolandic.train.methods.furia.filters import FilterDesign
from rolandic.train.methods.furia.five_step import Patch, fuse
from rolandic.train.methods.furia.head import head_model, shell_forward
from rolandic.train.methods.furia.inverse import Inverse
from rolandic.train.methods.furia.journal import tune_sigmas
from rolandic.train.methods.furia.mean_shift import mean_shift
from rolandic.train.methods.furia.permutation import max_statistic_test


@pytest.mark.parametrize("regularisation", [0, 0.05])
def test_sloreta_places_a_single_dipole_without_error(regularisation):
    head, rng = head_model(DEFAULT_MONTAGE), np.random.default_rng(0)
    assert 2300 < len(head.voxels_m) < 2600
    voxels = rng.choice(len(head.voxels_m), 20)
    scalps = np.einsum("evo,vo->ve", head.lead_field[:, voxels], rng.normal(size=(20, 3)))
    covariances = np.einsum("ve,vf->vef", scalps, scalps)
    densities = Inverse(head, "sloreta", regularisation).densities(covariances)
    np.testing.assert_array_equal(densities.argmax(axis=1), voxels)


def test_minimum_norm_explains_the_scalp():
    head = head_model(DEFAULT_MONTAGE)
    explained = np.einsum("evo,vof->ef", head.lead_field, Inverse(head, "minimum-norm", 0).factors)
    explained -= explained.mean(axis=0)
    np.testing.assert_allclose(7 * explained / explained.trace(), np.eye(8) - 1 / 8, atol=1e-6)


def test_a_users_own_forward_solution_is_matched_by_name(tmp_path):
    head, path = head_model(DEFAULT_MONTAGE), tmp_path / "my-fwd.fif"
    forward = shell_forward(DEFAULT_MONTAGE[::-1], head.voxels_m[::50])
    mne.write_forward_solution(path, forward, verbose="error")
    own = head_model(DEFAULT_MONTAGE, path)
    np.testing.assert_allclose(own.lead_field, head.lead_field[:, ::50], rtol=1e-4, atol=1e-4)
    with pytest.raises(RolandicError, match="has no electrode Pz"):
        head_model([*DEFAULT_MONTAGE, "Pz"], path)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_permutation_test_agrees_with_scipys(n_classes):
    rng, labels = np.random.default_rng(0), np.arange(30) % n_classes
    values = rng.normal(size=(30, 6)) + np.outer(labels == 1, [0, 0, 0, 0.5, 1, 1.5])
    ours = max_statistic_test(np.hsplit(values, 2), labels, 4000, rng)
    groups = [values[labels == label] for label in range(n_classes)]
    observed = stats.f_oneway(*groups).statistic
    np.testing.assert_allclose(ours.statistics.ravel() ** 2, observed, rtol=1e-3)

    shuffles = np.array([rng.permutation(values) for _ in range(4000)])
    null = stats.f_oneway(*(shuffles[:, labels == c] for c in range(n_classes)), axis=1).statistic
    expected = (null.max(axis=1)[:, np.newaxis] >= observed).mean(axis=0)
    np.testing.assert_allclose(ours.p_values.ravel(), expected, atol=0.04)


def test_mean_shift_agrees_with_scikit_learns():
    points = stats.zscore(make_blobs(600, 4, centers=4, random_state=1)[0])
    theirs = MeanShift(bandwidth=0.8, bin_seeding=True).fit_predict(points)
    assert adjusted_rand_score(mean_shift(points, np.ones(600), 0.8), theirs) == 1


def test_weights_make_modes_on_a_flat_grid():
    x = np.linspace(-1, 1, 200)
    clusters = mean_shift(x[:, np.newaxis], np.exp(-((abs(x) - 0.6) ** 2) / 0.05), 0.8)
    clear = abs(x) > 0.15  # Points in the one starting cell astride the valley climb together.
    assert adjusted_rand_score(clusters[clear], x[clear] > 0) == 1


def test_algorithm_1_climbs_to_a_peak_and_keeps_sigma_positive():
    def hill(sigmas):
        return -(np.log(sigmas[1] / 0.01) ** 2)

    assert tune_sigmas(hill, np.array([np.inf, 0.002]), [1])[1] == pytest.approx(0.01, rel=0.1)
    assert tune_sigmas(lambda sigmas: -1e4 * sigmas[0], np.array([0.01]), [0])[0] > 0


def test_fusion_joins_overlapping_patches_in_neighbouring_bands():
    first, second, elsewhere = (frozenset(range(n, n + 10)) for n in (0, 4, 50))
    patches = [Patch(first, 1, 1), Patch(first, 3, 3), Patch(elsewhere, 2, 2), Patch(second, 2, 2)]
    assert set(fuse([*patches, Patch(first, 9, 9)])) == {
        Patch(first | second, 1, 3),
        Patch(elsewhere, 2, 2),
        Patch(first, 9, 9),
    }


@pytest.mark.parametrize("kind", ["fir", "iir"])
def test_a_filter_follows_its_fuzzy_band(kind):
    centres_hz, gains = np.arange(8.0, 25), np.hanning(19)[1:-1]
    made, hz = FilterDesign(kind, 125, 63)(centres_hz, gains), np.r_[centres_hz, 2, 35, 50]
    respond, table = (
        (signal.freqz, made.taps) if kind == "fir" else (signal.sosfreqz, made.sections)
    )
    np.testing.assert_allclose(
        abs(respond(table, worN=hz, fs=125)[1]), [*gains, 0, 0, 0], atol=0.12
    )


@given(
    st.integers(3, 30), st.lists(st.floats(0, 1), max_size=14), st.sampled_from([100, 250, 1000])
)
def test_yule_walker_filters_are_stable(first_hz, gains, rate_hz):
    centres_hz = first_hz + np.arange(len(gains) + 1.0)
    made = FilterDesign("iir", rate_hz, rate_hz // 2 + 1)(centres_hz, np.array([1, *gains]))
    assert abs(signal.sos2zpk(made.sections)[1]).max() < 1


def test_a_large_cluster_does_not_swallow_a_small_one_of_the_other_sign():
    signs = np.repeat([1.0, -1.0], [500, 50])
    points = np.random.default_rng(0).normal(size=(550, 2)) + (signs[:, np.newaxis] < 0)
    assert len(set(mean_shift(points, np.ones(550), 2))) == 1
    assert adjusted_rand_score(mean_shift(points, np.ones(550), 2, signs), signs) == 1
