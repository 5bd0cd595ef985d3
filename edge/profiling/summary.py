"""A profile as `rolandic profile` prints it."""

from dataclasses import asdict
from typing import Any

from rolandic.edge.model import Model
from rolandic.edge.profiling.budget import Budget, format_time
from rolandic.edge.profiling.calibration import machine_name
from rolandic.edge.profiling.costs import Cost, feature_costs
from rolandic.edge.profiling.delay import delays
from rolandic.edge.profiling.device import FORMAT, FORMAT_VERSION, Device
from rolandic.edge.profiling.timing import Profile, Timing


def as_json(model: Model, profile: Profile, budget: Budget, device: Device) -> dict[str, Any]:
    def rows(timings: dict[str, Timing], counts: dict[str, Cost]) -> list[dict[str, Any]]:
        return [{"name": k} | timings[k]._asdict() | counts[k]._asdict() for k in timings]

    costs, delay = feature_costs(model), delays(model)
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "engine": profile.engine,
        "hops": profile.n_hops,
        "deadline_us": 1e6 * model.hop_s,
        "hop_us": profile.hop._asdict(),
        **costs.hop._asdict(),
        "stages": rows(profile.stages, costs.stages),
        "features": rows(profile.features, costs.features),
        "delay_s": {name.removesuffix("_s"): value for name, value in delay._asdict().items()}
        | {"total": delay.total_s},
        "over_budget": budget.violations(profile),
        "device": asdict(device),
    }


def as_text(model: Model, profile: Profile) -> str:
    costs, delay = feature_costs(model), delays(model)
    rows = [
        ("", "p50 µs", "p99 µs", "worst µs", "multiply-adds", "state bytes"),
        _row("Whole hop", profile.hop, costs.hop),
        ("Each stage",),
        *(_row(f"  {k}", timing, costs.stages[k]) for k, timing in profile.stages.items()),
        ("Each feature, alone",),
        *(_row(f"  {k}", timing, costs.features[k]) for k, timing in profile.features.items()),
    ]
    margin = max(len(row[0]) for row in rows)
    widths = [len(heading) + 3 for heading in rows[0][1:]]
    share = profile.hop.p99 / (1e6 * model.hop_s)
    return "\n".join(
        [
            f"The {profile.engine} engine on {machine_name()}, over {profile.n_hops} hops",
            "",
            *((r[0].ljust(margin) + "".join(map(str.rjust, r[1:], widths))).rstrip() for r in rows),
            "",
            f"A hop comes every {format_time(1e6 * model.hop_s)}, and at p99 takes "
            f"{100 * share:.3g} % of that.",
            f"The wearer feels a delay of {delay.total_s:.2f} s: filter {delay.filter_s:.2f}, "
            f"window {delay.window_s:.2f}, smoothing {delay.smoothing_s:.2f}, "
            f"hop {delay.hop_s:.2f}.",
        ]
    )


def _row(name: str, timing: Timing, cost: Cost) -> tuple[str, ...]:
    return (name, *(f"{time_us:.1f}" for time_us in timing), *(f"{count:,}" for count in cost))
