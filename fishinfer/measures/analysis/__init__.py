"""What a group does as a whole: its order, states, shape and counter-rotating members."""

from fishinfer.measures.analysis.result import Analysis, analyse

__all__ = ["Analysis", "analyse"]
