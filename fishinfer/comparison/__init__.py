"""Comparisons: of models on held-out data, and of two sets of recordings."""

from fishinfer.comparison.api import compare

__all__ = ["compare"]
