"""The GUI's, BrainFlow's, the SD card's and OpenViBE's text."""

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings import Event, Gap, Recording, read_recording
from tests.recording_files import brainflow_rows, early_gui_text, eeg, gui_text, lines, write
from tests.subject import save as save_bdf

ROW = np.arange(600)
ACCELERATION = ["0.012", "-0.016", "1.036"]
AFTER_EEG = {
    "nothing": lambda _: [],
    "accelerometer": lambda _: ACCELERATION,
    "clock": lambda _: [*ACCELERATION, "16:53:10.137"],
    "two clocks": lambda row: [*ACCELERATION, "16:53:10.137", 1553971248973 + 4 * row],
    "change of mode": lambda row: [*(ACCELERATION if row < 400 else [0, 1, 0, 1, 1]), "16:53:10"],
}


@pytest.mark.parametrize("after", AFTER_EEG)
@pytest.mark.parametrize(
    ("n_channels", "rate_hz", "counter"),
    [(4, 200, ROW % 201), (8, 250, ROW % 256), (16, 125, 2 * ROW % 256)],
    ids=["ganglion", "cyton", "daisy"],
)
def test_early_gui(tmp_path, after, n_channels, rate_hz, counter):
    samples_uv = eeg(600, n_channels)
    content = early_gui_text(samples_uv, AFTER_EEG[after], rate_hz, counter)
    recording = read_recording(write(tmp_path, content))
    np.testing.assert_array_equal(recording.samples_uv, samples_uv)
    assert (recording.rate_hz, recording.events, recording.gaps) == (rate_hz, (), ())


def test_early_gui_in_marker_mode(tmp_path):
    content = early_gui_text(eeg(), lambda row: [7 * (row == 450), "16:53:10.137"])
    assert read_recording(write(tmp_path, content)).events == (Event(450, "7"),)


def test_a_cyton_file_as_wide_as_a_ganglion_layout(tmp_path):
    samples_uv = eeg() * [1, 1, 1, 1, 0, 0, 0, 0]
    content = early_gui_text(samples_uv, AFTER_EEG["two clocks"], states_channels=True)
    assert len(read_recording(write(tmp_path, content)).channels) == 8


def test_early_gui_under_a_locale_with_decimal_commas(tmp_path):
    content = early_gui_text(eeg(), AFTER_EEG["accelerometer"]).replace(".", ",")
    np.testing.assert_array_equal(read_recording(write(tmp_path, content)).samples_uv, eeg())


@pytest.mark.parametrize("marker_name", ["Other", "Marker Channel"])
@pytest.mark.parametrize("n_channels", [4, 8, 16])
def test_later_gui(tmp_path, n_channels, marker_name):
    samples_uv = eeg(600, n_channels)
    rows = brainflow_rows(samples_uv, markers={10: 1, 599: 2.5})
    recording = read_recording(write(tmp_path, gui_text(rows, marker_name=marker_name)))
    np.testing.assert_array_equal(recording.samples_uv, samples_uv)
    assert (recording.events, recording.warnings) == ((Event(10, "1"), Event(599, "2.5")), ())


def with_pandas(path, rows):
    numbered = ([index, *row] for index, row in enumerate(rows.tolist()))
    path.write_text(lines([["", *range(rows.shape[1])], *numbered]))


def with_numpy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


