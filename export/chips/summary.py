"""A microcontroller's profile as `rolandic profile --target` prints it."""

from typing import Any

from rolandic.edge import Model
from rolandic.edge.profiling import Budget, Footprint, felt
from rolandic.edge.profiling.device import CHIP_FORMAT, FORMAT_VERSION
from rolandic.edge.profiling.table import as_table
from rolandic.edge.profiling.units import format_clock, format_time
from rolandic.export.chips.bench import Saving
from rolandic.export.chips.targets import CHIPS, CYCLES_AN_INSTRUCTION


def as_json(
    target: str, model: Model, footprint: Footprint, savings: dict[str, Saving], budget: Budget
) -> dict[str, Any]:
    def row(name: str) -> dict[str, Any]:
        saved = savings[name]._asdict() if name in savings else None
        return {"name": name, "saved": saved} | felt.loss_json(model, name)

    return {
        "format": CHIP_FORMAT,
        "format_version": FORMAT_VERSION,
        "target": target,
        "deadline_us": 1e6 * model.hop_s,
        "instructions": footprint.instructions,
        "flash_bytes": footprint.flash_bytes,
        "ram_bytes": footprint.ram_bytes,
        "clock_hz": footprint.clock_hz,
        "features": [row(feature.name) for feature in model.features],
        "filters": [row(name) for name in list(savings)[len(model.features) :]],
        **felt.as_json(model),
        "over_budget": budget.violations(footprint),
    }


def title(target: str) -> str:
    return f"The C export on a {CHIPS[target].title}, emulated by QEMU"


def as_text(target: str, model: Model, footprint: Footprint, savings: dict[str, Saving]) -> str:
    whole = (footprint.instructions, footprint.flash_bytes, footprint.ram_bytes)
    rows = [
        ("", "instructions", "flash bytes", "RAM bytes", felt.LOSS_HEADING),
        ("Whole decoder, worst hop", *(f"{amount:,}" for amount in whole)),
    ]
    if savings:
        rows.append(("Saved without",))
    rows += [
        (f"  {name}", *(f"{amount:,}" for amount in saving), felt.loss_cell(model, name))
        for name, saving in savings.items()
    ]
    clock = (
        f"{format_clock(footprint.clock_hz)} keeps up with a hop every "
        f"{format_time(1e6 * model.hop_s)}, if an instruction takes {CYCLES_AN_INSTRUCTION} "
        "cycles. Instructions were counted, and cycles were not."
    )
    notes = felt.as_text(model, {"Clock": [clock]})
    return "\n".join([title(target), "", *as_table(rows), "", notes])
