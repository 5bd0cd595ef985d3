"""What a model uses on a device, measured or predicted: the figures that a budget limits."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Usage:
    """What is the same on every device."""

    command_delay_s: float | None = None
    """The median time from a cue to its command. None if it was never measured, and infinite if
    no cue was answered."""


@dataclass(frozen=True)
class Latency(Usage):
    """The 99th percentile of a model's times on a computer."""

    hop_p99_us: float
    features_p99_us: dict[str, float]
    """By name. Each is what that feature takes when it shares its filter with no other."""
    stages_p99_us: dict[str, float] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True)
class Footprint(Usage):
    """What a model's C export takes of a microcontroller."""

    instructions: int
    """In the worst hop."""
    flash_bytes: int
    ram_bytes: int
    """With the stack."""
    clock_hz: float
    """The clock at which the worst hop ends before the next is due."""
