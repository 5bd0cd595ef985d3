"""The part of a profile that no device changes: the delays, and what each feature is worth."""

from dataclasses import asdict
from typing import Any

from rolandic.edge.model import Model
from rolandic.edge.model.describe import as_rows
from rolandic.edge.profiling.delay import delays, validated_commands

LOSS_HEADING = "accuracy lost"


def as_json(model: Model) -> dict[str, Any]:
    delay, commands = delays(model), validated_commands(model)
    parts = {name.removesuffix("_s"): value for name, value in delay._asdict().items()}
    return {
        "delay_s": parts | {"total": delay.total_s},
        "commands": asdict(commands) if commands else None,
    }


def loss_json(model: Model, feature: str) -> dict[str, Any]:
    loss = model.training.findings.accuracy_lost.get(feature)
    return {"accuracy_lost": asdict(loss) if loss else None}


def loss_cell(model: Model, feature: str) -> str:
    loss = model.training.findings.accuracy_lost.get(feature)
    # Adding zero turns a rounded -0.0 into 0.0.
    return f"{round(100 * loss.mean, 1) + 0:.1f} ± {100 * loss.margin:.1f}" if loss else "-"


def as_text(model: Model, rows: dict[str, list[str]]) -> str:
    """After the device's own `rows`."""
    delay = delays(model)
    label = (
        f"{delay.total_s:.2f} s after the rhythm changes, on average: filter {delay.filter_s:.2f}, "
        f"window {delay.window_s:.2f}, smoothing {delay.smoothing_s:.2f}, hop {delay.hop_s:.2f}."
    )
    own = {"Accuracy lost": _loss(model), "Label": label, "Command": _command(model)}
    text = as_rows(rows | {heading: [line] for heading, line in own.items()})
    if (validation := model.training.findings.validation) and validation.grade != "usable":
        text += f"\n\n{as_rows({'Verdict': [validation.verdict]})}"
    return text


def _loss(model: Model) -> str:
    if not model.training.findings.accuracy_lost:
        return "not measured for this model. Train it again to have it measured."
    return (
        "without that alone, in percentage points of single decisions on trials left out of "
        "training, with its 95 % margin. A loss within its margin may be none."
    )


def _command(model: Model) -> str:
    commands = validated_commands(model)
    if commands is None:
        return "not measured for this model. `rolandic evaluate` measures it on a recording."
    if commands.time_to_command_s is None:
        return f"none came, for any of {commands.cues} cues left out of training."
    return (
        f"{commands.time_to_command_s:.2f} s after the cue, at the median, with the wearer's own "
        f"reaction. Of {commands.cues} cues left out of training, {100 * commands.hits:.0f} % gave "
        "their command first."
    )
