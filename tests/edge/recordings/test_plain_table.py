import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import read_recording
from tests.recording_files import bursty_clock, eeg, lines, write

SAMPLES_UV = eeg(400, 4)
ROW = np.arange(400)


def read(tmp_path, header, *columns, above="", delimiter=",", **flags):
    rows = np.column_stack(columns).tolist()
    content = above + lines([header] * bool(header) + rows, delimiter)
    return read_recording(write(tmp_path, content), **flags)


@pytest.mark.parametrize(
    "name",
    [
        *("Accel X", "acc_y", "AccelZ", "ax", "Gyro 1", "AUX2", "Timestamp", "time_ms", "t", "EOG"),
        *("Sample Index", "package_num", "counter", "Battery", "Analog Channel 0", "subject"),
    ],
)
def test_other_columns_are_never_eeg(tmp_path, name):
    recording = read(tmp_path, [name, "a", "b", "c", "d"], eeg(400, 1, 5), SAMPLES_UV, rate_hz=250)
    assert recording.channels == ("a", "b", "c", "d")


def test_names_lose_their_decoration(tmp_path):
    recording = read(tmp_path, ["Fc5.", "EEG C3-REF", "T3", " cz "], SAMPLES_UV, rate_hz=250)
    assert recording.channels == ("FC5", "C3", "T7", "Cz")


def test_names_with_a_number_or_a_prefix(tmp_path):
    recording = read(
        tmp_path, ["Channel 1 (C3)", "EEG.C4", "C3-Cz", "ch9"], SAMPLES_UV, rate_hz=250
    )
    assert recording.channels == ("C3", "C4", "C3-Cz", "ch4")


def test_a_label_and_its_code_are_one_event(tmp_path):
    rows = [
        [uv, *(("left", 1), ("right", 2))[row // 200]] for row, uv in enumerate(SAMPLES_UV[:, 0])
    ]
    path = write(tmp_path, lines([["C3", "label", "class_id"], *rows]))
    assert read_recording(path, rate_hz=250).events == ((0, "left", 200), (200, "right", 200))


def test_numbered_channels_keep_their_order_when_columns_move(tmp_path):
    recording = read(tmp_path, ["eeg_3", "eeg_2", "eeg_1", "eeg_0"], SAMPLES_UV, rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV[:, ::-1])


def test_an_unknown_column_beside_named_eeg_is_left_out_aloud(tmp_path):
    recording = read(tmp_path, ["C3", "C4", "Cz", "score"], SAMPLES_UV, rate_hz=250)
    assert recording.channels == ("C3", "C4", "Cz")
    assert "score" in recording.warnings[0]


@pytest.mark.parametrize("delimiter", [",", "\t", "  "])
@pytest.mark.parametrize("header", [[], list(range(10))])
def test_without_names_the_values_tell(tmp_path, header, delimiter):
    columns = ROW % 256, SAMPLES_UV, [[0.1, 0, 1]] * 400, bursty_clock(ROW, 250), ROW // 200
    recording = read(tmp_path, header, *columns, delimiter=delimiter, rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert recording.events == ((0, "0", 200), (200, "1", 200))
    roles = ["counter", *["eeg"] * 4, *["ignore"] * 3, "time", "label"]
    assert [column[1:] for column in recording.columns] == [(role, True) for role in roles]
    assert "6-8=ignore" in recording.warnings[0]


def test_a_dead_or_missing_channel_keeps_its_place(tmp_path):
    recording = read(tmp_path, [], ROW * 0, ROW * np.nan, SAMPLES_UV, rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv[:, 2:], SAMPLES_UV)


@pytest.mark.parametrize(
    ("suffix", "below", "scale"),
    [(" (mV)", "", 1e3), ("_V", "", 1e6), (" [µV]", "", 1), ("", "mV", 1e3), ("", "", 1e6)],
)
def test_units_become_microvolts(tmp_path, suffix, below, scale):
    header = lines([[name + suffix for name in ("C3", "C4", "Cz", "Pz")], [below] * 4])
    recording = read(tmp_path, [], SAMPLES_UV / scale, above=header, rate_hz=250)
    assert recording.channels == ("C3", "C4", "Cz", "Pz")
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV)
    assert len(recording.warnings) == (not suffix and not below)


@pytest.mark.parametrize(("scale", "words"), [(1e-3, "too small"), (1e3, "too large")])
def test_a_scale_that_cannot_be_eeg_is_named(tmp_path, scale, words):
    assert words in read(tmp_path, [], SAMPLES_UV * scale, rate_hz=250).warnings[-1]


@pytest.mark.parametrize(
    ("name", "times", "rate_hz"),
    [
        ("time", ROW / 250, 250),
        ("time", ROW * 8, 125),
        ("Time (s)", np.round(ROW / 256, 3), 256),
        ("time_ms", ROW, 1000),
        ("time", np.linspace(0, 400 / 256, 400), 256),
    ],
)
def test_even_times_state_the_rate(tmp_path, name, times, rate_hz):
    recording = read(tmp_path, [name, "C3"], times, SAMPLES_UV[:, 0])
    assert (recording.rate_hz, recording.gaps) == (rate_hz, ())


@pytest.mark.parametrize(
    "times",
    [bursty_clock(ROW, 250), ROW, np.cumsum(np.random.default_rng(0).uniform(3, 5, 400))],
)
def test_other_times_do_not(tmp_path, times):
    with pytest.raises(RolandicError, match="--rate"):
        read(tmp_path, ["time", "C3"], times, SAMPLES_UV[:, 0])


@pytest.mark.parametrize("above", ["# fs = 500\n", "Sampling rate,500 Hz\n", "sfreq: 0.5 kHz\n"])
def test_a_rate_above_the_table(tmp_path, above):
    assert read(tmp_path, ["C3", "C4", "Cz", "Pz"], SAMPLES_UV, above=above).rate_hz == 500


def test_a_table_of_epochs_has_its_cues_where_the_time_is_zero(tmp_path):
    rows = [[(i % 100 - 25) / 125, "ab"[i // 200], i // 100, SAMPLES_UV[i, 0]] for i in ROW]
    recording = read_recording(
        write(tmp_path, lines([["time", "condition", "epoch", "C3"], *rows]))
    )
    assert recording.events == ((25, "a", 75), (125, "a", 75), (225, "b", 75), (325, "b", 75))
    assert [gap.sample for gap in recording.gaps] == [100, 200, 300]
