from dataclasses import replace

import numpy as np

from rolandic.train.analysis.sensors.importance import electrode_gains
from tests.subject import dataset, session


def test_an_electrode_that_only_cancels_noise_matters_and_an_idle_one_does_not():
    recording = session(trials_per_class=30, electrodes=("C3",))
    noise, idle, other = np.random.default_rng(0).normal(0, 150, (3, len(recording.samples_uv)))
    samples_uv = np.column_stack([idle, recording.samples_uv[:, 0] + noise, other, noise])
    data = dataset(replace(recording, channels=("a", "C3", "b", "noise"), samples_uv=samples_uv))
    gains = electrode_gains([data], data.electrodes)
    assert set(list(gains)[:2]) == {"C3", "noise"}
    assert {name for name, gain in gains.items() if gain.interval[0] > 0} == {"C3", "noise"}


def test_a_lone_electrode_has_no_others_to_add_to():
    assert electrode_gains([dataset(session(electrodes=("C3",)))], ["C3"]) == {}
