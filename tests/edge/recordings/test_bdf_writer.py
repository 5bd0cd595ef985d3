import mne
import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.bdf_writer import BdfWriter
from rolandic.edge.recordings.recording import Event
from tests.models import noise

RAIL_UV = 187_500
COUNT_UV = RAIL_UV / (2**23 - 1)


def read(path):
    raw = mne.io.read_raw_bdf(path, preload=True, verbose="warning")
    notes = [(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    return raw, raw.get_data().T * 1e6, notes


@pytest.mark.parametrize("rate_hz", [125, 160, 200, 250, 256])
def test_mne_reads_what_was_written(tmp_path, rate_hz):
    samples_uv = noise(4, 3, rate_hz)
    writer = BdfWriter(tmp_path / "a.bdf", ["C3", "-", "C4"], rate_hz, RAIL_UV)
    writer.annotate(Event(rate_hz, "ліва рука", 2 * rate_hz))
    writer.write(samples_uv[:7], after_gap=True)
    writer.write(samples_uv[7:301])
    writer.write(samples_uv[301:], after_gap=True)
    writer.close()

    raw, read_uv, notes = read(tmp_path / "a.bdf")
    assert (raw.ch_names, raw.info["sfreq"]) == (["C3", "C4"], rate_hz)
    np.testing.assert_allclose(read_uv, samples_uv[:, ::2], rtol=0, atol=0.51 * COUNT_UV)
    assert notes == [(1, 2, "ліва рука"), (pytest.approx(301 / rate_hz), 0, "gap")]


def test_the_file_is_whole_before_it_is_closed(tmp_path):
    writer = BdfWriter(tmp_path / "a.bdf", ["C3"], 250, RAIL_UV)
    writer.write(noise(1.5, 1))
    assert len(read(tmp_path / "a.bdf")[1]) == 300
    writer.close()


def test_nan_and_values_out_of_range_are_on_the_rail(tmp_path):
    writer = BdfWriter(tmp_path / "a.bdf", ["C3"], 250, RAIL_UV)
    writer.write(np.resize([np.nan, 1e9, -np.inf, 0], (100, 1)))
    writer.close()
    expected_uv = [RAIL_UV, RAIL_UV, -RAIL_UV, 0]
    np.testing.assert_allclose(read(tmp_path / "a.bdf")[1][:4, 0], expected_uv, atol=1e-6)


@pytest.mark.parametrize("offset_uv", [0, 180_000, -900_000])
def test_a_stream_of_unknown_gain_gets_a_range_that_holds_it(tmp_path, caplog, offset_uv):
    samples_uv = noise(4, 2) + offset_uv + np.linspace(0, 20_000, 1000)[:, None]
    writer = BdfWriter(tmp_path / "a.bdf", ["C3", "C4"], 250, RAIL_UV, largest_uv=24 * RAIL_UV)
    writer.write(samples_uv)
    np.testing.assert_allclose(read(tmp_path / "a.bdf")[1], samples_uv, rtol=0, atol=0.15)
    assert not caplog.text
    writer.write(samples_uv + 3e6)
    writer.close()
    assert caplog.text.count("is clipped there") == 1


def test_a_storm_of_gaps_keeps_its_ends_and_crowds_out_no_cue(tmp_path):
    writer = BdfWriter(tmp_path / "a.bdf", ["C3"], 250, RAIL_UV)
    writer.annotate(Event(0, "x" * 64, 50))
    for sample_uv in noise(0.4, 1):
        writer.write(sample_uv[None], after_gap=True)
    writer.close()
    notes = read(tmp_path / "a.bdf")[2]
    assert [notes[0], notes[1], notes[-1]] == [
        (0, 0.2, "x" * 64),
        (0.004, 0, "gap"),
        (0.396, 0, "gap"),
    ]


def test_a_file_with_no_samples_is_not_left_behind(tmp_path):
    BdfWriter(tmp_path / "a.bdf", ["C3"], 250, RAIL_UV).close()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "electrode", "message"),
    [
        ("old.bdf", "C3", "never overwritten"),
        ("a.csv", "C3", "Name the file a.bdf"),
        ("none/a.bdf", "C3", "No such file"),
        ("a.bdf", "Ω", "cannot hold the electrode name"),
    ],
)
def test_refusals_touch_nothing(tmp_path, name, electrode, message):
    (tmp_path / "old.bdf").write_text("precious")
    with pytest.raises(RolandicError, match=message):
        BdfWriter(tmp_path / name, [electrode], 250, RAIL_UV)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
