import numpy as np
import pytest

from rolandic.edge.recordings import Event, marker_name, read_recording
from tests.recording_files import eeg, labelled_csv, lines, write


@pytest.mark.parametrize("one", [1, 1.0, "1", " 1.0 ", "1.000000000000000", "1e0", np.float32(1)])
def test_numbers_have_one_spelling(one):
    assert marker_name(one) == "1"


@pytest.mark.parametrize(
    ("value", "name"),
    [("2.50", "2.5"), ("-0.0", "0"), (b"left", "left"), ("S  1\0", "S 1"), ("1e999", "1e999")],
)
def test_other_markers(value, name):
    assert marker_name(value) == name


def events_of(tmp_path, labels):
    path = write(tmp_path, labelled_csv(eeg(len(labels), 2), labels))
    return read_recording(path, rate_hz=250).events


def test_a_label_on_every_row_gives_blocks_and_zero_is_a_class(tmp_path):
    labels = ["0"] * 400 + ["1.0"] * 50 + ["1"] * 50 + [""] * 100 + ["2"] * 100
    assert events_of(tmp_path, labels) == ((0, "0", 400), (400, "1", 100), (600, "2", 100))


@pytest.mark.parametrize("between", ["0", "0.0", "", "nan", "-1"])
@pytest.mark.parametrize("pulse_rows", [1, 5])
def test_pulses_are_instants(tmp_path, between, pulse_rows):
    labels = ([between] * 400 + ["2"] * pulse_rows) * 2
    assert events_of(tmp_path, labels) == (Event(400, "2"), Event(800 + pulse_rows, "2"))


def test_a_stray_spelling_joins_its_block(tmp_path):
    labels = ["Left"] * 20 + ["left."] + ["Left"] * 20 + ["Right"] * 40
    assert events_of(tmp_path, labels) == ((0, "Left", 41), (41, "Right", 40))


def test_a_trial_column_divides_equal_labels(tmp_path):
    rows = [[uv, row // 100, "left"] for row, (uv,) in enumerate(eeg(200, 1))]
    path = write(tmp_path, lines([["C3", "trial", "label"], *rows]))
    assert read_recording(path, rate_hz=250).events == ((0, "left", 100), (100, "left", 100))
