import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from rolandic.edge.diagnostics.electrodes import read_stretch
from rolandic.edge.model import save_model
from rolandic.edge.recordings import Gap, Recording
from rolandic.edge.sources import open_source
from rolandic.edge.sources.emulation import playback
from tests.firmware_bridge.boards import UV_PER_COUNT, quick_board
from tests.models import make_model


@contextmanager
def emulate(*arguments, ending=signal.SIGTERM):
    """The port, and a list that gets what the command said once it has ended."""
    command = [sys.executable, "-m", "rolandic.cli", "emulate", "--speed=100", *map(str, arguments)]
    said = []
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child.stdout.readline().strip(), said
        finally:
            child.send_signal(ending)
            rest, errors = child.communicate()
    assert (child.returncode, rest) == (0, ""), errors
    assert "Traceback" not in errors
    said.append(errors)


def read(spec, seconds):
    with open_source(spec, driver="serial") as source:
        return read_stretch(source, seconds)


def test_a_real_recording_starts_afresh_for_each_reader_with_its_channels_on_their_pins(data):
    path = data / "cyton/run2.csv"
    expected_uv = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 9), max_rows=500)
    expected_uv[:, 2:6] = 0
    with emulate(path, "--montage", "C3,C1,-,-,-,-,C2,C4", "--loop") as (port, said):
        for _ in range(2):
            np.testing.assert_allclose(read(f"cyton:{port}", 2), expected_uv, atol=UV_PER_COUNT)
    assert "Taking it as the board's, 250 Hz" in said[0]


def test_a_file_is_laid_out_for_a_model_and_resampled_to_its_rate(tmp_path):
    def waves(rate_hz):
        return 50 * np.sin(np.outer(np.arange(8 * rate_hz) / rate_hz, [30, 50, 70]))

    np.savetxt(tmp_path / "eeg.csv", waves(500), delimiter=",", header="C3,Oz,C4", comments="")
    wiring = ("-", "C4", *"-" * 8, "C3")
    save_model(make_model(electrodes=("C3", "C4"), rate_hz=125.0, wiring=wiring), tmp_path / "m")
    flags = ("--rate", 500, "--model", tmp_path / "m", "--link", tmp_path / "port")
    with emulate(tmp_path / "eeg.csv", *flags, ending=signal.SIGINT) as (port, said):
        assert port == str(tmp_path / "port")
        samples_uv = read(f"daisy:{port}", 8)
    np.testing.assert_allclose(samples_uv[99:-99, [10, 1]], waves(125)[99:-99, [0, 2]], atol=0.5)
    assert not np.delete(samples_uv, [1, 10], axis=1).any()
    assert "Resampling from 500 Hz to the board's 125 Hz" in said[0]
    assert not (tmp_path / "port").is_symlink()


def test_the_simulated_subject_with_a_fault():
    with (
        emulate("--fault", "drop:7@0.4") as (port, said),
        open_source(f"cyton:{port}", driver="serial") as source,
    ):
        assert len(source.read(200, 30).samples_uv) == 100
        assert source.read(1, 30)[1:] == (True, 7)
    assert "simulated" in said[0]


def test_a_board_with_firmware_2_passes_the_doctor_and_then_the_check(rolandic):
    with emulate("--firmware", 2) as (port, _):
        assert "firmware 2" in rolandic("doctor", "--source", f"cyton:{port}").stdout
        flags = "--driver", "serial", "--gain", 8, "--montage", "C3,-,C4"
        assert rolandic("check", "--source", f"cyton:{port}", *flags).stdout.count(" kΩ ") == 2


def test_a_recordings_gaps_and_a_loops_seam_are_gaps_on_the_line():
    counting = np.arange(30.0)[:, None]
    recording = Recording("r", 250, ("C3",), counting, gaps=(Gap(10, 4), Gap(20)))
    with (
        quick_board(playback(recording, None, None, loop=True)) as board,
        open_source(f"cyton:{board.port}", driver="serial") as source,
    ):
        chunks = (source.read(99, 30) for _ in range(4))
        seen = [(round(c.samples_uv[0, 0]), len(c.samples_uv), c.lost_samples) for c in chunks]
    assert seen == [(0, 10, 0), (10, 10, 4), (20, 10, 62), (0, 10, 62)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--fault vanish@1", "Add --link"), ("--fault melt@1", "not a fault"), ("--speed 0", "range")],
)
def test_a_mistake_is_one_message(rolandic, flags, message):
    assert message in rolandic("emulate", *flags.split(), fails=True).stderr
