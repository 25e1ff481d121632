"""Moved to `tracks.settings`."""

from fishinfer.tracks.settings import Cleaning

__all__ = ["Cleaning"]
