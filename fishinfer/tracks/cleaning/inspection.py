"""Moved to `tracks.kinematics.summary`."""

from fishinfer.core.arenas import Arena
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.kinematics.summary import EVENT_WORDS, STATUS_WORDS

__all__ = ["EVENT_WORDS", "STATUS_WORDS", "describe_arena", "summarise"]

describe_arena, summarise = Arena.describe, Kinematics.summary
