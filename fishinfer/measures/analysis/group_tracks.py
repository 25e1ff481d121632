"""Positions and velocities of a group, from simulated or from tracked fish."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.recording import Recording
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.cleaning.scales import excerpts, tracking_noise
from fishinfer.tracks.io import read_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.settings import Cleaning

FEWEST_IN_SCHOOL = 10
_POINTS_AT_ONCE = 50_000
_HARMLESS_NOISE = 0.15  # of a frame's step: it lowers polarisation by about 1%


@dataclass(frozen=True, eq=False)
class GroupTracks:
    """Position and velocity (frames, fish, 2 or 3), NaN where a fish is not tracked.

    Attributes:
        cleaned: the kinematics that they came from, or None if the tracks were used as they are.
    """

    recording: Recording
    position: Floats
    velocity: Floats
    cleaned: Kinematics | None = None

    @property
    def fps(self) -> float:
        return self.recording.fps

    @property
    def time(self) -> Floats:
        return (np.arange(len(self.position)) + self.recording.first_frame) / self.fps

    def pieces(self, frames: Integers | None = None) -> Iterator[Integers]:
        """Indices of a few frames at a time, which keeps a giant school's scratch space small."""
        frames = np.arange(len(self.position)) if frames is None else frames
        length = max(_POINTS_AT_ONCE // self.recording.fish, 1)
        for first in range(0, len(frames), length):
            yield frames[first : first + length]


def group_tracks_of(sources: Any, **options: Any) -> list[GroupTracks]:
    """Clean and smooth tracked fish. Schools whose tracks are exact are left as they are."""
    options = {name: value for name, value in options.items() if value is not None}
    cleaning = {item.name for item in fields(Cleaning)} & set(options)
    items = list(sources) if isinstance(sources, list | tuple) else [sources]
    if cleaning or "config" in options or any(isinstance(item, Kinematics) for item in items):
        return [_smoothed(tracks) for tracks in preprocess_all(sources, **options)]
    return [
        exact_tracks(recording) if _is_exact(recording) else _smoothed(*preprocess_all(recording))
        for recording in read_all(sources, **options)
    ]


def exact_tracks(recording: Recording) -> GroupTracks:
    """Velocities as central differences, with no smoothing."""
    if recording.frames < 3:
        raise FishinferError(f"{recording.name}: under 3 frames show no motion. Give a longer one.")
    position = recording.positions
    velocity, step = np.empty(position.shape), np.diff(position, axis=0)
    if side := recording.arena and recording.arena.period:
        for frame in step:
            frame -= side * np.rint(frame / side)
    np.add(step[1:], step[:-1], out=velocity[1:-1])
    velocity[0], velocity[-1] = 2 * step[0], 2 * step[-1]
    velocity *= recording.fps / 2
    return GroupTracks(recording, _whole(position, recording), velocity)


def evenly(frames: Integers, most: int) -> Integers:
    """At most `most` of `frames`, spread over all of them."""
    if len(frames) <= most:
        return frames
    return frames[np.linspace(0, len(frames) - 1, most).round().astype(int)]


def _smoothed(tracks: Kinematics) -> GroupTracks:
    recording = tracks.recording
    return GroupTracks(recording, _whole(tracks.position, recording), tracks.velocity, tracks)


def _is_exact(recording: Recording) -> bool:
    """Whether these are a school model's own tracks, which a table does not say."""
    if recording.frames < 5:
        return True
    if recording.stimulus or np.isnan(recording.positions).any():
        return False
    if recording.fish < FEWEST_IN_SCHOOL and recording.length_unit == "cm":
        return False
    step = np.median(np.linalg.norm(np.diff(excerpts(recording.positions, 2), axis=0), axis=-1))
    return bool(tracking_noise(recording.positions[..., :2]) <= _HARMLESS_NOISE * step)


def _whole(position: Floats, recording: Recording) -> Floats:
    """In a periodic box, each fish's image nearest the school, so that no face cuts the school."""
    if not (side := recording.arena and recording.arena.period):
        return position
    whole = position
    spread = np.fmax.reduce(position, axis=1) - np.fmin.reduce(position, axis=1)
    for frame in np.flatnonzero((spread > side / 2).any(axis=1)):
        whole = position.copy() if whole is position else whole
        turns = np.nansum(np.exp(2j * np.pi * position[frame] / side), axis=0)
        centre = np.angle(turns) * side / (2 * np.pi)
        whole[frame] -= side * np.rint((position[frame] - centre) / side)
    return whole
