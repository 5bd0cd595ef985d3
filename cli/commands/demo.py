"""rolandic demo"""

from pathlib import Path

import click

from rolandic.edge.destinations import Kind, check_destination, keeping_previous_model
from rolandic.edge.errors import needs_extra


@click.command("demo")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="rolandic-demo",
    show_default=True,
    help="The folder for the model and its report.",
)
def command(output: Path) -> None:
    """Train and decode a simulated subject. It needs no hardware and no download."""
    with needs_extra("train", "The demo"):
        from rolandic.train.analysis.demo import run_demo
    output.mkdir(parents=True, exist_ok=True)
    check_destination(output / "report.html", Kind.REPORT)
    with keeping_previous_model(output / "model.json"):
        run_demo(output, click.echo)
