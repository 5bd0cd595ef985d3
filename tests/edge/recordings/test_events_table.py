import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, read_recording
from tests.recording_files import UNIX_S, brainflow_rows, eeg, gui_text, write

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
    ],
)
def test_faults_are_named(tmp_path, table, message):
    with pytest.raises(RolandicError, match=message):
        events_of(tmp_path, table)
