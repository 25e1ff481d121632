"""Recorded fish as a stimulus for simulated ones."""

from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.perception import Prescribed
from fishinfer.models.senses import Body
from fishinfer.tracks.cleaning import preprocess_all


class Partner:
    """The stimulus fish of a recording, or all its fish if none is marked, in the tank's axes."""

    def __init__(self, source: Any, arena: str | Arena | None) -> None:
        batch = preprocess_all(source, **({} if arena is None else {"arena": arena}))
        if len(batch) != 1:
            raise FishinferError(f"The partner holds {len(batch)} recordings. Give exactly one.")
        tracks, recording = batch[0], batch[0].recording
        self.ids = recording.stimulus or recording.ids
        chosen = [recording.ids.index(name) for name in self.ids]
        self.responders = max(recording.fish - len(chosen), 1)
        self.fps, self.duration, self.arena = recording.fps, recording.duration, tracks.arena
        self.dimensions = recording.dimensions
        # Tracks that came preprocessed have had their warning.
        found_none = recording.arena is None and not tracks.arena.has_wall
        self.lacks_tank = found_none and tracks is not source
        self.measured = tracks.arena.to_tank(tracks.measured[:, chosen])
        position = tracks.arena.to_tank(tracks.position[:, chosen])
        velocity = tracks.arena.to_tank((tracks.position + tracks.velocity)[:, chosen]) - position
        padding = [(0, 0), (0, 0), (0, 3 - self.dimensions)]
        self._motion = np.concatenate([np.pad(v, padding) for v in (position, velocity)], axis=2)

    def at(self, times: Floats) -> Prescribed:
        """The partners at each time. Before the start they wait, and in a gap they are absent."""
        place = np.clip(times * self.fps, 0, len(self._motion) - 1)
        left = np.minimum(place.astype(int), len(self._motion) - 2)
        share = (place - left)[:, None, None]
        motion = (1 - share) * self._motion[left] + share * self._motion[left + 1]
        present = np.isfinite(motion).all(axis=2, keepdims=True)
        body = Body.moving(*np.moveaxis(np.where(present, motion, 0.0), 2, 0)[..., None])
        return Prescribed(body, present)
