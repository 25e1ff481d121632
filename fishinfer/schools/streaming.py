"""A released import path."""

from fishinfer.simulation.streaming import simulate_to_file

__all__ = ["simulate_to_file"]
