"""Fitting: cleaned tracks in, a model with intervals out."""

from fishinfer.inference.fitting.api import fit

__all__ = ["fit"]
