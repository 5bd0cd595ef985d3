"""The trainer's commands for a whole recording, held to the decoder's, hop by hop."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rolandic.edge.engines.numpy_engine.commander import NONE, Commander, CommandSettings
from rolandic.edge.model import Thresholds
from rolandic.train.validation.replay import ReplayedRecording


@pytest.mark.parametrize("seed", range(12))
def test_commands_found_all_at_once_are_the_commanders(seed):
    rng, n_hops = np.random.default_rng(seed), 3000
    evidence = lfilter([0.4], [1, -0.93], rng.normal(size=(n_hops, 3)), axis=0)
    labels = np.where(evidence.max(axis=1) > 0.1, evidence.argmax(axis=1), NONE)
    clean = np.repeat(rng.random(n_hops // 10) > 0.05, 10)
    needs_evidence = (True, True, False) if seed % 4 else (False,) * 3
    times = rng.choice([0, 1, 4]), rng.choice([0, 16, 60])
    settings = CommandSettings(*times, needs_evidence, 0.3, 0.01, Thresholds(1.2, 0.4, 0.1, 0.4))

    commander, expected = Commander(settings), []
    for is_clean, label, values in zip(clean, labels.tolist(), evidence.tolist(), strict=True):
        if is_clean:
            commander.step(label, values)
        else:
            commander.pass_over()
        expected.append(commander.command)
    recording = ReplayedRecording(np.arange(n_hops), None, clean, labels, evidence)
    assert recording.commanded(settings).commands.tolist() == expected
    assert set(expected) == {NONE, 0, 1, 2}
