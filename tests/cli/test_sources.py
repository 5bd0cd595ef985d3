import numpy as np
import pytest

from rolandic.cli.sources import build_source
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Training
from tests.models import eeg_like, make_model, noise
from tests.recording_files import lines, write

PORT = "cyton:never-opened"


def build(spec, model=None, **flags):
    return build_source(spec, driver="serial", model=model, **flags)


def model(**changes):
    return make_model(electrodes=("C3", "C4"), **{"wiring": ("C4", "-", "C3")} | changes)


@pytest.fixture
def csv(tmp_path):
    """Three channels, with no names and no rate."""
    np.savetxt(tmp_path / "eeg.csv", noise(8, 3), delimiter=",")
    return f"replay:{tmp_path / 'eeg.csv'}"


def test_a_boards_names_come_from_the_montage_or_else_the_model():
    assert build(PORT, model())[1:] == (("C4", "-", "C3", *"-----"), [2, 0])
    assert build(PORT, model(), montage=("-", "C3", "C4"))[1:] == (
        ("-", "C3", "C4", *"-----"),
        [1, 2],
    )
    assert build(PORT).names == tuple(f"ch{n}" for n in range(1, 9))


def test_brainflows_own_labels_are_never_used():
    assert build_source("synthetic", model=model()).names == ("C4", "-", "C3", *"-" * 13)


def test_a_file_takes_its_names_and_rate_from_training_and_is_resampled_as_it_was(csv):
    training = Training(montage=("C3", "-", "C4"), stated_rate_hz=500, recording_rates_hz=(500,))
    source, names, columns = build(csv, model(training=training), fast=True)
    assert (names, columns, source.rate_hz, source.paced) == (("C3", "C4"), [0, 1], 250, False)
    assert len(source.recording.samples_uv) == 1000


@pytest.mark.parametrize(
    ("changes", "channels"),
    [({}, 8), ({"rate_hz": 125.0}, 16), ({"rate_hz": 125.0, "wiring": (*"-" * 9, "C3", "C4")}, 16)],
)
def test_the_simulated_board_suits_the_model(changes, channels):
    source, names, columns = build("simulated", model(**changes))
    assert source.n_channels == channels
    assert [names[column] for column in columns] == ["C3", "C4"]


@pytest.mark.parametrize(
    ("spec", "flags", "message"),
    [
        (
            "daisy:never-opened",
            {},
            "gives 125 .* trained at 250. Train it again with --board daisy",
        ),
        (PORT, {"montage": ("C3", "Cz")}, "has no electrode C4"),
        (PORT, {"montage": tuple("ABCDEFGHI")}, "names 9 channels, but .* has 8"),
        (PORT, {"rate_hz": 200}, "gives 250 samples a second, not 200"),
        ("replay:", {}, "Name the file"),
    ],
)
def test_a_mismatch_is_one_error(spec, flags, message):
    with pytest.raises(RolandicError, match=message):
        build(spec, model(), **flags)


def test_a_file_at_another_rate_or_without_its_prefix_is_refused(csv):
    with pytest.raises(RolandicError, match=r"gives 160 .* trained at 250"):
        build(csv, model(), rate_hz=160, montage=("C3", "C4", "Cz"))
    with pytest.raises(RolandicError, match="as in --source replay:"):
        build(csv.removeprefix("replay:"))


def test_columns_are_for_replayed_files(rolandic, tmp_path):
    rows = [["C3", "X1"], *eeg_like(2, 2, offset_uv=0).tolist()]
    flags = ["--rate", 250, "--fast", "--columns", "X1=eeg"]
    shown = rolandic("check", "--source", f"replay:{write(tmp_path, lines(rows))}", *flags).stdout
    assert "ch2" in shown
    assert "is for files" in rolandic("check", "--source", "simulated", *flags, fails=True).stderr
