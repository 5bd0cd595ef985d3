import mne
import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, Gap, read_recording
from rolandic.edge.recordings.bdf_writer import BdfWriter
from tests.recording_files import eeg, write

LAYOUT = ("C3", "C1", "-", "-", "-", "-", "C2", "C4")


@pytest.fixture
def recorded(tmp_path):
    writer = BdfWriter(tmp_path / "me.bdf", LAYOUT, 250, 187_500)
    writer.annotate(Event(30, "füße", 200))
    writer.write(eeg(1000)[:333])
    writer.write(eeg(1000)[333:], after_gap=True)
    writer.close()
    return writer.path


def test_what_record_writes(recorded):
    recording = read_recording(recorded)
    np.testing.assert_allclose(recording.samples_uv, eeg(1000)[:, [0, 1, 6, 7]], atol=0.012, rtol=0)
    assert (recording.layout, recording.rate_hz) == (LAYOUT, 250)
    assert (recording.events, recording.gaps) == (((30, "füße", 200),), (Gap(333),))


@pytest.mark.parametrize("montage", ["C4,-,Cz,C3", "C4,-,-,-,-,-,Cz,C3"])
def test_a_montage_of_the_files_channels_or_of_the_boards(recorded, montage):
    layout = read_recording(recorded, montage=montage.split(",")).layout
    assert ",".join(layout) == "C4,-,-,-,-,-,Cz,C3"


@pytest.mark.parametrize("count", [b"-1", b"3", b"99"])
def test_a_recorder_that_was_killed(tmp_path, recorded, count):
    whole, content = read_recording(recorded), recorded.read_bytes()
    recording = read_recording(write(tmp_path, content[:236] + count.ljust(8) + content[244:-400]))
    np.testing.assert_array_equal(recording.samples_uv, whole.samples_uv[:900])
    assert "cut short" in recording.warnings[-1]


@pytest.mark.parametrize(("length", "message"), [(700, "header"), (1600, "no samples")])
def test_cut_before_the_first_record(tmp_path, recorded, length, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, recorded.read_bytes()[:length]))


def test_bytes_lost_in_the_middle_are_noticed(tmp_path, recorded):
    content = recorded.read_bytes()
    warnings = read_recording(write(tmp_path, content[:5000] + content[5007:])).warnings
    assert any("damaged" in warning for warning in warnings)


def edf(signals, notes, kind="EDF+C"):
    """One-second records of {label: (unit, (n_records, n) counts)}, one unit a count."""

    def fields(width, values):
        return "".join(str(value).ljust(width) for value in values)

    n = len(signals) + 1
    units, counts = zip(*signals.values(), strict=True)
    header = fields(8, [0]) + " " * 160 + fields(8, ["01.01.20", "00.00.00", 256 * (n + 1)])
    header += fields(44, [kind]) + fields(8, [len(notes), 1]) + fields(4, [n])
    header += fields(16, [*signals, "EDF Annotations"]) + " " * 80 * n + fields(8, [*units, ""])
    header += fields(8, ([-32768] * n + [32767] * n) * 2) + " " * 80 * n
    header += fields(8, [*(c.shape[1] for c in counts), 30]) + " " * 32 * n
    return header.encode() + b"".join(
        b"".join(c[i].astype("<i2").tobytes() for c in counts) + note.encode().ljust(60, b"\0")
        for i, note in enumerate(notes)
    )


def test_units_other_channels_and_a_discontinuity(tmp_path):
    counts = np.random.default_rng(0).integers(-30, 30, (2, 100))
    trigger = np.zeros((2, 100))
    trigger[0, 40:43] = 5
    signals = {
        "EEG C3-REF": ("uV", counts),
        "C4": ("mV", counts),
        "Accel X": ("g", counts[:, :25]),
        "ECG": ("uV", counts),
        "Trigger": ("", trigger),
    }
    notes = ["+0.5\x14\x14\0", "+4.5\x14\x14\0+4.7\x150.5\x14left\x14\0"]
    recording = read_recording(write(tmp_path, edf(signals, notes, "EDF+D")))
    np.testing.assert_array_equal(recording.samples_uv, np.outer(counts, [1, 1000]))
    assert recording.channels == ("C3", "C4")
    assert recording.events == (Event(40, "5"), Event(120, "left", 50))
    assert recording.gaps == (Gap(100, 300),)


def test_agrees_with_mne_on_a_real_edf(data):
    path = data / "physionet" / "S001R04.edf"
    recording, raw = read_recording(path), mne.io.read_raw_edf(path, verbose="error")
    np.testing.assert_allclose(recording.samples_uv, raw.get_data(units="uV").T, atol=1e-6)
    assert recording.events == tuple(
        (round(a["onset"] * 160), a["description"], round(a["duration"] * 160))
        for a in raw.annotations
    )
