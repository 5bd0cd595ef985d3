import time

import numpy as np

from rolandic.edge.recordings import Gap, Recording
from rolandic.edge.sources import ReplaySource

SAMPLES_UV = np.arange(100.0).reshape(50, 2)
SAMPLES_UV[7, 1] = np.nan
RECORDING = Recording("r", 250, ("C3", "C4"), SAMPLES_UV, gaps=(Gap(20, 9), Gap(21)))


def test_chunks_stop_at_gaps_and_keep_nan():
    with ReplaySource(RECORDING, fast=True) as source:
        chunks = list(iter(lambda: source.read(16, 0), None))
    assert [(len(samples), *rest) for samples, *rest in chunks] == [
        (16, False, 0),
        (4, False, 0),
        (1, True, 9),
        (16, True, 0),
        (13, False, 0),
    ]
    np.testing.assert_array_equal(np.concatenate([c.samples_uv for c in chunks]), SAMPLES_UV)


def test_a_paced_replay_is_never_early_and_reports_each_gap_once():
    started_s, n_read, gaps = time.monotonic(), 0, []
    with ReplaySource(RECORDING) as source:
        while chunk := source.read(16, 0.001):
            gaps += [n_read] * chunk.after_gap
            n_read += len(chunk.samples_uv)
            assert n_read <= (time.monotonic() - started_s) * 250
    assert (n_read, gaps) == (50, [20, 21])
