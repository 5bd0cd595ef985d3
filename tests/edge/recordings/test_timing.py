import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, Gap, read_recording
from rolandic.edge.recordings.timing import find_timing
from tests.recording_files import brainflow_rows, bursty_clock, eeg, gui_text, lines, write

ROW = np.arange(3000)
COUNTERS = {
    "cyton": ROW % 256,
    "daisy": 2 * ROW % 256,
    "early ganglion": ROW % 201,
    "ganglion firmware 2": np.where(ROW % 201, 100 + (ROW % 201 + 1) // 2, 0),
    "ganglion firmware 3": ROW // 2 % 100,
    "never wraps": ROW + 1,
}


def gaps(counter=None, clock=None):
    n_rows = len(clock if counter is None else counter)
    return find_timing(n_rows, 250, None if counter is None else counter * 1.0, clock).gaps()


@pytest.mark.parametrize("board", COUNTERS)
def test_counter(board):
    counter = COUNTERS[board]
    assert gaps(counter) == []
    assert gaps(np.delete(counter, range(700, 706))) == [Gap(700, 6)]
    assert gaps(np.insert(counter, 700, counter[699])) == [Gap(700, 0)]


def test_a_loss_across_the_wrap():
    assert gaps(np.delete(ROW, range(250, 260))[:300] % 256) == [Gap(250, 10)]


def test_a_restart_is_not_taken_for_a_wrap():
    assert [gap.sample for gap in gaps(np.r_[ROW[:223], ROW[:100]])] == [223]


def test_an_empty_counter_cell_hides_nothing():
    counter = np.delete(ROW, 500) % 256.0
    counter[[0, 70]] = np.nan
    assert gaps(counter) == [Gap(500, 1)]


@pytest.mark.parametrize("n_lost", [256, 515])
@pytest.mark.parametrize("unit", [1, 1000])
def test_time_stamps_show_whole_cycles_of_the_counter(n_lost, unit):
    kept = np.delete(ROW, range(1000, 1000 + n_lost))
    assert gaps(kept % 256, unit * bursty_clock(kept, 250)) == [Gap(1000, n_lost)]


def test_a_delay_that_is_made_up_is_no_loss():
    clock = bursty_clock(ROW, 250, burst=120)
    clock[1200:1920] = clock[1919]
    assert gaps(ROW % 256, clock) == gaps(None, clock) == []


def test_time_stamps_rounded_to_seconds_show_no_loss():
    assert gaps(ROW[:2885] % 256, np.round(bursty_clock(ROW[:2885], 250))) == []


def test_markers_stay_on_their_samples(tmp_path):
    kept = np.delete(ROW[:600], range(100, 105))
    rows = brainflow_rows(eeg(595), positions=kept, markers={300: 1})
    recording = read_recording(write(tmp_path, gui_text(rows)))
    assert (recording.events, recording.gaps) == ((Event(300, "1"),), (Gap(100, 5),))
    assert recording.warnings == ("Lost samples: 5, in 1 gap, the first at 0.4 s.",)


def test_a_wrong_rate_is_noticed():
    (warning,) = find_timing(3000, 125, None, bursty_clock(ROW, 250)).warnings
    assert "about 250" in warning


@pytest.mark.parametrize("copies", [2, 3])
@pytest.mark.parametrize(
    ("n_channels", "rate_hz", "counter"),
    [(8, 250, "cyton"), (16, 125, "daisy"), (4, 200, "ganglion firmware 3")],
)
def test_rows_saved_again_are_repeats_and_no_loss(tmp_path, copies, n_channels, rate_hz, counter):
    rows = brainflow_rows(eeg(3000, n_channels), rate_hz, COUNTERS[counter])
    recording = read_recording(write(tmp_path, lines(np.repeat(rows, copies, axis=0).tolist())))
    assert (recording.rate_hz, len(recording.samples_uv)) == (rate_hz, 3000 * copies)
    assert {gap.lost_samples for gap in recording.gaps} == {0}
    assert f"Repeated or out-of-order samples: {3000 * (copies - 1):,}," in recording.warnings[-1]
    assert len(recording.warnings) == 2


def test_a_flat_ganglion_has_no_repeats():
    counter = COUNTERS["ganglion firmware 3"] * 1.0
    assert find_timing(3000, 200, counter, None, np.zeros((3000, 4))).gaps() == []


@pytest.mark.parametrize("n_rows", [100, 3000])
def test_a_given_rate_overrules_the_header_aloud(tmp_path, n_rows):
    path = write(tmp_path, gui_text(brainflow_rows(eeg(n_rows), 500), rate_hz=1000))
    recording = read_recording(path, rate_hz=500)
    assert (recording.rate_hz, recording.rate_stated, recording.gaps) == (500, False, ())
    assert recording.warnings == (
        "The file's own rate is 1000 Hz. It was read at 500, as --rate says.",
    )


def test_even_time_stamps_refuse_a_near_rate_until_they_are_ignored(tmp_path):
    path = write(
        tmp_path, lines([["time", "C3"], *zip(ROW / 250, eeg(3000, 1)[:, 0], strict=True)])
    )
    with pytest.raises(RolandicError, match="time stamps show about 250"):
        read_recording(path, rate_hz=256)
    assert read_recording(path, rate_hz=256, columns={"time": "ignore"}).rate_hz == 256


def test_a_short_file_from_the_wifi_shield_is_not_taken_for_a_cytons(tmp_path):
    rows = brainflow_rows(eeg(1500))
    rows[:, -2] = bursty_clock(ROW[:1500], 500, burst=20)
    path = write(tmp_path, lines(rows.tolist()))
    with pytest.raises(RolandicError, match="--rate"):
        read_recording(path)
    assert read_recording(path, rate_hz=500).warnings == ()
