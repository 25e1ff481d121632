"""Simulation: a model in, recordings out."""

from fishinfer.simulation.api import simulate, simulate_all

__all__ = ["simulate", "simulate_all"]
