"""On simulated trials with planted dipoles, and on the papers' own data."""

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from benchmarks.real_data import set_iv
from rolandic.edge.simulation import DEFAULT_MONTAGE
from rolandic.train import FuRIA
from rolandic.train.methods.furia.head import head_model

CAP = tuple(row + side for row in ("F", "FC", "C", "CP", "P") for side in "531z246")
# Frequencies further apart than the filters can blur.
SOURCES = [
    ((-0.04, 0, 0.05), 9),
    ((0.04, 0, 0.05), 20),
    ((0, 0.04, 0.05), 31),
    ((0, -0.04, 0.05), 42),
]


def planted(n_classes, seed=0, channels=CAP, strength=2.0):
    """One second at 100 Hz, in volts. Each class switches on a radial dipole of its own."""
    head, rng = head_model(channels), np.random.default_rng(seed)
    labels = np.arange(25 * n_classes) % n_classes
    background = head.lead_field.reshape(len(channels), -1)[:, rng.choice(7000, 60)]
    trials = background @ rng.normal(size=(len(labels), 60, 100))
    trials += rng.normal(0, 0.2 * trials.std(), trials.shape)
    for trial, label in zip(trials, labels, strict=True):
        place, frequency_hz = SOURCES[label]
        voxel = np.linalg.norm(head.voxels_m - place, axis=1).argmin()
        scalp = head.lead_field[:, voxel] @ place / np.linalg.norm(place)
        wave = np.sin(2 * np.pi * (frequency_hz * np.arange(100) / 100 + rng.random()))
        trial += strength * np.outer(scalp, wave)
    return 1e-5 * trials / trials.std(), labels


def furia(channels=CAP, **settings):
    return FuRIA(100, channels, (0.4, 1), **{"n_permutations": 199} | settings)


@pytest.mark.parametrize(
    ("n_classes", "settings"),
    [
        (2, {}),
        (4, {}),
        (2, {"variant": "five-step", "bandwidth": 2}),
        (2, {"filter_kind": "iir"}),
        (2, {"inverse": "minimum-norm", "fuzzification": "both"}),
    ],
)
def test_regions_lie_on_the_dipoles_and_bands_hold_their_frequencies(n_classes, settings):
    regions = furia(**settings).fit(*planted(n_classes)).regions_
    for place, frequency_hz in SOURCES[:n_classes]:
        own = [r for r in regions if r.band_hz[0] <= frequency_hz <= r.band_hz[1]]
        assert min(np.linalg.norm(region.centre_m - place) for region in own) < 0.025


def test_about_alpha_of_runs_on_noise_find_anything():
    found = 0
    for seed in range(40):
        noise = np.random.default_rng(seed).normal(size=(16, 8, 100))
        try:
            furia(DEFAULT_MONTAGE, alpha=0.1, n_permutations=49).fit(noise, np.arange(16) % 2)
            found += 1
        except ValueError as error:
            message = str(error)
    assert 1 <= found <= 9
    assert "Record more trials" in message


def test_it_works_in_a_pipeline_on_eight_electrodes():
    pipeline = make_pipeline(furia(DEFAULT_MONTAGE), SVC())
    assert cross_val_score(pipeline, *planted(2, channels=DEFAULT_MONTAGE), cv=2).mean() > 0.9


def test_cp_chooses_among_settings():
    fitted = furia(alpha=(0.01, 0.05), bandwidth=(0.75, 1.5)).fit(*planted(2))
    assert len(fitted.search_) == 4
    eligible = [outcome for outcome in fitted.search_ if len(outcome.regions) >= 2]
    best = max(eligible, key=lambda outcome: 200 * outcome.accuracy - len(outcome.regions))
    assert fitted.regions_ is best.regions


def test_validation_chooses_the_filter_and_the_fuzzification():
    trials, labels = planted(2, channels=DEFAULT_MONTAGE, strength=1.0)
    fitted = furia(DEFAULT_MONTAGE, filter_kind="auto", fuzzification="auto").fit(trials, labels)
    tried = {(s.filter_kind, s.fuzzification): s.outcomes[0].accuracy for s in fitted.searches_}
    assert len(tried) == 6
    assert tried[fitted.filter_kind_, fitted.fuzzification_] == max(tried.values())
    assert max(tried.values()) > min(tried.values())
    named = furia(DEFAULT_MONTAGE, filter_kind=fitted.filter_kind_)
    named.set_params(fuzzification=fitted.fuzzification_).fit(trials, labels)
    np.testing.assert_array_equal(named.transform(trials), fitted.transform(trials))


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"channels": CAP[:4]}, "at least 6 electrodes"),
        ({"channels": (*CAP[:7], "ch8")}, "no position is known for ch8"),
        ({"window_s": (0.5, 3)}, "trials run from 0 to 1 s"),
        ({"alpha": 5}, "alpha is 5"),
        ({"fuzzification": "all"}, "Choose from space, none, frequency, both"),
    ],
)
def test_bad_settings_are_explained(settings, complaint):
    estimator = furia().set_params(**settings)
    trials = np.random.default_rng(0).normal(size=(8, len(estimator.channels), 100))
    with pytest.raises(ValueError, match=complaint):
        estimator.fit(trials, np.arange(8) % 2)


def test_set_iv_gives_the_papers_two_motor_regions(data):
    names, train, test = set_iv()
    fuzzy = make_pipeline(FuRIA(100, names, (0.25, 0.5), 0.05, 1.75), SVC()).fit(*train)
    left, right = sorted(fuzzy[0].regions_, key=lambda region: region.centre_m[0])
    assert left.centre_m[0] < -0.015 < 0.015 < right.centre_m[0]
    for region in left, right:
        assert abs(region.centre_m[1]) < 0.025
        assert 13 < np.mean(region.band_hz) < 30
    assert fuzzy.score(*test) >= 0.78

    crisp = FuRIA(100, names, (0.25, 0.5), fuzzification="none").fit(*train)
    assert min(left.fitness, right.fitness) > max(region.fitness for region in crisp.regions_)
    assert len(FuRIA(100, names, (0.25, 0.5), bandwidth=2).fit(*train).regions_) == 2
