"""The flags that say how to read and cut recordings, shared by the commands that train."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from rolandic.cli import options, recordings
from rolandic.edge import Model
from rolandic.edge.recordings import Recording
from rolandic.train.data.flags import parse_classes, parse_counts, parse_window
from rolandic.train.options import BOARDS, CLASSIFIERS, METHODS, Options

Command = TypeVar("Command", bound=Callable[..., Any])
_COMPANIONS = {".eeg", ".vmrk", ".fdt", ".json", ".md", ".rules", ".html", ".png", ".svg", ".pdf"}
"""Files in a person's folder that are not recordings, or that a header there leads to."""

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
    "and for markers with no duration it is chosen by statistical test.",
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


def selection_options(command: Command) -> Command:
    """--criterion and --search."""
    criterion = click.option(
        "--criterion",
        type=click.Choice(["statistical", "entropy", "fuzzy"]),
        default=Options.criterion,
        show_default=True,
        help="gmdh: how single features are scored.",
    )
    search = click.option(
        "--search",
        type=click.Choice(["gmdh", "order"]),
        default=Options.search,
        show_default=True,
        help="gmdh: add the feature that helps most, or take them in order of score.",
    )
    return criterion(search(command))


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
    """Each file with its events table. `reading` goes to `read_recording`."""
    pairs = zip(files, recordings.events_for(files, tables), strict=True)
    return [recordings.read_recording(path, events=table, **reading) for path, table in pairs]


def evaluate_files(
    model: Model,
    files: Sequence[Path],
    events: Sequence[Path],
    montage: Sequence[str] | None,
    rate_hz: float | None,
    **flags: Any,
) -> dict[str, Any]:
    from rolandic.train.evaluation import evaluate

    read = read_all(
        files,
        events,
        montage=montage,
        rate_hz=rate_hz,
        default_montage=model.training.montage,
        default_rate_hz=model.training.stated_rate_hz,
    )
    return evaluate(model, read, **flags)


def files_in(folder: Path) -> list[Path]:
    """One person's recordings, in the order of their names."""
    files = sorted(
        path.resolve()
        for path in folder.iterdir()
        if path.is_file() and not path.name.startswith(".") and path.suffix not in _COMPANIONS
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


def refuse_to_replace(output: Path | None, inputs: Sequence[Path]) -> None:
    """Check before long work that the output has a place to go, and would destroy no input."""
    if output is None:
        return
    if output.exists() and any(output.samefile(path) for path in inputs):
        raise click.UsageError(
            f"{output} is also an input, and would be lost. Choose another name."
        )
    if not output.parent.is_dir():
        raise click.UsageError(f"There is no folder {output.parent}. Make it, or choose another.")
