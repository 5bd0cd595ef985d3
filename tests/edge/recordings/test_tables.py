"""A table that was saved again reads as the clean one, or names its fault."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, limits, read_recording, text
from tests.recording_files import (
    brainflow_rows,
    early_gui_text,
    eeg,
    gui_text,
    labelled_csv,
    lines,
    write,
)

SAMPLES_UV = eeg(120)
CSV = labelled_csv(SAMPLES_UV, ["Füße"] * 60 + ["Right"] * 60)
ROWS = brainflow_rows(SAMPLES_UV, markers={70: 3})
CLEAN = {
    "labelled": (CSV, ((0, "Füße", 60), (60, "Right", 60))),
    "gui": (gui_text(ROWS), (Event(70, "3"),)),
    "early gui": (early_gui_text(SAMPLES_UV, lambda _: [0.0, 0.0, 1.0, "10:47:44.274"]), ()),
    "brainflow": (lines(ROWS.tolist()), (Event(70, "3"),)),
}


def cells(change, delimiter=",", pad=False):
    def resave(content):
        rows = [[change(c.strip()) for c in line.split(",")] for line in content.splitlines()]
        width = len(rows[-1]) if pad else 0
        return lines([row + [""] * (width - len(row)) for row in rows], delimiter)

    return resave


def numbers(spell, delimiter=","):
    return cells(lambda c: spell(c) if re.fullmatch(r"-?\d+\.\d+", c) else c, delimiter, pad=True)


def german(cell):
    return f"{float(cell):,.2f}".translate(str.maketrans(",.", ".,"))


RESAVES = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "unicode text": lambda t: cells(str, "\t", pad=True)(t).replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda t: t.encode("cp1252"),
    "old mac": lambda t: t.replace("\n", "\r"),
    "doubled line ends": lambda t: t.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "semicolons": cells(str, ";", pad=True),
    "decimal commas": numbers(lambda c: c.replace(".", ","), ";"),
    "quoted decimal commas": numbers(lambda c: '"' + c.replace(".", ",") + '"'),
    "thousands points": numbers(german, ";"),
    "thousands commas": numbers(lambda c: f'"{float(c):,.2f}"'),
    "long minus": numbers(lambda c: c.replace("-", "−")),
    "exponents": numbers(lambda c: f"{float(c):.16E}"),
    "all quoted": cells('"{}"'.format),
    "lines as one cell": lambda t: "".join(f'"{line}";\n' for line in t.splitlines()),
    "title": lambda t: "Session 3, Monday\nSubject,12\n\n" + t,
    "sep line": lambda t: "sep=,\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,,\n \n", 30) + ",,,\n\n",
    "empty last column": lambda t: t.replace("\n", ",\n"),
    "cut last line": lambda t: t + t.splitlines()[-1][:30],
    "zeros after a crash": lambda t: t + "\0" * 500,
    "totals": lambda t: t + "Total" + ",1.5" * t.splitlines()[-1].count(",") + "\n",
}


@pytest.mark.parametrize("resave", RESAVES)
@pytest.mark.parametrize("kind", CLEAN)
def test_resaved(tmp_path, kind, resave):
    content, events = CLEAN[kind]
    recording = read_recording(write(tmp_path, RESAVES[resave](content)), default_rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert (recording.events, recording.gaps) == (events, ())
    assert recording.rate_stated == (kind != "labelled")


@pytest.mark.parametrize("kind", CLEAN)
def test_a_file_cut_anywhere_in_its_last_line_gives_no_wrong_value(tmp_path, kind):
    content, events = CLEAN[kind]
    for cut in range(1, len(content.splitlines()[-1]), 2):
        recording = read_recording(write(tmp_path, content[:-cut]), default_rate_hz=250)
        n_samples = len(recording.samples_uv)
        np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV[:n_samples])
        assert [e.marker for e in recording.events] == [e[1] for e in events]
        assert n_samples == 120 or (n_samples == 119 and "cut short" in recording.warnings[0])


def test_an_exponent_keeps_its_point_among_decimal_commas(tmp_path):
    recording = read_recording(write(tmp_path, "C3;C4\n1,5;2,5\n1.25E1;3,5\n"), rate_hz=250)
    assert recording.samples_uv.tolist() == [[1.5, 2.5], [12.5, 3.5]]


def test_blocks_join_up_and_line_numbers_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 1000)
    recording = read_recording(write(tmp_path, CSV.replace("\n", "\n\n")), rate_hz=250)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert recording.events == CLEAN["labelled"][1]
    with pytest.raises(RolandicError, match="line 102,"):
        read_recording(write(tmp_path, CSV.replace(str(SAMPLES_UV[100, 0]), "x")), rate_hz=250)


def with_line(content, number, change):
    rows = content.splitlines()
    rows[number - 1] = change(rows[number - 1])
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace(str(SAMPLES_UV[8, 1]), "#DIV/0!"), "line 10, column Channel 2: '#DIV/0!'"),
        (with_line(CSV, 50, lambda line: line.partition(",")[2]), "line 50: there are 9 columns"),
        (with_line(CSV, 50, lambda line: line * 2), "line 50: there are 19 columns"),
        (with_line(CLEAN["early gui"][0], 50, lambda x: x.partition(",")[2]), "line 50: there"),
        (with_line(CSV, 50, lambda line: line.replace("F", '"F')), "line 50: a quotation mark"),
        (CSV.replace(".", ","), "line 2: .*commas also mark the decimals"),
        ("12,05,13,25\n12,50,13,75\n", "line 1: 05 looks like the decimals"),
        ("C3\tC4\n1,234\t2,345\n3,456\t4,567\n", "line 2: .*decimals or thousands"),
        ("C3;C4\n1.5;2.5\n-451.215.546;2.5\n1.5;2.5\n", "line 3, column C3: .*not a number"),
        (CSV.splitlines()[0], "no samples"),
        ("time,accel_x,label\n1,2,a\n2,3,a\n", "no EEG"),
        (lines(eeg(60, 8).T.tolist()), "rows may be channels"),
        (lines(eeg(300, 200).T.tolist()), "rows may be channels"),
        (lines([[f"ch{i}" for i in range(5000)], *eeg(2, 5000).tolist()]), "over 4,096 columns"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:40],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(RolandicError, match=message):
        read_recording(write(tmp_path, content), default_rate_hz=250)


@pytest.mark.parametrize("missing", ["", "NaN", "n/a", "inf"])
def test_missing_values_stay_missing(tmp_path, missing):
    recording = read_recording(
        write(tmp_path, CSV.replace(str(SAMPLES_UV[0, 1]), missing, 1)), rate_hz=250
    )
    assert np.argwhere(np.isnan(recording.samples_uv)).tolist() == [[0, 1]]
    assert re.search("Missing .* ch2", recording.warnings[0])


def test_files_joined_with_their_headers_have_a_gap(tmp_path):
    recording = read_recording(write(tmp_path, CSV + CSV), rate_hz=250)
    assert (len(recording.samples_uv), recording.gaps) == (240, ((120, 0),))


def test_too_many_values_are_refused_before_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 100)
    with pytest.raises(RolandicError, match="too large"):
        read_recording(write(tmp_path, with_line(CSV, 50, lambda _: "x,y")), rate_hz=250)


def test_too_large_a_file_is_refused(tmp_path):
    path = write(tmp_path, CSV)
    with path.open("r+b") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(RolandicError, match="too large"):
        read_recording(path)


@given(
    st.sampled_from(list(CLEAN)), st.integers(0, 700), st.integers(0, 400), st.binary(max_size=9)
)
def test_damage_gives_a_recording_or_a_message(tmp_path_factory, kind, at, length, inserted):
    content = CLEAN[kind][0].encode()
    path = write(
        tmp_path_factory.mktemp("damage"), content[:at] + inserted + content[at + length :]
    )
    try:
        n_samples = len(read_recording(path, default_rate_hz=250).samples_uv)
    except RolandicError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert 110 <= n_samples <= 120
