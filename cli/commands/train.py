"""rolandic train"""

import logging
from pathlib import Path
from typing import Any

import click

from rolandic.cli import command_rule, options, recordings, training_options
from rolandic.cli.training_options import choice
from rolandic.edge import save_model
from rolandic.edge.destinations import Kind, keeping_previous_model
from rolandic.edge.errors import needs_extra
from rolandic.edge.model.describe import as_text
from rolandic.edge.profiling import load_device, parse_budget
from rolandic.train.options import FURIA_CHOICES, REFERENCES, Options

log = logging.getLogger(__name__)

_FURIA_FLAGS = ("alpha", "bandwidth", "forward", *FURIA_CHOICES)


@click.command("train")
@options.files_argument
@click.option("-o", "--output", required=True, type=options.NEW_FILE, help="The model to write.")
@training_options.method("auto")
@training_options.classifier
@training_options.trial_options
@recordings.events
@training_options.max_features
@click.option(
    "--max-electrodes", type=click.IntRange(1), metavar="N", help="Need at most N electrodes."
)
@training_options.board
@choice("--adapt", ("auto", "on", "off"), "Follow the signal as it shifts. auto asks validation.")
@choice("--reference", ("auto", *REFERENCES), "The channels of bandpower and gmdh.")
@click.option(
    "--feature-window",
    "feature_window_s",
    type=options.Number(0.1, 30),
    metavar="SECONDS",
    help="How much signal a decision rests on. Shorter is quicker and less sure.  [default: 2]",
)
@click.option(
    "--smoothing",
    "smoothing_s",
    type=options.Number(0, 30),
    default=Options.smoothing_s,
    show_default=True,
    metavar="SECONDS",
    help="The time constant with which scores are smoothed.",
)
@command_rule.false_per_minute(Options.false_per_minute)
@click.option(
    "--reject-rate",
    type=options.Number(0, 0.9),
    metavar="SHARE",
    help="Give no label to about this share of hops, such as 0.2.",
)
@click.option("--rules", type=options.EXISTING_FILE, help="Hand-made rules to add to learned ones.")
@click.option("--rules-only", is_flag=True, help="Learn no rules; use only those of --rules.")
@click.option("--profile", type=options.EXISTING_FILE, help="A device's `rolandic profile --json`.")
@click.option(
    "--budget",
    type=options.Parsed("LIMITS", parse_budget),
    help="What the model may take on that device, such as hop=2ms,feature=300us.",
)
@click.option("--alpha", type=options.Number(0.001, 0.99), help="furia: α.  [default: by Cp]")
@click.option("--bandwidth", type=options.Number(0.25, 10), help="furia: H.  [default: by Cp]")
@choice("--variant", FURIA_CHOICES["variant"], "furia: which paper's algorithm.")
@choice("--fuzzification", FURIA_CHOICES["fuzzification"], "furia: what is fuzzy.")
@choice("--filter-kind", FURIA_CHOICES["filter_kind"], "furia: windowed sinc, or Yule-Walker.")
@choice("--inverse", FURIA_CHOICES["inverse"], "furia: the inverse solution.")
@click.option("--forward", type=options.EXISTING_FILE, help="furia: an MNE forward solution.")
@choice("--candidates", ("bins", "bands"), "gmdh: Welch bins, or 2 Hz band powers.")
@training_options.selection_options
def command(
    files: tuple[Path, ...],
    output: Path,
    events: tuple[Path, ...],
    rate_hz: float | None,
    rules: Path | None,
    profile: Path | None,
    **flags: Any,
) -> None:
    """Learn a model from one person's recordings, and say how good it is.

    For tables of precomputed features, use `rolandic select`.
    """
    with needs_extra("train", "Training"):
        from rolandic.train.classifiers.rule_file import read_rules
        from rolandic.train.pipeline import train_model
    if (profile is None) != (flags["budget"] is None):
        raise click.UsageError("--profile and --budget go together: a device, and its limits.")
    options.check_output(output, Kind.MODEL)
    furia = {name: value for name in _FURIA_FLAGS if (value := flags.pop(name)) is not None}
    settings = Options(
        **flags,
        furia=furia,
        rules=read_rules(rules) if rules else (),
        device=load_device(profile) if profile else None,
    )
    read = training_options.read_all(files, events, rate_hz=rate_hz, montage=settings.montage)
    model = train_model(read, settings)
    with keeping_previous_model(output):
        save_model(model, output)
        click.echo(as_text(model))
    log.info("Wrote %s.", output)
