"""PhysioNet fists against feet, each run left out, down to 4 electrodes on an emulated Cyton."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from sklearn.metrics import balanced_accuracy_score

from benchmarks import peers
from benchmarks.real_data import physionet_file
from benchmarks.tables import print_table
from rolandic.edge import save_model
from rolandic.train.analysis.evaluation import evaluate
from rolandic.train.options import Options
from rolandic.train.pipeline import fit_model
from rolandic.train.recordings import read_recording

RUNS = {run: read_recording(physionet_file(run)) for run in (6, 10, 14)}
MARKERS = {"T1": "fists", "T2": "feet"}
WINDOW_S = (0.5, 4.1)
ROLANDIC = (sys.executable, "-m", "rolandic.cli")


def peer(run, make):
    cut = {other: peers.epochs(recording, MARKERS, WINDOW_S) for other, recording in RUNS.items()}
    train = [trials for other, trials in cut.items() if other != run]
    return balanced_accuracy_score(*peers.predict(make(), train, cut[run]))


def trained_without(run, **flags):
    others = [recording for other, recording in RUNS.items() if other != run]
    return fit_model(others, Options(markers=MARKERS, **flags))


def replayed(run, **flags):
    return evaluate(trained_without(run, **flags), [RUNS[run]]).balanced_accuracy


def through_a_cyton(run, notes):
    """`rolandic emulate` plays the run at 250 Hz, and `rolandic run` reads it through BrainFlow."""
    model = trained_without(run, board="cyton", max_electrodes=4, max_features=5)
    notes.append(f"Run {run}: {len(model.features)} features on {', '.join(model.electrodes)}.")
    cues = [event for event in RUNS[run].events if event.marker in MARKERS]
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, path := Path(folder) / "model.json")
        playing = [*ROLANDIC, "emulate", physionet_file(run), "--model", path, "--speed", "10"]
        with subprocess.Popen(playing, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
            try:
                source = f"cyton:{board.stdout.readline().decode().strip()}"
                running = [*ROLANDIC, "run", path, "--source", source, "--duration", "124.6"]
                lines = subprocess.run(running, capture_output=True, check=True).stdout.splitlines()
            finally:
                board.terminate()
    scored = [hop for hop in map(json.loads, lines) if hop["scores"]]
    times_s = np.array([hop["sample"] for hop in scored]) / model.rate_hz
    scores = np.array([list(hop["scores"].values()) for hop in scored])
    guesses = []
    for cue in cues:
        since_s = times_s - cue.sample / RUNS[run].rate_hz
        inside = (WINDOW_S[0] + model.span_hops * model.hop_s <= since_s) & (since_s <= WINDOW_S[1])
        guesses.append(model.classes[scores[inside].mean(axis=0).argmax()])
    return balanced_accuracy_score([MARKERS[cue.marker] for cue in cues], guesses)


def rows(notes):
    ways = {
        "MNE CSP + LDA, 64 electrodes": lambda run: peer(run, peers.csp_lda),
        "pyRiemann tangent space, 64": lambda run: peer(run, peers.tangent_space),
        "pyRiemann, 4 selected": lambda run: peer(run, lambda: peers.tangent_space(4)),
        "`bandpower`": lambda run: replayed(run, method="bandpower"),
        "`auto`": replayed,
        "`auto`, 4 electrodes, emulated Cyton": lambda run: through_a_cyton(run, notes),
    }
    for way, score in ways.items():
        scores = [100 * score(run) for run in RUNS]
        yield way, *scores, float(np.mean(scores))


if __name__ == "__main__":
    notes = []
    header = ("Way", *(f"Run {run}" for run in RUNS), "Mean")
    print_table("Balanced accuracy, %, on the 15 trials of the run left out", header, rows(notes))
    print("", *notes, sep="\n")
