"""Moved to `tracks.tanks.finding`."""

from fishinfer.tracks.tanks.finding import find_arena

__all__ = ["find_arena"]
