"""Every fault of the emulator, through each real driver, to the outputs."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import mne
import numpy as np
import pytest

from rolandic.edge import Decoder
from rolandic.edge.live.run import run_live
from rolandic.edge.recordings import Recording
from rolandic.edge.sources import ReplaySource, open_source
from rolandic.firmware_bridge.emulator import CytonEmulator, Fault
from tests.models import ELECTRODES, noise
from tests.probes import Probe
from tests.running import always_left, white_noise
from tests.waiting import wait_for

WINDOW_SAMPLES = 4 * 16
BRIEF_FAULTS = [Fault("drop", 17), Fault("corrupt")]
SILENT_FAULTS = [Fault("drop", 256), Fault("reset"), Fault("vanish", 0.5)]


def numbered_noise():
    """The last channel counts the samples, which shows afterwards which ones came."""
    signal, count = white_noise(), 0

    def numbered(n_samples):
        nonlocal count
        samples_uv = signal(n_samples)
        samples_uv[:, 7] = np.arange(count, count + n_samples)
        count += n_samples
        return samples_uv

    return numbered


@contextmanager
def decoding(model, source, **settings):
    """Run on another thread, until the output's receiver leaves at the end of the block."""
    left = threading.Event()

    def leave(update):
        if left.is_set():
            raise BrokenPipeError

    probe = Probe(on_send=leave)
    probe.heartbeat_s = 0.1
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_live, Decoder(model), source, [probe], dwell_s=0, **settings)
        try:
            yield probe
        finally:
            left.set()
            run.result()


def wait_for_update(probe, is_wanted):
    start = len(probe.updates)
    wait_for(lambda: any(map(is_wanted, probe.updates[start:])))


@pytest.mark.parametrize("driver", ["serial", "brainflow"])
def test_each_fault_drops_the_command_and_the_run_recovers(driver, tmp_path, caplog):
    caplog.set_level("INFO", "rolandic")
    model = always_left(electrodes=ELECTRODES[:7])
    settings = {"layout": (*ELECTRODES[:7], "count"), "record": tmp_path / "a.bdf"}
    with CytonEmulator(numbered_noise(), link=tmp_path / "port") as board:
        source = open_source(f"cyton:{tmp_path}/port", driver=driver)
        with decoding(model, source, refractory_s=0, **settings) as probe:
            wait_for_update(probe, lambda update: update.command)
            for fault in BRIEF_FAULTS + SILENT_FAULTS:
                start = len(probe.updates)
                board.inject(fault)
                told = {"no_signal"} if fault in SILENT_FAULTS else {"gap", "artefact"}
                wait_for(lambda s=start, told=told: told & {u.state for u in probe.updates[s:]})
                wait_for_update(probe, lambda update: update.command)
        wait_for(lambda: not board.firmware.streaming)
    assert probe.closed

    raw = mne.io.read_raw_bdf(settings["record"], verbose="error")
    counts = np.round(raw.get_data("count")[0] * 1e6)
    for update in probe.updates:
        assert update.command is None or update.state == "ok"
        if update.label and update.sample <= len(counts):
            assert set(np.diff(counts[update.sample - WINDOW_SAMPLES : update.sample])) == {1}
    assert caplog.text.count("Reconnected to") >= 2
    lost, outages = re.search(r"Lost (\d+) samples .* stopped (\d+) times", caplog.text).groups()
    assert int(lost) >= 17 + 256
    assert int(outages) >= len(SILENT_FAULTS)


class Hanging(ReplaySource):
    """A driver that is stuck in a call from when it is told until it is freed."""

    def __init__(self):
        super().__init__(Recording("noise", 250, ELECTRODES, noise(120)))
        self.free = threading.Event()
        self.free.set()

    def read(self, n_samples, timeout_s):
        self.free.wait()
        return super().read(n_samples, timeout_s)


def test_outputs_go_safe_while_a_source_call_blocks():
    source = Hanging()
    with decoding(always_left(), source) as probe:
        wait_for_update(probe, lambda update: update.command)
        source.free.clear()
        try:
            wait_for_update(probe, lambda u: (u.state, u.command) == ("no_signal", None))
        finally:
            source.free.set()


def test_outputs_are_closed_before_a_failed_source_is_stopped():
    probe, closed_at_stop = Probe(), []

    class Failing(ReplaySource):
        def read(self, n_samples, timeout_s):
            if probe.updates and probe.updates[-1].command:
                raise RuntimeError("a bug")
            return super().read(n_samples, timeout_s)

        def stop(self):
            closed_at_stop.append(probe.closed)

    source = Failing(Recording("noise", 250, ELECTRODES, noise(60)))
    with pytest.raises(RuntimeError, match="a bug"):
        run_live(Decoder(always_left()), source, [probe], dwell_s=0)
    assert closed_at_stop == [True]
    assert [update.command for update in probe.updates[-2:]] == ["left", None]


def test_a_duration_ends_a_run_whose_board_has_fallen_silent():
    probe = Probe()
    with CytonEmulator(white_noise(), faults=[Fault("silence", 600, at_s=0.2)]) as board:
        source = open_source(f"cyton:{board.port}", driver="serial")
        run_live(Decoder(always_left()), source, [probe], duration_s=1)
    assert [update.state for update in probe.updates[-2:]] == ["warmup", "no_signal"]
