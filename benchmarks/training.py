"""The time and the memory of training, at the usual length and at ten times it, beside a peer."""

import logging
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.reading import peak_bytes
from benchmarks.tables import print_table

USUAL_TRIALS = 20
"""Of each class, as `record` cues them."""
DAISY = ("FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CPz", "CP4", "P3")
BOARDS = {"Cyton": {}, "Cyton+Daisy": {"electrodes": (*DAISY, "Pz", "P4"), "rate_hz": 125}}


def ours():
    from rolandic.train import train_model

    return train_model


def peer():
    """One fit of the panel's best peer. It is not validated, and has no rule for commands."""
    from benchmarks import peers
    from benchmarks.panel import BANK_HZ

    def fit(recording):
        markers = {name: name for name in ("left", "right", "rest")}
        trials, classes = peers.bank_epochs(recording, markers, (0.5, 4), BANK_HZ)
        peers.tangent_bank(len(BANK_HZ)).fit(trials, classes)

    return fit


def measure(way, board, times):
    """Minutes of signal, CPU seconds on one thread, and the whole process's peak in MB."""
    from threadpoolctl import threadpool_limits

    from rolandic.edge.simulation import simulate_recording

    logging.disable(logging.WARNING)
    recording = simulate_recording(
        trials_per_class=times * USUAL_TRIALS, free_rest_s=60, **BOARDS[board]
    )
    fit, started_s = way(), time.process_time()
    with threadpool_limits(1):
        fit(recording)
    minutes = len(recording.samples_uv) / recording.rate_hz / 60
    return minutes, time.process_time() - started_s, round(peak_bytes() / 1e6)


def main():
    rows = []
    # This process stays small, since a child's peak size starts from its parent's.
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        cases = [(board, times) for board in BOARDS for times in (1, 10)]
        jobs = [[pool.submit(measure, way, *case) for way in (ours, peer)] for case in cases]
        for (board, _), pair in zip(cases, jobs, strict=True):
            (minutes, seconds, mb), (_, peer_s, peer_mb) = (job.result() for job in pair)
            rows.append((board, round(minutes), seconds, seconds / peer_s, mb, mb / peer_mb))
    header = ("Board", "Minutes", "CPU s", "Times the peer's", "Peak MB", "Times the peer's")
    print_table("`auto` on the simulated subject", header, rows)


if __name__ == "__main__":
    main()
