import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import read_recording
from tests.recording_files import eeg, lines, write

SAMPLES_UV = eeg(5000, 3)
ROWS = SAMPLES_UV.T.tolist()
NAMED = [[name, *row] for name, row in zip(("C3", "Cz", "C4"), ROWS, strict=True)]
NUMBERING = ["", *range(5000)]


@pytest.mark.parametrize(
    "content",
    [
        lines(ROWS),
        lines(ROWS, ";").replace(".", ",").replace("\n", ";\r\n"),
        "Subject 1\n\n" + lines(ROWS, " "),
        lines([["Subject 1", *[""] * 5000], *(["", *row] for row in ROWS)]),
        lines([NUMBERING, *([index, *row] for index, row in enumerate(ROWS))]),
    ],
    ids=["plain", "decimal commas", "title", "from a sheet", "pandas"],
)
def test_rows_with_no_names_are_taken_for_channels_aloud(tmp_path, content):
    recording = read_recording(write(tmp_path, content), rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert "each row was taken for a channel" in recording.warnings[-1]


@pytest.mark.parametrize("above", [[], [NUMBERING]])
def test_named_rows_have_the_roles_of_named_columns(tmp_path, above):
    time, label = ["time", *np.arange(5000) / 125], ["label", *["left"] * 2500, *["right"] * 2500]
    recording = read_recording(write(tmp_path, lines([*above, time, *NAMED, label])))
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert (recording.rate_hz, recording.channels) == (125, ("C3", "Cz", "C4"))
    assert recording.events == ((0, "left", 2500), (2500, "right", 2500))
    assert recording.warnings == ()


def test_many_channels_are_still_columns(tmp_path):
    path = write(tmp_path, lines(eeg(200, 128).tolist()))
    np.testing.assert_array_equal(read_recording(path, rate_hz=250).samples_uv, eeg(200, 128))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ROWS, ROWS[0][:70]], "line 4: there are 70 values"),
        ([*ROWS, [*ROWS[0][1:], "x"]], "line 4: 'x' is not a number"),
    ],
)
def test_faults_are_named(tmp_path, rows, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, lines(rows)), rate_hz=250)