SAVES = {
    "write_file": lambda path, rows: DataFilter.write_file(rows.T.copy(), str(path), "w"),
    "savetxt": np.savetxt,
    "transposed": lambda path, rows: np.savetxt(path, rows.T, delimiter=","),
    "decimal commas": lambda path, rows: path.write_text(
        lines([f"{value:.6f}".replace(".", ",") for value in row] for row in rows)
    ),
    "pandas": with_pandas,
    "pandas transposed": lambda path, rows: with_pandas(path, rows.T),
    "npy": lambda path, rows: with_numpy(path, rows.T),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize(
    ("board", "counter"),
    [
        (BoardIds.CYTON_BOARD, ROW % 256),
        (BoardIds.CYTON_DAISY_BOARD, 2 * ROW % 256),
        (BoardIds.GANGLION_BOARD, 100 + ROW // 2 % 100),
        (BoardIds.SYNTHETIC_BOARD, ROW % 256),
    ],
    ids=["cyton", "daisy", "ganglion", "synthetic"],
)
def test_brainflow_as_it_describes_its_boards(tmp_path, board, counter, save):
    about = BoardShim.get_board_descr(board)
    rows = brainflow_rows(eeg(600, len(about["eeg_channels"])), about["sampling_rate"], counter)
    rows[77, about["marker_channel"]] = 2
    SAVES[save](tmp_path / "data.csv", rows)
    recording = read_recording(tmp_path / "data.csv")
    np.testing.assert_allclose(recording.samples_uv, rows[:, about["eeg_channels"]])
    assert recording.rate_hz == about["sampling_rate"]
    assert (recording.events, recording.gaps) == ((Event(77, "2"),), ())
    assert recording.channels[:3] == ("ch1", "ch2", "ch3")


def test_brainflow_before_it_had_markers(tmp_path):
    recording = read_recording(write(tmp_path, lines(brainflow_rows(eeg())[:, :-1].tolist())))
    np.testing.assert_array_equal(recording.samples_uv, eeg())


def test_the_layout_does_not_settle_a_wifi_shields_rate(tmp_path):
    path = write(tmp_path, lines(brainflow_rows(eeg(2400), 1000).tolist()))
    with pytest.raises(RolandicError, match="--rate"):
        read_recording(path)
    assert read_recording(path, rate_hz=1000).warnings == ()


def sd_lines(counts):
    for row, values in enumerate(counts):
        cells = [f"{row % 256:02X}", *(f"{value % 2**24:06X}" for value in values)]
        yield cells + ["FFB0", "0E60", "03B0"] * (row % 10 == 0)


@pytest.mark.parametrize("n_channels", [8, 16])
@pytest.mark.parametrize(
    "end", [b"\0" * 900, b"\xff" * 900, b"2C,00F\n%Total time mS:\n0000A\n\x9c"]
)
def test_sd_card(tmp_path, n_channels, end):
    counts = np.random.default_rng(0).integers(-5000, 5000, (300, n_channels))
    counts[0, :2] = 2**23 - 1, -(2**23)
    run = "%STOP AT\n00010C2B\n" + lines(sd_lines(counts))
    recording = read_recording(write(tmp_path, (run + run).encode() + end))
    np.testing.assert_allclose(recording.samples_uv[300:], counts * 0.02235174, rtol=1e-6)
    assert (recording.rate_hz, [gap.sample for gap in recording.gaps]) == (250, [300])


def test_sd_card_through_a_spreadsheet(tmp_path):
    content = lines([row, 0, 0, "FB52DD", "F41C43", 0, 0, 0, 0] for row in range(30))
    with pytest.raises(RolandicError, match="SD file"):
        read_recording(write(tmp_path, content))


@pytest.mark.parametrize("n_channels", [8, 16])
@pytest.mark.parametrize("title", ["%OBCI Data Log - 2014-10-22", "%OBCI SD Convert - 2019-01-01"])
def test_converted_sd_card(tmp_path, title, n_channels):
    samples_uv = eeg(100, n_channels)
    rows = [[i, *uv, *ACCELERATION * (i % 10 == 0)] for i, uv in enumerate(samples_uv.tolist())]
    content = (
        f"{title}\n%STOP AT\n68651\n{lines(rows)}100,1.5,2.5\n%Total time mS:\n400\n3, 2100, \n"
    )
    recording = read_recording(write(tmp_path, content))
    np.testing.assert_array_equal(recording.samples_uv, samples_uv)
    assert recording.rate_hz == 250


def test_openvibe(tmp_path):
    samples_uv = eeg(600, 2)
    rows = [[f"{10 + i / 125:.10f}", i // 32, *samples_uv[i], "", "", ""] for i in ROW if i != 99]
    rows[499][-3:] = "786:769", "14.0000000000:14.0160000000", "0.0000000000:0.4000000000"
    header = ["Time:125Hz", "Epoch", "C3", "C4", "Event Id", "Event Date", "Event Duration"]
    recording = read_recording(write(tmp_path, lines([header, *rows])))
    assert (recording.rate_hz, recording.channels) == (125, ("C3", "C4"))
    assert recording.events == (Event(499, "786"), Event(501, "769", 50))
    assert recording.gaps == (Gap(99, 1),)


def test_openvibe_before_version_2(tmp_path):
    rows = [[i / 512, *uv, *[512] * (i == 0)] for i, uv in enumerate(eeg(50, 2).tolist())]
    content = lines([["Time (s)", "Channel 1", "Channel 2", "Sampling Rate"], *rows], ";")
    recording = read_recording(write(tmp_path, content))
    assert (recording.rate_hz, recording.samples_uv.shape) == (512, (50, 2))


@pytest.mark.parametrize("save", [*SAVES, "gui"])
def test_an_empty_first_packet_is_dropped_and_markers_keep_their_samples(tmp_path, save):
    positions = np.delete(np.arange(602), [300, 301])
    rows = brainflow_rows(eeg(), positions=positions, markers={0: 9, 77: 2})
    rows[0, 1:9] = 0
    SAVES.get(save, lambda path, rows: path.write_text(gui_text(rows)))(tmp_path / "a", rows)
    recording = read_recording(tmp_path / "a")
    np.testing.assert_allclose(recording.samples_uv, eeg()[1:])
    assert (recording.events, recording.gaps) == ((Event(0, "9"), Event(76, "2")), (Gap(299, 2),))
    assert "empty first packet" in recording.warnings[-1]


def test_an_empty_first_packet_in_a_bdf_shortens_the_block_on_it(tmp_path):
    samples_uv = eeg(500, 2) * (ROW[:500, None] > 0)
    events = (Event(0, "left", 250), Event(250, "right", 250))
    made = Recording("a", 250, ("C3", "C4"), samples_uv, events)
    recording = read_recording(save_bdf(made, tmp_path / "a.bdf"))
    np.testing.assert_allclose(recording.samples_uv, samples_uv[1:], atol=0.03)
    assert recording.events == ((0, "left", 249), (249, "right", 250))


def test_a_signal_that_starts_from_zero_keeps_its_first_row(tmp_path):
    path = write(tmp_path, lines((eeg() - eeg()[0]).tolist()))
    assert len(read_recording(path, rate_hz=250).samples_uv) == 600


@pytest.mark.parametrize("save", ["gui", "write_file", "npy"])
def test_a_button_on_a_digital_pin_is_named_and_can_give_markers(tmp_path, save):
    rows = brainflow_rows(eeg())
    rows[:, 12], rows[:, 13] = 0xC1, (ROW >= 400) & (ROW % 100 < 20)
    SAVES.get(save, lambda path, rows: path.write_text(gui_text(rows)))(tmp_path / "a", rows)
    (warning,) = read_recording(tmp_path / "a").warnings
    assert "digital pin" in warning
    assert "--columns 14=label" in warning
    recording = read_recording(tmp_path / "a", columns={"14": "label"})
    assert (recording.events, recording.warnings) == ((Event(400, "1"), Event(500, "1")), ())


def test_an_accelerometers_bytes_are_no_button(tmp_path):
    rows = brainflow_rows(eeg())
    rows[::10, 13] = 1
    assert read_recording(write(tmp_path, gui_text(rows))).warnings == ()


def test_brainflows_layout_under_a_header_that_calls_every_column_a_channel(tmp_path):
    rows = brainflow_rows(eeg(), markers={77: 2}).tolist()
    recording = read_recording(write(tmp_path, lines([[f"ch_{i}" for i in range(24)], *rows])))
    np.testing.assert_array_equal(recording.samples_uv, eeg())
    assert recording.events == (Event(77, "2"),)
    assert "2-9=eeg" in recording.warnings[0]
