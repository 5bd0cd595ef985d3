"""A simulated person, for trying everything without a headset."""

from rolandic.edge.simulation.session import simulate_recording
from rolandic.edge.simulation.subject import DEFAULT_MONTAGE, SimulatedSubject

__all__ = ["DEFAULT_MONTAGE", "SimulatedSubject", "simulate_recording"]
