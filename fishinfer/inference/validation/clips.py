"""A short stretch of real swimming beside a simulated one, to be watched."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.tracks.kinematics.result import Kinematics

_SECONDS = 60.0
_FPS = 15.0
_MOST_POINTS = 20_000  # fish-frames, which keeps the page small for large groups


@dataclass(frozen=True, eq=False)
class Clip:
    """Smoothed positions (frames, fish, 2 or 3) in the tank's own axes, from `start` seconds."""

    positions: Floats
    ids: tuple[str, ...]
    stimulus: tuple[str, ...]
    start: float


@dataclass(frozen=True, eq=False)
class Clips:
    recording: str
    arena: Arena
    body_length: float
    fps: float
    real: Clip
    simulated: Clip


def choose_clips(real: Kinematics, simulated: Kinematics) -> Clips:
    """The best-tracked minute of `real`. The simulated one is not chosen, lest it flatter."""
    recording = real.recording
    step = max(1, round(recording.fps / _FPS))
    frames = min(
        round(_SECONDS * recording.fps),
        step * max(2, _MOST_POINTS // recording.fish),
        len(real.position),
        len(simulated.position),
    )
    tracked = np.append(0, np.isfinite(real.position[..., 0]).sum(axis=1).cumsum())
    if recording.stimulus:  # both sides must show the same moment of its path
        tracked = tracked[: len(simulated.position) + 1]
    start = int((tracked[frames:] - tracked[:-frames]).argmax())
    return Clips(
        recording=recording.name,
        arena=real.arena.centred(),
        body_length=real.body_length,
        fps=recording.fps / step,
        real=_clip(real, start, frames, step),
        simulated=_clip(simulated, start if recording.stimulus else 0, frames, step),
    )


def _clip(tracks: Kinematics, start: int, frames: int, step: int) -> Clip:
    recording = tracks.recording
    positions = tracks.arena.to_tank(tracks.position[start : start + frames : step])
    return Clip(positions, recording.ids, recording.stimulus, start / recording.fps)
