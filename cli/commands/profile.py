"""rolandic profile"""

import json
import logging
from pathlib import Path

import click

from rolandic.cli import options
from rolandic.edge import RolandicError, load_model
from rolandic.edge.profiling import Budget, parse_budget, profile_model, summary
from rolandic.edge.profiling.calibration import calibrate
from rolandic.edge.profiling.timing import DEFAULT_HOPS

log = logging.getLogger(__name__)


@click.command("profile")
@options.model_argument
@options.engine
@click.option(
    "--budget",
    "budgets",
    multiple=True,
    metavar="TIME",
    help="Fail if p99 is over this: 2ms for the whole hop, feature=300us for each feature, or "
    "hop=2ms,feature=300us. A bare number is in µs.",
)
@click.option(
    "--hops",
    "n_hops",
    type=click.IntRange(10, 1_000_000),
    default=DEFAULT_HOPS,
    show_default=True,
    help="How many hops to time.",
)
@options.as_json
def command(
    model_path: Path, engine: str, budgets: tuple[str, ...], n_hops: int, as_json: bool
) -> None:
    """Time a model on this machine, by stage and by feature.

    Run it on the device. With --json it also measures what any other model would take there, for
    `rolandic train --profile FILE --budget TIME`.
    """
    budget = parse_budget(",".join(budgets)) if budgets else Budget()
    model = load_model(model_path)
    profile = profile_model(model, engine, n_hops)
    if as_json:
        device = calibrate(profile.engine)
        click.echo(json.dumps(summary.as_json(model, profile, budget, device), indent=2))
    else:
        click.echo(summary.as_text(model, profile))
    if violations := budget.violations(profile):
        raise RolandicError(
            "\n  ".join(["The model is over its budget:", *violations])
            + "\nTo get one that fits, give this command's --json to train --profile FILE --budget."
        )
    if budgets:
        log.info("The model is within its budget of %s.", budget)
