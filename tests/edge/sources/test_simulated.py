import numpy as np
from scipy.signal import welch

from rolandic.edge.diagnostics.electrodes import read_stretch
from rolandic.edge.sources.emulation import Wearer
from rolandic.edge.sources.simulated import SimulatedSource


def c3_over_c4(samples_uv):
    """Mu power, each against its neighbours. Imagining the right hand lowers it."""
    local = [
        samples_uv[:, i] - samples_uv[:, near].mean(axis=1)
        for i, near in ((0, [3, 5]), (2, [4, 6]))
    ]
    hz, power = welch(np.array(local), 250, nperseg=250)
    return np.divide(*power[:, (hz >= 9) & (hz <= 13)].sum(axis=1))


def test_the_subject_takes_turns_until_cued_and_then_obeys():
    source = SimulatedSource(Wearer(classes=("left", "right")), driver="serial", fast=True)
    with source:
        turns = [c3_over_c4(read_stretch(source, 4)) for _ in range(12)]
        source.cue("right")
        cued = [c3_over_c4(read_stretch(source, 4)) for _ in range(12)]
    left, right = np.median(turns[0::2]), np.median(turns[1::2])
    assert left > 2 * right
    assert np.median(cued[0::2]) < np.sqrt(left * right) > np.median(cued[1::2])
