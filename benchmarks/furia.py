"""FuRIA on BCI Competition II set IV, beside the papers' tables.

Fuzzy bands are slow to tune, so where H gives many regions they are left blank. `--whole` fills
them in, which takes about ten minutes more.
"""

import resource
import sys
import time

import numpy as np

from benchmarks.real_data import set_iv
from benchmarks.tables import print_table
from rolandic.train import FuRIA
from rolandic.train.classifiers.discriminants import fit_svm
from rolandic.train.classifiers.scores import table_scores
from rolandic.train.methods.furia.head import head_model
from rolandic.train.methods.furia.regions import region_features
from rolandic.train.methods.furia.search import ALPHAS, BANDWIDTHS

FUZZIFICATIONS = ("none", "frequency", "space", "both")
# The journal paper's tables I and II: features, then accuracy for each of FUZZIFICATIONS.
PAPER_BY_ALPHA = [
    (10.17, 80.5, 81, 82, 80.33),
    (10.17, 79.5, 80.67, 82.67, 82.5),
    (9.17, 77, 78.17, 84.67, 81.83),
    (9.67, 76.67, 77.17, 83.17, 76.17),
    (8.83, 72.17, 74.83, 78, 77.33),
]
PAPER_BY_BANDWIDTH = [
    (31.8, 83.6, 82, 83.4, 82.6),
    (12.6, 80.2, 79.6, 82.6, 80.8),
    (6.4, 78.2, 79, 82.6, 79.2),
    (2.8, 74.4, 76.8, 80, 78.4),
    (2, 73.2, 76.6, 82, 78.2),
    (2, 73.4, 76.2, 82, 78.6),
]
PAPER_REPEATS = 10
"""Of the SVM's 10-fold validation. The 120 models of the grid get one."""
NAMES, (TRIALS, LABELS), (TEST_TRIALS, TEST_LABELS) = set_iv()


def fit(**settings):
    started = time.process_time()
    furia = FuRIA(100, NAMES, (0.25, 0.5), **settings).fit(TRIALS, LABELS)
    return furia, time.process_time() - started


def accuracy(furia, regions, linear=False, n_repeats=1):
    train, test = (region_features(regions, furia.covariances(x)) for x in (TRIALS, TEST_TRIALS))
    svm = fit_svm(train, LABELS.astype(int), linear=linear, n_repeats=n_repeats)
    return 100 * float(np.mean(table_scores(svm, test, 2).argmax(axis=1) == TEST_LABELS))


def describe(regions):
    return "; ".join(
        f"{r.band_hz[0]:g}-{r.band_hz[1]:g} Hz at x = {1000 * r.centre_m[0]:.0f} mm"
        for r in regions
    )


def single_models():
    for name, paper, settings in [
        ("Journal, α = 0.05, H = 1.75", "84", {}),
        ("The same, Yule-Walker filters", "-", {"filter_kind": "iir"}),
        ("The same, minimum norm", "-", {"inverse": "minimum-norm"}),
        (
            "Filter and fuzzification by validation",
            "84",
            {"filter_kind": "auto", "fuzzification": "auto"},
        ),
        ("α and H by Cp", "84", {"alpha": "auto", "bandwidth": "auto"}),
        ("Five-step, linear SVM", "85-86", {"variant": "five-step", "alpha": 0.01, "bandwidth": 2}),
    ]:
        furia, seconds = fit(**settings)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        score = accuracy(furia, furia.regions_, "variant" in settings, PAPER_REPEATS)
        chosen = (
            f"{furia.alpha_:g}, {furia.bandwidth_:g}, {furia.filter_kind_}, {furia.fuzzification_}"
        )
        yield name, chosen, describe(furia.regions_), score, paper, seconds, peak_mb


def grid():
    """(alphas, bandwidths, 5): the number of features, then each fuzzification's accuracy."""
    results = np.full((len(ALPHAS), len(BANDWIDTHS), 5), np.nan)
    for column, fuzzification in enumerate(FUZZIFICATIONS, 1):
        is_quick = fuzzification in ("none", "space")
        bandwidths = [h for h in BANDWIDTHS if h > 1 or is_quick or "--whole" in sys.argv]
        furia, _ = fit(alpha="auto", bandwidth=bandwidths, fuzzification=fuzzification)
        for alpha, bandwidth, regions, _ in furia.search_:
            cell = results[ALPHAS.index(alpha), BANDWIDTHS.index(bandwidth)]
            cell[[0, column]] = len(regions), accuracy(furia, regions)
    return results


def main():
    started = time.process_time()
    n_voxels = len(head_model(NAMES).voxels_m)
    print(f"The head of {n_voxels} voxels took {time.process_time() - started:.1f} s.")
    header = (
        "Model",
        "α, H, filter, fuzzy",
        "Regions",
        "Test %",
        "Paper",
        "Fit, CPU s",
        "Peak MB so far",
    )
    print_table("Single models (100 test trials)", header, single_models())
    results = grid()
    for name, values, ours, paper in [
        ("α", ALPHAS, results.mean(axis=1), PAPER_BY_ALPHA),
        ("H", BANDWIDTHS, results.mean(axis=0), PAPER_BY_BANDWIDTH),
    ]:
        rows = [
            (
                f"{value:g}",
                *(
                    f"{a:.1f} ({b:.1f})".replace("nan ", "")
                    for a, b in zip(mine, theirs, strict=True)
                ),
            )
            for value, mine, theirs in zip(values, ours, paper, strict=True)
        ]
        header = (name, "Features", *(kind.capitalize() for kind in FUZZIFICATIONS))
        print_table(f"By {name} and fuzzification: ours (the paper's)", header, rows)


if __name__ == "__main__":
    main()
