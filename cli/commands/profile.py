"""rolandic profile"""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from rolandic.cli import options
from rolandic.edge import Model, RolandicError, load_model
from rolandic.edge.profiling import (
    Budget,
    Footprint,
    Profile,
    comparison,
    parse_budget,
    profile_model,
    summary,
)
from rolandic.edge.profiling.calibration import calibrate
from rolandic.edge.profiling.delay import validated_commands
from rolandic.edge.profiling.timing import DEFAULT_HOPS
from rolandic.export.chips import summary as chip_summary
from rolandic.export.chips.bench import open_bench
from rolandic.export.chips.targets import CHIPS

log = logging.getLogger(__name__)


class _Results(NamedTuple):
    """The sequences have an item for each model."""

    title: str
    usages: Sequence[Profile | Footprint]
    texts: Sequence[str]
    objects: Sequence[dict[str, Any]]
    """Empty without --json."""


@click.command("profile")
@options.model_argument
@click.argument("other_path", metavar="[OTHER]", required=False, type=options.EXISTING_FILE)
@options.engine
@click.option(
    "--target",
    type=click.Choice(list(CHIPS)),
    help="Count instructions, flash and RAM on this microcontroller, under QEMU.",
)
@click.option(
    "--budget",
    "budgets",
    multiple=True,
    metavar="LIMITS",
    help="Fail if the model is over any of these, such as delay=1.5s,hop=2ms. delay is the median "
    "from a cue to its command. Times at p99: hop, feature (each), stage (each), contact, "
    "all-features, artefacts, adaptation, classifier. With --target: instructions=20k, flash=16KB, "
    "ram=4KB, clock=48MHz.",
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
    model_path: Path,
    other_path: Path | None,
    engine: str,
    target: str | None,
    budgets: tuple[str, ...],
    n_hops: int,
    as_json: bool,
) -> None:
    """Show what a model costs and how long its commands take, or compare it with OTHER.

    Run it on the device, or name a microcontroller with --target. What --json prints is for
    `rolandic train --profile FILE --budget LIMITS`.
    """
    budget = parse_budget(",".join(budgets)) if budgets else Budget()
    _check_flags(budget, target)
    paths = [model_path, other_path] if other_path else [model_path]
    models = [_load(path, budget) for path in paths]
    if target:
        results = _on_chip(models, target, budget, as_json)
    else:
        results = _on_this_machine(models, engine, n_hops, budget, as_json)

    if as_json:
        other = {"other": results.objects[1]} if other_path else {}
        click.echo(json.dumps(results.objects[0] | other, indent=2))
    elif other_path:
        measured = map(comparison.Measured, map(str, paths), models, results.usages)
        click.echo(comparison.as_text(results.title, *measured))
    else:
        click.echo(results.texts[0])
    if budgets:
        _hold_to(budget, dict(zip(paths, results.usages, strict=True)))


def _check_flags(budget: Budget, target: str | None) -> None:
    if not target and budget.chip_keys:
        raise RolandicError(
            f"A limit on {budget.chip_keys[0]} is for a microcontroller. "
            f"Add --target with one of {', '.join(CHIPS)}."
        )
    if target and budget.time_keys:
        raise RolandicError(
            f"An emulated chip cannot be timed, so {budget.time_keys[0]} cannot be limited. With "
            "--target, limit instructions, flash, ram, clock or delay, as in instructions=20k."
        )
    source = click.get_current_context().get_parameter_source
    if target and {source("engine"), source("n_hops")} != {ParameterSource.DEFAULT}:
        raise RolandicError(
            "--engine and --hops are for timing this machine. Drop them or --target."
        )


def _load(path: Path, budget: Budget) -> Model:
    model = load_model(path)
    if budget.delay_s is not None and validated_commands(model) is None:
        raise RolandicError(
            f"{path} does not say how long its commands take, so it cannot be held to a delay. "
            "Train it again, or measure that with `rolandic evaluate`."
        )
    return model


def _on_this_machine(
    models: Sequence[Model], engine: str, n_hops: int, budget: Budget, as_json: bool
) -> _Results:
    profiles = [profile_model(model, engine, n_hops) for model in models]
    pairs, objects = list(zip(models, profiles, strict=True)), []
    if as_json:
        device = calibrate(profiles[0].engine)
        objects = [summary.as_json(*pair, budget, device) for pair in pairs]
    texts = [summary.as_text(*pair) for pair in pairs]
    return _Results(summary.title(profiles[0]), profiles, texts, objects)


def _on_chip(models: Sequence[Model], target: str, budget: Budget, as_json: bool) -> _Results:
    shows_features = as_json or len(models) == 1
    with open_bench(CHIPS[target]) as bench:
        if shows_features:
            log.info("Building and running it without each feature, at a second or so for each.")
        measured = [
            (model, bench.predict(model), bench.savings(model) if shows_features else {})
            for model in models
        ]
    return _Results(
        chip_summary.title(target),
        [footprint for _, footprint, _ in measured],
        [chip_summary.as_text(target, *own) for own in measured],
        [chip_summary.as_json(target, *own, budget) for own in measured if as_json],
    )


def _hold_to(budget: Budget, usages: dict[Path, Profile | Footprint]) -> None:
    lines, keys = [], set()
    for path, usage in usages.items():
        if excesses := budget.excesses(usage):
            lines += [f"{path} is over its budget:", *(f"  {excess}" for excess in excesses)]
            keys |= {excess.key for excess in excesses}
        else:
            log.info("%s is within its budget of %s.", path, budget)
    if lines:
        device = "" if keys == {"delay"} else ", and this command's --json as --profile FILE"
        raise RolandicError(
            "\n".join([*lines, f"To get one that fits, give train the same --budget{device}."])
        )
