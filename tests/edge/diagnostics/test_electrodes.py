from itertools import cycle

import numpy as np
import pytest
from scipy import signal

from benchmarks.mishaps import NO_EEG
from rolandic.edge.diagnostics.electrodes import assess, check_electrodes, read_stretch
from rolandic.edge.diagnostics.table import format_table
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Gap, Recording, read_recording
from rolandic.edge.simulation import SimulatedSubject
from rolandic.edge.sources import ReplaySource, open_source
from rolandic.train.recordings import read_recording as read_any
from tests.firmware_bridge.boards import quick_board


def eeg(n_channels, rate_hz=250, seconds=3, hum_hz=50, hum_uv=5):
    """Noise that the channels mostly share, and hum (its RMS), on a large, drifting offset."""
    time_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    own, shared = np.split(
        np.random.default_rng(0).normal(0, 5, (len(time_s), n_channels + 1)), [-1], 1
    )
    noise = own / 2 + shared
    return 60_000 + 40 * time_s + noise + np.sqrt(2) * np.sin(2 * np.pi * hum_hz * time_s) * hum_uv


def test_each_fault_is_named_with_its_remedy():
    samples_uv = eeg(9, hum_hz=60.1, hum_uv=np.array([5, 5, 5, 5, 80, 5, 5, 5, 5]))
    samples_uv[:, 1] = -187_500
    samples_uv[:, 2] += 90_000
    samples_uv[:, 3] = 12.5
    samples_uv[9, 5] = np.nan
    samples_uv[:, 7] += 200 * np.sqrt(2) * np.sin(np.arange(750) / 2)
    names = ["C3", "C4", "Cz", "FC3", "FC4", "CP3", "-", "CP4", "Pz"]
    reports = assess(samples_uv, 250, names, 187_500, {0: 9e3, 8: 2.4e6})
    assert [(r.name, r.verdict, r.problem) for r in reports] == [
        ("C3", "good", ""),
        ("C4", "bad", "railed"),
        ("Cz", "fair", "near the rail"),
        ("FC3", "bad", "flat"),
        ("FC4", "fair", "mains hum"),
        ("CP3", "bad", "no signal"),
        ("CP4", "fair", "noisy"),
        ("Pz", "bad", "high impedance"),
    ]
    assert (reports[4].mains_hz, reports[4].mains_uv) == (60, pytest.approx(80, rel=0.02))
    assert reports[6].rms_uv == pytest.approx(200, rel=0.02)
    lines = format_table(reports).splitlines()
    assert lines[0].split("  ")[:3] == ["Electrode", "Channel", "Impedance"]
    assert "60 Hz hum" in lines[0]
    assert lines[8].split()[:4] == ["Pz", "9", "2.4", "MΩ"]
    assert {
        line.index(word) for line, word in zip(lines, ["Contact", "good", "BAD"], strict=False)
    } == {lines[0].index("Contact")}
    assert all(f"{r.name}: {r.problem}. {r.remedy}" in lines for r in reports[1:])


@pytest.mark.parametrize("kind", NO_EEG)
def test_signal_that_is_no_eeg_is_bad(kind):
    samples_uv = NO_EEG[kind](eeg(8), 250)
    reports = assess(samples_uv, 250, "abcdefgh", 187_500)
    problems = [report.problem if report.verdict == "bad" else "" for report in reports]
    assert problems == ["no EEG"] + ["" if kind == "one shorted" else "no EEG"] * 7


def test_a_resistor_is_no_eeg_and_real_recordings_are(data):
    def verdicts(file, start_s, **reading):
        recording = read_any(data / file, **reading)
        samples_uv = recording.samples_uv[round(start_s * recording.rate_hz) :]
        stretch = samples_uv[: round(3 * recording.rate_hz)]
        return assess(stretch, recording.rate_hz, recording.channels, 187_500)

    bench = verdicts("files/gui-v6_cyton_resistor-bench.txt", 1)
    assert {report.verdict for report in bench} == {"bad"}
    assert "no EEG" in {report.problem for report in bench}
    for file in "daisy/p1/02_2022-01-05_raw.fif", "physionet/S001R04.edf":
        for start_s in range(5, 100, 10):
            assert "no EEG" not in {report.problem for report in verdicts(file, start_s)}


def share_called_no_eeg(samples_uv, rate_hz, seconds):
    count = round(seconds * rate_hz)
    stretches = np.split(samples_uv, range(count, len(samples_uv), count))[:-1]
    names = [f"E{number}" for number in range(samples_uv.shape[1])]
    reports = (assess(stretch, rate_hz, names, 187_500) for stretch in stretches)
    return np.mean([any(report.problem == "no EEG" for report in own) for own in reports])


