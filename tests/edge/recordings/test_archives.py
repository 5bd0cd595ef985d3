import gzip
import io
import zipfile

import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, archives, read_recording
from tests.recording_files import brainflow_rows, eeg, gui_text, write

TEXT = gui_text(brainflow_rows(eeg(), markers={5: 1})).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKED = {
    "gzip": gzip.compress(TEXT),
    "gzips joined": gzip.compress(TEXT[:-100]) + gzip.compress(TEXT[-100:]),
    "zip": zipped({"run/a.txt": TEXT, "__MACOSX/run/._a.txt": b"x", "README.txt": b"Mine."}),
    "zip that points outside": zipped({"../../a.txt": TEXT}),
}


@pytest.mark.parametrize("kind", PACKED)
def test_one_recording_is_unpacked_and_leaves_nothing_behind(tmp_path, monkeypatch, kind):
    scratch = tmp_path / "scratch" / "inner"
    scratch.mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    recording = read_recording(write(tmp_path, PACKED[kind], "packed"))
    np.testing.assert_array_equal(recording.samples_uv, eeg())
    assert (recording.name, recording.events) == ("packed", (Event(5, "1"),))
    assert list(scratch.parent.rglob("*")) == [scratch]


@pytest.mark.parametrize("kind", PACKED)
def test_what_it_unpacks_to_is_limited(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", len(TEXT) - 1)
    with pytest.raises(RolandicError, match=r"unpacks to over .* the limit"):
        read_recording(write(tmp_path, PACKED[kind]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.txt": TEXT, "b.txt": TEXT}), r"unpack it.* holds 2 \(a.txt, b.txt\)"),
        (zipped({}), "holds 0"),
        (zipped({"[Content_Types].xml": b""}), "spreadsheet"),
        (gzip.compress(PACKED["gzip"]), "another archive"),
        (PACKED["gzip"][:-50], "damaged"),
        (PACKED["zip"][:-50], "damaged"),
    ],
    ids=range(6),
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, content))
