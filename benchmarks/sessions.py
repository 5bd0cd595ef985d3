"""Real OpenBCI recordings: each from a person's third on, by a model of the earlier ones.

Our figures come from the deployed decoder's output.
"""

import time

import numpy as np
from sklearn.metrics import balanced_accuracy_score

from benchmarks import peers
from benchmarks.real_data import DAISY_MARKERS, DAISY_WINDOW_S, daisy_files
from benchmarks.tables import print_table
from rolandic.train.analysis.evaluation import evaluate
from rolandic.train.options import Options
from rolandic.train.pipeline import fit_model
from rolandic.train.recordings import read_recording

PEOPLE = {name: list(map(read_recording, daisy_files(name))) for name in ("p1", "p2", "p3", "p4")}


def peer(make, recordings, recentred=False):
    cut = [peers.epochs(r, DAISY_MARKERS, DAISY_WINDOW_S, recentred) for r in recordings]
    pairs = [peers.predict(make(), cut[:index], cut[index]) for index in range(2, len(cut))]
    return 100 * balanced_accuracy_score(*map(np.concatenate, zip(*pairs, strict=True)))


def ours(name, recordings, notes, **flags):
    options = Options(markers=DAISY_MARKERS, window_s=DAISY_WINDOW_S, **flags)
    right, trials = np.zeros((2, 3))
    for index in range(2, len(recordings)):
        model = fit_model(recordings[:index], options)
        result = evaluate(model, [recordings[index]])
        confusion = np.array(result["confusion"])
        right += confusion.diagonal()
        trials += confusion.sum(axis=1) + result["undecided_trials"] / 3
        findings = model.training.findings
        chosen = next(c["name"] for c in findings.candidates if c["chosen"])
        promised, grade = (findings.validation[key] for key in ("balanced_accuracy", "grade"))
        accuracy = 100 * result["balanced_accuracy"]
        notes.append(
            (name, index + 1, chosen, len(model.features), 100 * promised, grade, accuracy)
        )
    return 100 * float(np.mean(right / trials))


def rows(notes):
    ways = {
        "MNE CSP + LDA": lambda _, r: peer(peers.csp_lda, r),
        "pyRiemann tangent space": lambda _, r: peer(peers.tangent_space, r),
        "The same, re-centred": lambda _, r: peer(peers.tangent_space, r, recentred=True),
        "`auto`": lambda name, r: ours(name, r, notes),
        "`auto --max-features 5`": lambda name, r: ours(name, r, notes, max_features=5),
    }
    for way, run in ways.items():
        scores = [run(name, recordings) for name, recordings in PEOPLE.items()]
        yield way, *scores, float(np.mean(scores))


def main():
    notes = []
    print_table("Balanced accuracy, %; chance is 33.3", ("Way", *PEOPLE, "Mean"), rows(notes))
    header = ("Person", "Recording", "Chosen", "Features", "Validated %", "Verdict", "Test %")
    print_table("Each model: first `auto`, then with five features", header, notes)
    started = time.perf_counter()
    fit_model((PEOPLE["p1"] + PEOPLE["p2"])[:10], Options(markers=DAISY_MARKERS))
    print(f"\n`auto` on ten recordings, of two people, took {time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    main()
