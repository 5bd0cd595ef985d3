"""Two models side by side: what each costs, and what each gives."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rolandic.edge.model import Model
from rolandic.edge.profiling.costs import feature_costs
from rolandic.edge.profiling.delay import delays
from rolandic.edge.profiling.table import as_table
from rolandic.edge.profiling.timing import Profile
from rolandic.edge.profiling.usage import Footprint


class Measured(NamedTuple):
    name: str
    model: Model
    usage: Profile | Footprint


def as_text(title: str, first: Measured, second: Measured) -> str:
    costs, gains = [_costs(first), _costs(second)], [_gains(first.model), _gains(second.model)]
    rows: list[tuple[str, ...]] = [("", first.name, second.name, "second / first")]
    for label in _labels(costs):
        a, b = (own.get(label) for own in costs)
        rows.append((label, _amount(a), _amount(b), f"{b / a:.2f}" if a and b else ""))
    rows += [(label, *(own.get(label, "-") for own in gains), "") for label in _labels(gains)]
    return "\n".join([title, "", *as_table(rows), *_caveats(first, second)])


def _labels(columns: Sequence[dict[str, float] | dict[str, str]]) -> list[str]:
    """In the order of the column that has most."""
    ordered = sorted(columns, key=len, reverse=True)
    return list(dict.fromkeys(label for column in ordered for label in column))


def _amount(amount: float | None) -> str:
    if amount is None:
        return "-"
    return f"{amount:,}" if isinstance(amount, int) else f"{amount:,.2f}"


def _costs(measured: Measured) -> dict[str, float]:
    _, model, usage = measured
    size = {"Electrodes": len(model.electrodes), "Features": len(model.features)}
    if isinstance(usage, Footprint):
        return size | {
            "Instructions, worst hop": usage.instructions,
            "Flash, bytes": usage.flash_bytes,
            "RAM, bytes": usage.ram_bytes,
            "Clock needed, MHz": usage.clock_hz / 1e6,
        }
    cost = feature_costs(model).hop
    return size | {
        "Whole hop, p50 µs": usage.hop.p50,
        "Whole hop, p99 µs": usage.hop.p99,
        **{f"  {name}, p99 µs": time_us for name, time_us in usage.stages_p99_us.items()},
        "Multiply-adds": cost.multiply_adds,
        "State, bytes": cost.state_bytes,
    }


def _gains(model: Model) -> dict[str, str]:
    rows = {"Delay to the label, s": f"{delays(model).total_s:.2f}"}
    validation = model.training.findings.validation
    if validation is None or validation.grade is None:  # With no grade, its figures would mislead.
        return rows
    if commands := validation.commands:
        rows |= {
            "Delay to the command, s": _amount(commands.time_to_command_s),
            "Hits": f"{100 * commands.hits:.0f} % of {commands.cues} cues",
            "False commands a minute": _amount(commands.false_commands_per_minute),
        }
    low, high = (round(100 * share) for share in validation.interval)
    accuracy = f"{100 * validation.balanced_accuracy:.1f} ({low}-{high})"
    return rows | {"Accuracy, % (95 % interval)": accuracy, "Grade": validation.grade}


def _caveats(first: Measured, second: Measured) -> list[str]:
    findings = [measured.model.training.findings for measured in (first, second)]
    if not any(own.validation for own in findings):
        return []
    text = "Commands and accuracy are from each model's own validation."
    if set(findings[0].fingerprints) != set(findings[1].fingerprints):
        text += (
            " The two were not trained on the same recordings, so run `rolandic evaluate` with "
            "each on one recording to compare those fairly."
        )
    return ["", textwrap.fill(text, 100)]
