import numpy as np
import pytest

from rolandic.edge.recordings import Event, Gap, read_recording
from rolandic.edge.recordings.timing import find_timing
from tests.recording_files import brainflow_rows, bursty_clock, eeg, gui_text, write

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
