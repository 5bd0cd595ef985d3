"""The part of a profile that no device changes: the delays."""

from dataclasses import asdict
from typing import Any

from rolandic.edge.model import Model
from rolandic.edge.model.describe import as_rows
from rolandic.edge.profiling.delay import delays, validated_commands


def as_json(model: Model) -> dict[str, Any]:
    delay, commands = delays(model), validated_commands(model)
    parts = {name.removesuffix("_s"): value for name, value in delay._asdict().items()}
    return {
        "delay_s": parts | {"total": delay.total_s},
        "commands": asdict(commands) if commands else None,
    }


def as_text(model: Model, rows: dict[str, list[str]]) -> str:
    """After the device's own `rows`."""
    delay = delays(model)
    label = (
        f"{delay.total_s:.2f} s after the rhythm changes, on average: filter {delay.filter_s:.2f}, "
        f"window {delay.window_s:.2f}, smoothing {delay.smoothing_s:.2f}, hop {delay.hop_s:.2f}."
    )
    own = {"Label": label, "Command": _command(model)}
    text = as_rows(rows | {heading: [line] for heading, line in own.items()})
    if (validation := model.training.findings.validation) and validation.grade != "usable":
        text += f"\n\n{as_rows({'Verdict': [validation.verdict]})}"
    return text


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
