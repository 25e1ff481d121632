"""A stretch of one recording, to be played back at any rate."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.recording import Recording
from fishinfer.core.wording import listed
from fishinfer.tracks.io import read_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.tanks.placing import place_arena


@dataclass(frozen=True)
class Excerpt:
    """Raw positions in the axes of their tank, from `start` to `end` seconds after frame one."""

    recording: Recording
    arena: Arena
    start: float
    end: float

    @classmethod
    def of(
        cls, source: Any, name: str | None, start: float, duration: float | None, options: dict
    ) -> Self:
        """From whatever `read` takes. Of several recordings, the first unless `name` is given."""
        if duration is not None and not duration > 0:
            raise FishinferError(f"duration is {duration}. Give a positive number of seconds.")
        raw = source.recording if isinstance(source, Kinematics) else source
        recording = _chosen(read_all(raw, **options), name)
        if not 0 <= start < recording.duration:
            raise FishinferError(
                f"{recording.name}: it lasts {recording.duration:.6g} s, so it cannot start at "
                f"{start:g} s. Give a --start within it."
            )
        usual_length = 3.0 if recording.length_unit == "cm" else 1.0
        with np.errstate(all="ignore"):
            arena, *_ = place_arena(
                recording.arena, recording.positions, recording.body_length or usual_length
            )
        return cls(recording, arena, start, min(start + (duration or math.inf), recording.duration))

    def times(self, step: float) -> Floats:
        last = min(self.end - 1e-6, (self.recording.frames - 1) / self.recording.fps + 1e-6)
        return self.start + step * np.arange(max(int((last - self.start) / step), 0) + 1)

    def at(self, times: Floats) -> Floats:
        """(times, fish, 2 or 3), on straight lines between frames, and NaN in a gap."""
        positions = self.recording.positions
        place = np.clip(np.round(times * self.recording.fps, 6), 0, len(positions) - 1)
        before, after = (
            positions[np.floor(place).astype(int)],
            positions[np.ceil(place).astype(int)],
        )
        return self.arena.to_tank(before + (place % 1)[:, None, None] * (after - before))


def _chosen(recordings: tuple[Recording, ...], name: str | None) -> Recording:
    names = [recording.name for recording in recordings]
    if name is None and len(names) > 1:
        warn(f"Of {len(names)} recordings, {names[0]} was taken. Choose with --recording.")
    if name is not None and name not in names:
        raise FishinferError(f"There is no recording {name!r}. Choose from {listed(names)}.")
    return recordings[0 if name is None else names.index(name)]
