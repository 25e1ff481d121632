"""Moved to `tracks.quality`."""

from fishinfer.tracks.quality import Event, PointStatus

__all__ = ["Event", "PointStatus"]