@pytest.mark.parametrize("seconds", [0.75, 2, 3])
@pytest.mark.parametrize("electrodes", ["C3", "C3 C4", "C3 Cz C4", "C3 C4 FC3 CP4"])
def test_few_good_electrodes_are_never_called_no_eeg(electrodes, seconds):
    samples_uv = SimulatedSubject(electrodes.split(), 250, seed=1).read(250 * 300)
    assert share_called_no_eeg(samples_uv, 250, seconds) == 0


@pytest.mark.parametrize("seconds", [0.75, 2, 3])
@pytest.mark.parametrize("electrodes", ["C3 C4", "C3 Cz C4"])
@pytest.mark.parametrize("person", ["grasp/g2", "grasp/g4", "daisy/p1"])
def test_nor_are_few_real_ones(data, person, electrodes, seconds):
    recording = read_any(min((data / person).iterdir()))
    columns = [recording.channels.index(name) for name in electrodes.split()]
    assert share_called_no_eeg(recording.samples_uv[:, columns], recording.rate_hz, seconds) < 0.01


@pytest.mark.parametrize("seconds", [0.75, 2, 3])
@pytest.mark.parametrize("n_electrodes", [3, 8, 16])
def test_noise_is_nearly_always_caught(n_electrodes, seconds):
    noise_uv = np.random.default_rng(0).normal(0, 5, (250 * 300, n_electrodes))
    assert share_called_no_eeg(noise_uv, 250, seconds) > 0.95


def test_what_cannot_be_measured_is_left_out_of_the_table():
    recording = Recording("slow", 100, ("C3",), eeg(1, 100, hum_uv=0))
    with ReplaySource(recording, fast=True) as source:
        table = format_table(check_electrodes(source, ["C3"]))
    assert table.splitlines()[0].split() == [
        "Electrode",
        "Channel",
        "Signal",
        "Of",
        "rail",
        "Contact",
    ]


def test_hum_on_a_real_recording_is_what_scipy_finds(data):
    samples_uv = read_recording(data / "cyton/run1.csv", rate_hz=250).samples_uv[2500:3250]
    reports = assess(samples_uv, 250, ["a", "b", *"----", "c", "d"], 187_500)
    hz, density = signal.periodogram(samples_uv.T, 250, "hann", detrend="linear")
    for report in reports:
        power = density[report.channel, abs(hz - report.mains_hz) <= 2].sum() * hz[1]
        assert report.mains_uv == pytest.approx(np.sqrt(power), rel=0.02)


@pytest.mark.parametrize(
    ("board_name", "driver", "channels"),
    [("cyton", "serial", [0, 3, 7]), ("daisy", "serial", [0, 3, 15]), ("cyton", "brainflow", [3])],
)
def test_impedance_is_measured_through_hum_and_the_board_is_restored(board_name, driver, channels):
    daisy = board_name == "daisy"
    ohms = [4e3, 0, 0, 60e3, 0, 0, 0, 3e6, *[0] * 7, 700e3]
    background_uv = eeg(8 + 8 * daisy, 250 / (1 + daisy), seconds=400, hum_uv=200)
    pieces = cycle(np.split(background_uv, len(background_uv) // 25))
    names = ["C3" if i in channels else "-" for i in range(background_uv.shape[1])]
    with (
        quick_board(lambda n: next(pieces), daisy=daisy, impedances_ohm=ohms, speed=20) as board,
        open_source(f"{board_name}:{board.port}", driver=driver) as source,
    ):
        reports = check_electrodes(source, names, seconds=1)
        assert {(c.gain, c.lead_off, c.in_bias) for c in board.firmware.channels} == {
            (24, False, True)
        }
    assert [r.impedance_ohm for r in reports] == pytest.approx([ohms[i] for i in channels], rel=0.1)


def test_a_stretch_never_spans_a_gap():
    counting = np.arange(2000.0)[:, None]
    with ReplaySource(Recording("r", 250, ("C3",), counting, gaps=(Gap(100),)), True) as source:
        np.testing.assert_array_equal(read_stretch(source, 1), counting[100:350])
    in_pieces = tuple(Gap(sample) for sample in range(50, 2000, 50))
    with ReplaySource(Recording("r", 250, ("C3",), counting, gaps=in_pieces), True) as source:  # noqa: SIM117
        with pytest.raises(RolandicError, match=r"only 0\.20 s without a break"):
            read_stretch(source, 1)
