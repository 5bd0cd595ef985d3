"""A profile of this machine as `rolandic profile` prints it."""

from dataclasses import asdict
from typing import Any

from rolandic.edge.model import Model
from rolandic.edge.profiling import felt
from rolandic.edge.profiling.budget import Budget
from rolandic.edge.profiling.calibration import machine_name
from rolandic.edge.profiling.costs import Cost, feature_costs
from rolandic.edge.profiling.device import FORMAT, FORMAT_VERSION, Device
from rolandic.edge.profiling.table import as_table
from rolandic.edge.profiling.timing import Profile, Timing
from rolandic.edge.profiling.units import format_time


def as_json(model: Model, profile: Profile, budget: Budget, device: Device) -> dict[str, Any]:
    def rows(timings: dict[str, Timing], counts: dict[str, Cost]) -> list[dict[str, Any]]:
        return [{"name": k} | timings[k]._asdict() | counts[k]._asdict() for k in timings]

    costs = feature_costs(model)
    features = rows(profile.features, costs.features)
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "engine": profile.engine,
        "hops": profile.n_hops,
        "deadline_us": 1e6 * model.hop_s,
        "hop_us": profile.hop._asdict(),
        **costs.hop._asdict(),
        "stages": rows(profile.stages, costs.stages),
        "features": [row | felt.loss_json(model, row["name"]) for row in features],
        **felt.as_json(model),
        "over_budget": budget.violations(profile),
        "device": asdict(device),
    }


def title(profile: Profile) -> str:
    return f"The {profile.engine} engine on {machine_name()}, over {profile.n_hops} hops"


def as_text(model: Model, profile: Profile) -> str:
    costs = feature_costs(model)
    rows = [
        ("", "p50 µs", "p99 µs", "worst µs", "multiply-adds", "state bytes", felt.LOSS_HEADING),
        _row("Whole hop", profile.hop, costs.hop),
        ("Each stage",),
        *(_row(f"  {k}", timing, costs.stages[k]) for k, timing in profile.stages.items()),
        ("Each feature, alone",),
        *(
            (*_row(f"  {k}", timing, costs.features[k]), felt.loss_cell(model, k))
            for k, timing in profile.features.items()
        ),
    ]
    hop_us = 1e6 * model.hop_s
    deadline = (
        f"a hop comes every {format_time(hop_us)}, and at p99 takes "
        f"{100 * profile.hop.p99 / hop_us:.3g} % of that."
    )
    notes = felt.as_text(model, {"Deadline": [deadline]})
    return "\n".join([title(profile), "", *as_table(rows), "", notes])


def _row(name: str, timing: Timing, cost: Cost) -> tuple[str, ...]:
    return (name, *(f"{time_us:.1f}" for time_us in timing), *(f"{count:,}" for count in cost))
