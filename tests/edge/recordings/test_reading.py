"""The user's flags, a model's memory of them, and files that are no recording."""

import bz2
import pickle

import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import read_recording
from tests.recording_files import brainflow_rows, eeg, gui_text, lines, write

MONTAGE = ("C3", "C1", "-", "-", "-", "-", "C2", "C4")
NUMBERED = tuple(f"ch{i}" for i in range(1, 9))


def table(tmp_path, names):
    return write(tmp_path, lines([names, *eeg(50, len(names)).tolist()]))


@pytest.mark.parametrize("flag", ["montage", "default_montage"])
def test_a_montage_names_and_drops(tmp_path, flag):
    recording = read_recording(table(tmp_path, NUMBERED), rate_hz=250, **{flag: MONTAGE})
    assert (recording.channels, recording.layout) == (("C3", "C1", "C2", "C4"), MONTAGE)
    np.testing.assert_array_equal(recording.samples_uv, eeg(50)[:, [0, 1, 6, 7]])


def test_a_montage_of_another_length(tmp_path):
    path = table(tmp_path, NUMBERED)
    with pytest.raises(RolandicError, match=r"names 2 channels, but .* has 8"):
        read_recording(path, rate_hz=250, montage=("C3", "C4"))
    assert read_recording(path, rate_hz=250, default_montage=("C3", "C4")).channels == NUMBERED


def test_a_remembered_montage_never_renames_electrodes(tmp_path):
    path = table(tmp_path, ["C4", "C3"])
    assert read_recording(path, rate_hz=250, default_montage=("C3", "C4")).channels == ("C4", "C3")


def test_brainflows_default_labels_are_not_trusted(tmp_path):
    labels = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    path = table(tmp_path, labels)
    recording = read_recording(path, rate_hz=250)
    assert recording.channels == NUMBERED
    assert f"--montage {','.join(labels)}" in recording.warnings[0]
    assert read_recording(path, rate_hz=250, montage=labels).channels == labels
    assert read_recording(path, rate_hz=250, default_montage=MONTAGE).layout == MONTAGE


def test_two_channels_of_one_name(tmp_path):
    with pytest.raises(RolandicError, match="two channels called T7"):
        read_recording(table(tmp_path, ["T3", "T7"]), rate_hz=250)


def test_rates(tmp_path):
    stated = write(tmp_path, gui_text(brainflow_rows(eeg(1500))), "gui.txt")
    assert read_recording(stated, default_rate_hz=125).rate_hz == 250
    with pytest.raises(RolandicError, match="recorded at 250 Hz, but --rate says 125"):
        read_recording(stated, rate_hz=125)
    recording = read_recording(table(tmp_path, NUMBERED), rate_hz=200, default_rate_hz=125)
    assert (recording.rate_hz, recording.rate_stated) == (200, False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps({"X": [1]}), "pickle"),
        (b'{"format": 1}', "JSON"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"XDF:\x01\x02", r"rolandic\[train\]"),
        (bz2.compress(b"1,2"), "an archive"),
        (b"\0\x40\xf5\x95\x05\xab\x36\x84\xc8\xd8\x98", "OpenViBE's .* openvibe-convert"),
        (b"Dear diary,\nnothing today.\n", "no samples"),
    ],
)
def test_other_files(tmp_path, content, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, content))
