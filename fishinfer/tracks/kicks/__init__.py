"""Kicks and glides: finding them in tracks, measuring them, and naming the gait."""

from fishinfer.tracks.kicks.gait import Gait, gait_of
from fishinfer.tracks.kicks.measurement import Kicks, find_kicks

__all__ = ["Gait", "Kicks", "find_kicks", "gait_of"]
