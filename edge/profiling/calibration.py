"""Measuring what each kind of work costs on this machine."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.engines.engine import STAGES
from rolandic.edge.profiling.device import Device, price
from rolandic.edge.profiling.probes import probe_models
from rolandic.edge.profiling.timing import Timing, time_hop_and_stages
from rolandic.edge.profiling.work import Amounts, work_by_stage

_PROBE_HOPS = 200
_SWEEPS = 500


def calibrate(engine: str) -> Device:
    """Time the probe models, and fit a cost to each kind of work."""
    works, hops, stages = [], [], []
    for model in probe_models():
        engine, hop, by_stage = time_hop_and_stages(model, engine, _PROBE_HOPS)
        works.append(work_by_stage(model, engine))
        hops.append(hop)
        stages.append(by_stage)
    return fit_device(machine_name(), engine, works, hops, stages)


def fit_device(
    name: str,
    engine: str,
    works: Sequence[dict[str, Amounts]],
    hops: Sequence[Timing],
    stages: Sequence[dict[str, Timing]],
) -> Device:
    """Each sequence has an item for each model that was timed."""
    unit_us: dict[str, float] = {}
    for stage in STAGES:
        amounts = [work[stage] for work in works if stage in work]
        unit_us |= _fit(amounts, [timings[stage].p50 for timings in stages if stage in timings])

    # A hop is not quite the sum of its stages. It has work between them, which is charged to the
    # contact check, and it is spared the cost of calling each by itself.
    sums_us = [sum(price(amounts, unit_us) for amounts in work.values()) for work in works]
    hops_us = np.array([hop.p50 for hop in hops])
    design = np.column_stack([sums_us, np.ones(len(works))]) / hops_us[:, np.newaxis]
    scale, between_us = _non_negative_least_squares(design).tolist()
    hop_unit_us = {kind: scale * cost_us for kind, cost_us in unit_us.items()}
    hop_unit_us["contact"] += between_us
    feature_tail = _tail([timings["features"] for timings in stages])
    return Device(name, engine, unit_us, hop_unit_us, feature_tail, _tail(hops))


def machine_name() -> str:
    """A Raspberry Pi's model, or else the system and architecture."""
    with suppress(OSError):
        return Path("/proc/device-tree/model").read_text(errors="replace").strip("\0\n")
    return f"{platform.system()} {platform.machine()}"


def _tail(timings: Sequence[Timing]) -> float:
    return float(np.median([timing.p99 / timing.p50 for timing in timings]))


def _fit(works: Sequence[Amounts], times_us: Sequence[float]) -> dict[str, float]:
    """The unit costs that make the relative errors least."""
    kinds = sorted({kind for work in works for kind in work})
    amounts = np.array([[work.get(kind, 0) for kind in kinds] for work in works])
    costs_us = _non_negative_least_squares(amounts / np.array(times_us)[:, np.newaxis])
    return dict(zip(kinds, costs_us.tolist(), strict=True))


def _non_negative_least_squares(design: Floats) -> Floats:
    """The x ≥ 0 that brings design @ x nearest to ones, by coordinate descent. No SciPy here."""
    gram, target = design.T @ design, design.sum(axis=0)
    x = np.zeros(len(target))
    for _ in range(_SWEEPS):
        for i, row in enumerate(gram):
            x[i] = max(x[i] + (target[i] - row @ x) / row[i], 0)
    return x
