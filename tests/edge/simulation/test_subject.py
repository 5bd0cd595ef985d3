from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from rolandic.edge.simulation import DEFAULT_MONTAGE, SimulatedSubject, simulate_recording

LAPLACIANS = {"C3": ["FC3", "CP3", "Cz"], "C4": ["FC4", "CP4", "Cz"], "Cz": ["C3", "C4", "CPz"]}


def band_powers(recording):
    """Log mu and beta power of each Laplacian, in 2 s of each trial."""
    by_name = dict(zip(recording.channels, recording.samples_uv.T, strict=True))
    derived = np.array(
        [by_name[at] - np.mean([by_name[n] for n in near], 0) for at, near in LAPLACIANS.items()]
    )
    trials = np.array([derived[:, e.sample + 250 : e.sample + 750] for e in recording.events])
    hz, power = signal.periodogram(trials, 250, "hann")
    bands = [power[..., (hz >= low) & (hz <= high)].sum(-1) for low, high in ((8, 14), (17, 27))]
    return np.log(np.hstack(bands)), np.array([event.marker for event in recording.events])


@given(st.lists(st.integers(0, 1500), min_size=1, max_size=6))
def test_the_signal_is_the_same_for_any_chunking(sizes):
    whole, chunked = SimulatedSubject(seed=3), SimulatedSubject(seed=3)
    for name in ("left", None):
        whole.imagine(name)
        chunked.imagine(name)
        parts = [chunked.read(size) for size in sizes]
        np.testing.assert_array_equal(np.concatenate(parts), whole.read(sum(sizes)))


def test_the_subject_is_good_but_not_perfect():
    features, labels = band_powers(simulate_recording(trials_per_class=100))
    assert 0.85 < cross_val_score(LinearDiscriminantAnalysis(), features, labels).mean() < 0.96


@pytest.mark.parametrize(("name", "electrode"), [("right", "C3"), ("left", "C4"), ("feet", "Cz")])
def test_imagery_weakens_both_rhythms_most_over_its_own_area(name, electrode):
    features, labels = band_powers(simulate_recording((name, "rest"), 40))
    change = features[labels == name].mean(0) - features[labels == "rest"].mean(0)
    for band in change.reshape(2, 3):
        assert list(LAPLACIANS)[band.argmin()] == electrode
        assert band.min() < -0.2


def test_the_signal_has_offset_hum_a_falling_spectrum_and_blinks():
    samples_uv = SimulatedSubject(["C3", "Fp1", "-"]).read(250 * 120)
    assert np.all(np.abs(samples_uv[:, :2].mean(0)) > 9_000)
    assert not samples_uv[:, 2].any()
    _, power = signal.welch(samples_uv[:, 0], 250, nperseg=250)
    assert power[50] > 10 * power[45]
    assert power[2] > 2 * power[6] > 8 * power[35]
    peaks_uv = samples_uv.max(0) - np.median(samples_uv, 0)
    assert peaks_uv[1] > 100 > peaks_uv[0]


def test_a_recording_is_balanced_shuffled_and_differs_by_seed():
    first, second = simulate_recording(), simulate_recording(seed=1)
    assert first.channels == DEFAULT_MONTAGE
    assert Counter(e.marker for e in first.events) == {"left": 12, "right": 12, "rest": 12}
    assert {e.duration_samples for e in first.events} == {1000}
    assert [e.marker for e in first.events] != [e.marker for e in second.events]
    assert np.abs(first.samples_uv.mean(0) - second.samples_uv.mean(0)).max() > 1000
