"""The flags that say how to read and cut recordings, shared by the commands that train."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from rolandic.cli import options, recordings
from rolandic.cli.sources import read_for_model
from rolandic.edge import Model
from rolandic.edge.recordings import Recording
from rolandic.edge.recordings.detection import may_be_recording
from rolandic.train.data.flags import parse_classes, parse_counts, parse_window
from rolandic.train.options import BOARDS, CLASSIFIERS, CRITERIA, METHODS, SEARCHES

Command = TypeVar("Command", bound=Callable[..., Any])

classes = click.option(
    "--classes",
    "markers",
    type=options.Parsed("MAP", parse_classes),
    help="The class of each marker, such as 1=right,2=left,3=idle. Other markers are ignored.",
)
window = click.option(
    "--window",
    "window_s",
    type=options.Parsed("START:END", parse_window),
    help="Seconds after the marker, such as 0.5:3. By default labelled blocks are used whole, "
    "and for instants and short cues it is chosen by statistical test.",
)
classifier = click.option(
    "--classifier",
    type=click.Choice(CLASSIFIERS),
    default="auto",
    show_default=True,
    help="What scores the features. auto tries those that suit the method.",
)
max_features = click.option(
    "--max-features", type=click.IntRange(1, 128), metavar="N", help="Use at most N features."
)
board = click.option(
    "--board",
    type=click.Choice(list(BOARDS)),
    help="Make the model for this board: at its rate, and on no more electrodes than it has.",
)


plot = click.option("--plot", type=options.NEW_FILE, help="Also draw it, as .png, .svg or .pdf.")


def counts(default: str) -> Callable[[Command], Command]:
    return click.option(
        "--electrodes",
        "counts",
        type=options.Parsed("COUNTS", parse_counts),
        default=default,
        show_default=True,
        help="The numbers of electrodes to try, such as 4,8,all.",
    )


def choice(flag: str, choices: Sequence[str], help: str) -> Callable[[Command], Command]:
    """An option whose default is its first choice."""
    return click.option(
        flag, type=click.Choice(choices), default=choices[0], show_default=True, help=help
    )


def selection_options(command: Command) -> Command:
    """--criterion and --search."""
    searching = "gmdh: add the feature that helps most, or take them in order of score."
    command = choice("--search", SEARCHES, searching)(command)
    return choice("--criterion", CRITERIA, "gmdh: how single features are scored.")(command)


def method(default: str) -> Callable[[Command], Command]:
    return click.option(
        "--method",
        type=click.Choice(METHODS),
        default=default,
        show_default=True,
        help="How features are found. auto tries them all.",
    )


def trial_options(command: Command) -> Command:
    """--classes, --window, --montage and --rate."""
    return classes(window(options.montage(options.rate(command))))


def read_all(files: Sequence[Path], tables: Sequence[Path] = (), **reading: Any) -> list[Recording]:
    """Each file with its events table, or folders of trials. `reading` goes to `read_recording`."""
    sittings = recordings.sittings(files)
    pairs = zip(sittings, recordings.events_for(sittings, tables), strict=True)
    return [recordings.read_recording(*paths, events=table, **reading) for paths, table in pairs]


def evaluate_files(
    model: Model,
    files: Sequence[Path],
    events: Sequence[Path],
    montage: Sequence[str] | None,
    rate_hz: float | None,
    **flags: Any,
) -> dict[str, Any]:
    from rolandic.train.analysis.evaluation import evaluate

    sittings = recordings.sittings(files)
    pairs = zip(sittings, recordings.events_for(sittings, events), strict=True)
    read = [read_for_model(paths, montage, rate_hz, model, events=table) for paths, table in pairs]
    return evaluate(model, read, **flags)


def files_in(folder: Path) -> list[Path]:
    """One person's recordings, in the order of their names."""
    files = sorted(
        path.resolve() for path in folder.iterdir() if path.is_file() and may_be_recording(path)
    )
    if not files:
        raise click.UsageError(f"{folder} holds no recordings. Give one folder for each person.")
    return files


def people_in(folders: Sequence[Path]) -> dict[str, list[Path]]:
    """Each folder is a person, called by its name; or by its path, where names repeat."""
    names = [folder.resolve().name for folder in folders]
    return {
        name if names.count(name) == 1 else str(folder): files_in(folder)
        for name, folder in zip(names, folders, strict=True)
    }
