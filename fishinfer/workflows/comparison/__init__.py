"""Comparisons: of models on held-out data, and of two sets of recordings."""

from fishinfer.workflows.comparison.api import compare

__all__ = ["compare"]
