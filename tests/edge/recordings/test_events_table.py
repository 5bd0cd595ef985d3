import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, read_recording
from tests.recording_files import UNIX_S, brainflow_rows, eeg, gui_text, lines, write

ROW = np.arange(600)
BIDS = "onset\tduration\ttrial_type\tvalue\n0.5\t0.4\tleft\t1\n1.6\tn/a\tright\t2\n"
EVENTS = (Event(125, "left", 100), Event(400, "right"))


def events_of(tmp_path, table, positions=None):
    rows = brainflow_rows(eeg(), positions=positions, markers={5: 9})
    rows[:, -2] = UNIX_S + (np.arange(600) if positions is None else positions) / 250
    path = write(tmp_path, gui_text(rows))
    return read_recording(path, events=write(tmp_path, table, "events.tsv")).events


@pytest.mark.parametrize(
    "table",
    [
        BIDS,
        BIDS.replace("\n", "\r\n").encode("utf-16"),
        "My events\n\n" + BIDS.replace("\t", ";").replace(".", ",") + ";;;\n",
        "Label,Onset (ms),Duration (ms)\nright,1600,0\nleft,500,400\n",
        "onset,duration,label\nms,ms,\n500,400,left\n1600,,right\n",
        "sample,duration,marker\n125,100,left\n400,0,right",
        "# MNE-Annotations\n# onset, duration, description\n0.5,0.4,left\n1.6,0.0,right\n",
        f"timestamp,duration,event\n{UNIX_S + 0.5},0.4,left\n{UNIX_S + 1.6},0,right\n",
        "onset,duration,description\n1970-01-01 00:00:00.5,0.4,left\n1970-01-01 00:00:01.6,0,right",
        "onset,duration,label\n2023-11-14T23:13:20.5+01:00,0.4,left\n2023-11-14 22:13:21.6,0,right",
    ],
)
def test_a_table_replaces_the_files_markers(tmp_path, table):
    assert events_of(tmp_path, table) == EVENTS


def test_onsets_allow_for_lost_samples(tmp_path):
    positions = np.delete(np.arange(610), range(150, 160))
    assert events_of(tmp_path, BIDS, positions) == (Event(125, "left", 90), Event(390, "right"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0.5,left\n1.6,right\n", "no header"),
        ("onset\ttrial_type\n", "no events"),
        ("onset,label\n500,left\n1600,right\n", "line 2: 500 is outside .* onset_ms"),
        ("onset,label\n0.5,left\nsoon,right\n", "line 3: 'soon'"),
        ("onset,label\n0,5,left\n", "line 2: there are 3 columns"),
        ("sample,label\n0.5,left\n", "line 2: '0.5' is not a valid sample"),
        (BIDS[:-9], "line 3"),
        ("onset,label\n1970-01-01 00:00:01,left\n2,right\n", "line 3: '2' is not a date"),
        ("onset,label\n2020-01-01 00:00:01,left\n", "line 2: .* is outside"),
        ("onset,label\n01.01.1970 00:00:01,left\n", "line 2: .* a date like"),
        ("1\n2\n1\n", r"3 labels and no times.* has 9 \(1\)"),
        ("0.1\n0.5\n0.9\n1.3\n1.7\n", "not classes"),
    ],
)
def test_faults_are_named(tmp_path, table, message):
    with pytest.raises(RolandicError, match=message):
        events_of(tmp_path, table)


@pytest.mark.parametrize(
    ("clock", "table", "row", "warns"),
    [
        (1 + ROW / 125, "timestamp,label\n3,left", 250, True),
        (1 + ROW / 125, "onset,label\n3,left", 375, True),
        (5000 + ROW / 125, "onset,label\n5002,left", 250, False),
        (5000 + ROW / 125, "time,label\n2,left", 250, False),
        (70_000 + ROW * 8, "time,label\n72000,left", 250, False),
        (ROW * 8, "time,label\n2,left", 250, False),
    ],
)
def test_times_on_the_recordings_own_clock(tmp_path, clock, table, row, warns):
    path = write(tmp_path, lines([["time", "C3"], *zip(clock, eeg(600, 1)[:, 0], strict=True)]))
    recording = read_recording(path, events=write(tmp_path, table, "events.csv"))
    assert recording.events == (Event(row, "left"),)
    assert len(recording.warnings) == warns


def labelled(tmp_path, markers, labels):
    rows = brainflow_rows(eeg(), markers={10 * i: marker for i, marker in enumerate(markers)})
    path, listed = write(tmp_path, gui_text(rows)), write(tmp_path, labels, "labels.txt")
    return [event[:2] for event in read_recording(path, events=listed).events]


@pytest.mark.parametrize(
    "labels",
    [
        "2\n1\n2\n",
        "# true labels\r\n   2.0000000e+00\r\n   1.0000000e+00\r\n   2.0000000e+00\r\n",
        "2 1 2",
        "2,1,2\n",
        "Subject one\n\nlabel\n2\n1\n2",
        "label,note\n2,\n1,blinked\n2,\n",
        ",0\n0,2\n1,1\n2,2\n",
        "trial;class\n1;2\n2;1\n3;2\n",
    ],
)
def test_labels_in_order_go_on_the_unknown_cues(tmp_path, labels):
    assert labelled(tmp_path, [768, 783] * 3, labels) == [(10, "2"), (30, "1"), (50, "2")]


def test_a_first_label_that_comes_once_is_no_header(tmp_path):
    labels = "rest\nleft\nleft\n"
    assert labelled(tmp_path, [5, 5, 5], labels) == [(0, "rest"), (10, "left"), (20, "left")]


def test_labels_go_on_the_one_marker_that_comes_as_often(tmp_path):
    assert labelled(tmp_path, [9, 5, 5, 5], "1\nNaN\n2\n") == [(10, "1"), (30, "2")]
    with pytest.raises(RolandicError, match="not clear which cues"):
        labelled(tmp_path, [4, 5] * 3, "1\n1\n2\n")


def test_known_cues_show_that_labels_are_for_the_last_trials(tmp_path):
    cues = [783] * 10 + [769, 770] * 5 + [783] * 2
    found = labelled(tmp_path, cues, "1\n2\n" * 6)
    assert found == [(100 + 10 * i, "12"[i % 2]) for i in range(12)]
