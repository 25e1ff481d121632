"""Moved to `fishinfer.inference.held_out`."""

from fishinfer.inference.held_out import Candidate, Split

__all__ = ["Candidate", "Split"]
