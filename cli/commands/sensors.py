"""rolandic sensors"""

import json
from pathlib import Path
from typing import Any

import click

from rolandic.cli import columns, options, recordings, training_options
from rolandic.edge.destinations import Kind
from rolandic.edge.errors import needs_extra
from rolandic.edge.recordings.flags import Flags
from rolandic.train.options import Options
from rolandic.train.recordings.inputs import people_in, read_inputs


@click.command("sensors")
@click.argument(
    "paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(True, path_type=Path)
)
@training_options.counts("1,2,3,4,6,8,16,all")
@training_options.method("tangent")
@training_options.classifier
@training_options.trial_options
@recordings.events
@training_options.max_features
@training_options.board
@training_options.plot
@options.as_json
def command(
    paths: tuple[Path, ...],
    counts: tuple[int | None, ...],
    events: tuple[Path, ...],
    rate_hz: float | None,
    plot: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Show accuracy against the number of electrodes.

    Give one person's full-cap files; or a folder for each person, for a headset that they share.
    """
    with needs_extra("train", "Comparing electrodes"):
        from rolandic.train.analysis.report.curves import plot_sensors
        from rolandic.train.analysis.sensors import as_text, sensor_curve
    if len({path.is_dir() for path in paths}) > 1:
        raise click.UsageError("Give either one person's files, or a folder for each person.")
    options.check_output(plot, Kind.PLOT)
    people = people_in(paths) if paths[0].is_dir() else {"wearer": list(paths)}
    settings = Options(**flags)
    reading = Flags(rate_hz=rate_hz, montage=settings.montage, columns=columns.stated())
    read = {person: read_inputs(files, events, reading) for person, files in people.items()}
    curve = sensor_curve(read, settings, counts)
    click.echo(json.dumps(curve, indent=2) if as_json else as_text(curve))
    if plot:
        plot_sensors(curve, plot)
