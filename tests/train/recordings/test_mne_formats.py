import gzip
import zipfile
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from scipy.io import savemat

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, Gap
from rolandic.train.recordings import read_recording
from tests.recording_files import eeg, write

SAMPLES_UV = eeg(500, 2)


def saved_fif(tmp_path, scale=1e-6, marker_scale=1.0):
    stim = np.zeros(500)
    stim[[0, 250]] = np.array([1, 2]) * marker_scale
    names, kinds = ["c3", "C4", "Accel X", "STI"], ["eeg", "eeg", "eeg", "stim"]
    rows = np.vstack([SAMPLES_UV.T * scale, np.ones(500), stim])
    raw = mne.io.RawArray(rows, mne.create_info(names, 125, kinds), first_samp=999, verbose="error")
    raw.set_annotations(mne.Annotations([1, 3, 3], [0.8, 0, 0], ["left", "BAD boundary", "gap"]))
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    return tmp_path / "a_raw.fif"


@pytest.mark.parametrize(("scale", "marker_scale"), [(1e-6, 1), (1e-6, 1e-6), (1, 1)])
def test_fif_however_it_was_scaled(tmp_path, scale, marker_scale):
    recording = read_recording(saved_fif(tmp_path, scale, marker_scale))
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV)
    assert (recording.channels, recording.gaps) == (("C3", "C4"), (Gap(375),))
    assert recording.events == (Event(0, "1"), Event(125, "left", 100), Event(250, "2"))
    assert len(recording.warnings) == (scale == 1)


@pytest.mark.parametrize(("name", "pack"), [("a.csv", bytes), ("a.fif.gz", gzip.compress)])
def test_fif_under_another_name(tmp_path, name, pack):
    path = write(tmp_path, pack(saved_fif(tmp_path).read_bytes()), name)
    np.testing.assert_allclose(read_recording(path).samples_uv, SAMPLES_UV)


def test_epochs(tmp_path):
    trials = SAMPLES_UV.reshape(2, 250, 2).transpose(0, 2, 1) * 1e-6
    info, events = mne.create_info(["C3", "C4"], 125, "eeg"), np.array([[500, 0, 2], [900, 0, 1]])
    epochs = mne.EpochsArray(trials, info, events, -0.4, {"left": 1, "right": 2}, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif")
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV)
    assert recording.events == ((50, "right", 200), (300, "left", 200))


@pytest.mark.parametrize("name", ["a.vhdr", "a.eeg", "a.vmrk", "a.txt"])
def test_brainvision_from_any_of_its_files(tmp_path, name):
    SAMPLES_UV.astype("<f4").tofile(tmp_path / "a.eeg")
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
    header = (
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=C3,,1,µV\nCh2=C4,,1,µV\n"
    )
    write(tmp_path, header, "a.txt" if name == "a.txt" else "a.vhdr")
    markers = "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,101,1,0\n"
    markers += "Mk3=New Segment,,301,1,0\n"
    write(
        tmp_path,
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}{markers}",
        "a.vmrk",
    )
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV, rtol=1e-6)
    assert (recording.events, recording.gaps) == ((Event(100, "Stimulus/S 1"),), (Gap(300),))
    if name == "a.vhdr":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for part in ("a.eeg", "a.vhdr", "a.vmrk"):
                archive.write(tmp_path / part, f"session/{part}")
        assert read_recording(tmp_path / "a.zip").events == recording.events


def test_eeglab(tmp_path):
    events = [("left", 101.0, 50.0), ("boundary", 300.5, 20.0)]
    fields = {
        "data": SAMPLES_UV.T,
        "nbchan": 2,
        "pnts": 500,
        "trials": 1,
        "srate": 250.0,
        "xmin": 0,
        "chanlocs": np.rec.fromrecords([("C3",), ("C4",)], names="labels"),
        "event": np.rec.fromrecords(events, names="type,latency,duration"),
    }
    savemat(tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    recording = read_recording(tmp_path / "a.set")
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV, rtol=1e-6)
    assert (recording.events, recording.gaps) == ((Event(100, "left", 50),), (Gap(300, 20),))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"GDF 2.10" + bytes(50), "could not be read"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        (bytes(range(256)), "not a recording in a known format"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, content, "file"))


def test_real_gdf_and_fif(data):
    gdf = read_recording(data / "competition-3-iiib" / "O3VR.gdf")
    assert (gdf.rate_hz, len(gdf.channels)) == (125, 2)
    stored = np.fromfile(
        data / "competition-3-iiib" / "O3VR.gdf", "<i2", gdf.samples_uv.size, offset=768
    )
    assert np.isnan(gdf.samples_uv).sum() == np.sum(stored == -32768) > 0
    assert sum(event.marker == "769" for event in gdf.events) == 160
    folder = data / "competition-3-iiib"
    labelled = read_recording(folder / "O3VR.gdf", events=folder / "true_labels_O3VR.txt")
    cues = [event.sample for event in gdf.events if event.marker in ("769", "770", "783")]
    assert [event.sample for event in labelled.events] == cues[320:]
    fif = read_recording(data / "daisy" / "p1" / "01_2022-01-05_raw.fif")
    assert (len(fif.channels), {event.marker for event in fif.events}) == (13, {"1", "2", "3"})


@pytest.mark.parametrize("date", [None, datetime(2024, 5, 17, 14, 3, 2, 250_000, UTC)])
def test_annotations_saved_as_dates_count_from_before_a_crop(tmp_path, date):
    raw = mne.io.read_raw(saved_fif(tmp_path), preload=True, verbose="error").set_meas_date(date)
    raw.save(tmp_path / "b_raw.fif", verbose="error")
    onset = (date or datetime(1970, 1, 1)) + timedelta(seconds=raw.annotations.onset[0])
    table = f"onset,duration,description\n{onset.replace(tzinfo=None)},0.8,left\n"
    recording = read_recording(tmp_path / "b_raw.fif", events=write(tmp_path, table))
    assert recording.events == (Event(125, "left", 100),)


def test_channels_can_be_given_other_roles(tmp_path):
    recording = read_recording(saved_fif(tmp_path), columns={"c3": "ignore", "STI": "ignore"})
    assert (recording.channels, recording.events) == (("C4",), (Event(125, "left", 100),))
