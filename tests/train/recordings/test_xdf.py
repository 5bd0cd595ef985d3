import struct

import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.train.recordings import read_recording
from tests.recording_files import eeg, write

SAMPLES_UV = eeg(5000, 3)
TIMES_S = 100 + np.arange(5000) / 250.4


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, kind, rate_hz, stamps_s, samples, offset_s=0.0, desc=""):
    is_text = isinstance(samples[0][0], str)
    info = (
        f"<info><name>s{number}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{len(samples[0])}</channel_count><desc>{desc}</desc>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format></info>"
    )
    body = struct.pack("<IBI", number, 4, len(samples))
    for stamp_s, sample in zip(stamps_s, samples, strict=True):
        body += struct.pack("<Bd", 8, stamp_s - offset_s)
        if is_text:
            body += bytes([1, len(sample[0])]) + sample[0].encode()
        else:
            body += np.array(sample, "<f8").tobytes()
    offsets = [chunk(4, struct.pack("<Idd", number, s - offset_s, offset_s)) for s in (99, 125)]
    return chunk(2, struct.pack("<I", number) + info.encode()) + chunk(3, body) + b"".join(offsets)


def xdf(tmp_path, *streams):
    return write(
        tmp_path, b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)
    )


def test_markers_from_another_clock_land_on_their_samples_despite_jitter_and_loss(tmp_path):
    kept = np.delete(np.arange(5000), range(1000, 1300))
    stamps_s = TIMES_S[kept] + np.random.default_rng(0).uniform(-0.02, 0.02, len(kept))
    markers = stream(2, "Markers", 0, TIMES_S[[900, 4000]], [["1.000000000000000"], ["left"]], 55.0)
    recording = read_recording(
        xdf(tmp_path, stream(1, "EEG", 250, stamps_s, SAMPLES_UV[kept]), markers)
    )
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV[kept])
    assert [event.marker for event in recording.events] == ["1", "left"]
    np.testing.assert_allclose([event.sample for event in recording.events], [900, 3700], atol=1)
    assert [gap.sample for gap in recording.gaps] == [1000]


def test_channels_units_and_a_sampled_marker_stream(tmp_path):
    desc = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>{unit}</unit></channel>"
        for label, kind, unit in [("C3", "EEG", "volts"), ("C4", "EEG", "volts"), ("3", "AUX", "")]
    )
    pulses = np.zeros((5000, 1))
    pulses[1234] = 7
    path = xdf(
        tmp_path,
        stream(1, "EEG", 250, TIMES_S[::10], eeg(500, 125)),
        stream(2, "EEG", 250, TIMES_S, SAMPLES_UV / 1e6, desc=f"<channels>{desc}</channels>"),
        stream(3, "Marker", 250, TIMES_S, pulses),
    )
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV[:, :2])
    assert (recording.channels, recording.events) == (("C3", "C4"), ((1234, "7", 0),))
    assert "s2 (EEG) was read" in recording.warnings[0]


def test_no_eeg_stream(tmp_path):
    with pytest.raises(RolandicError, match=r"no EEG stream.*s1 \(Markers\)"):
        read_recording(xdf(tmp_path, stream(1, "Markers", 0, [100], [["left"]])))


def test_a_cut_file_says_so(tmp_path):
    markers = stream(2, "Markers", 0, TIMES_S[:50], [["left"]] * 50)
    path = xdf(tmp_path, stream(1, "EEG", 250, TIMES_S, SAMPLES_UV), markers[:-300])
    assert "cut short" in read_recording(path).warnings[0]


def with_markers(tmp_path, *markers, declared_hz=250, **flags):
    return read_recording(
        xdf(tmp_path, stream(1, "EEG", declared_hz, TIMES_S, SAMPLES_UV), *markers), **flags
    )


@pytest.mark.parametrize(("kind", "rate_hz"), [("Markers", 0), ("Markers", 100), ("cues", 1)])
def test_numbers_keep_repeated_cues_and_cue_zero(tmp_path, kind, rate_hz):
    rows, cues = [500, 1500, 2500, 3500], [[0], [1], [1], [0]]
    recording = with_markers(tmp_path, stream(2, kind, rate_hz, TIMES_S[rows], cues))
    assert recording.events == ((500, "0", 0), (1500, "1", 0), (2500, "1", 0), (3500, "0", 0))


def test_zero_is_a_cue_among_held_values(tmp_path):
    held = np.repeat([[1], [0], [2], [0]], 1250, axis=0)
    recording = with_markers(tmp_path, stream(2, "Markers", 250, TIMES_S, held))
    assert [event[:2] for event in recording.events] == [
        (0, "1"),
        (1250, "0"),
        (2500, "2"),
        (3750, "0"),
    ]


@pytest.mark.parametrize(("given_hz", "words"), [(250, "own rate is 1000"), (None, "about 250")])
def test_markers_follow_the_stamps_where_the_declared_rate_is_wrong(tmp_path, given_hz, words):
    markers = stream(2, "Markers", 0, TIMES_S[[300, 4800]], [["left"], ["right"]])
    recording = with_markers(tmp_path, markers, declared_hz=1000, rate_hz=given_hz)
    assert [event.sample for event in recording.events] == [300, 4800]
    assert words in recording.warnings[0]


def test_markers_on_a_clock_that_was_never_synchronised(tmp_path):
    recording = with_markers(tmp_path, stream(2, "Markers", 0, [90_100, 90_105], [["a"], ["b"]]))
    assert recording.events == ()
    assert "s2 is on another clock" in recording.warnings[0]
    assert "+90,000.0 s" in recording.warnings[0]


def test_channels_can_be_given_other_roles(tmp_path):
    recording = with_markers(tmp_path, columns={"2": "ignore"})
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV[:, [0, 2]])
