"""Real moments to learn from: what a fish sensed and remembered, and what it did next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from fishinfer.core.arrays import Array, Floats, Integers
from fishinfer.models.backend import jax
from fishinfer.models.dataset import Dataset
from fishinfer.models.learned.inputs import MEMORIES, Memory, Scales
from fishinfer.models.senses import Senses
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.kinematics.smoothing import Smoother, light_window

_INTERVAL = 0.1  # s; over less, a move is mostly tracking noise, and over more, a kick is lost
_WALL_REACH = 8.0  # body lengths
_MOST_VALUES = 1_500_000  # examples × neighbours, which bounds the memory of a fit


class Examples(NamedTuple):
    """Arrays end in (examples,). Velocities are complex, in cm/s and in the tank's axes.

    Attributes:
        start, end, mean: the velocity now, when the time looked ahead is over, and in between.
        recording, row: the index of each example's dataset, and its row there.
        block: its stretch of time, about a 120th of all, by which errors are clustered.
    """

    senses: Senses
    memory: Memory
    start: Array
    end: Array
    mean: Array
    recording: Integers
    row: Integers
    block: Integers

    @property
    def size(self) -> int:
        return len(self.row)

    def take(self, index: Array) -> "Examples":
        return jax.tree.map(lambda values: values[..., index], self)


@dataclass(frozen=True, eq=False)
class Path:
    """One recording's motion as the network sees it: complex (frames, fish), NaN where unknown.

    Attributes:
        past: the velocities that a fish remembers.
    """

    position: Array
    velocity: Array
    past: Sequence[Array]

    @classmethod
    def smooth(cls, tracks: Kinematics, scales: Scales) -> "Path":
        """Smoothed half as much as for accelerations: enough to lose the noise, and not a kick."""
        window = light_window("gaussian", tracks.fps, tracks.tracking_noise, scales.speed) / 2
        joined = np.where(tracks.filled[..., None], _bridged(tracks.measured), tracks.measured)
        smoothed = Smoother("gaussian", window, tracks.fps).smooth(
            tracks.arena.to_tank(joined)[..., :2], tracks.breaks
        )
        position, velocity = _complex(smoothed.position), _complex(smoothed.velocity)
        before = _shifted(position, tracks, -scales.interval)
        return cls(position, velocity, [(position - before) / scales.interval])

    @classmethod
    def raw(cls, tracks: Kinematics) -> "Path":
        """From measured positions and no later ones, for forecasts of the next frame."""
        position = _complex(tracks.arena.to_tank(tracks.measured))
        steps = [_shifted(position, tracks, -k / tracks.fps) for k in range(7)]
        spans = ((0, 2), (0, 1), (2, 3), (3, 4), (4, 6))
        velocity, *past = ((steps[a] - steps[b]) * tracks.fps / (b - a) for a, b in spans)
        return cls(position, velocity, past)


def scales_for(datasets: Sequence[Dataset]) -> Scales:
    """A move lasts a whole number of the longest recording's frames."""
    fps = max(datasets, key=lambda dataset: int(dataset.focal.sum())).fps
    speeds = np.concatenate([np.hypot(*d.motion[d.focal, 3:5].T) for d in datasets])
    length = float(np.mean([dataset.tracks.body_length for dataset in datasets]))
    widest = max((d.arena.inradius for d in datasets if d.arena.has_wall), default=math.inf)
    return Scales(
        interval=max(round(_INTERVAL * fps), 1) / fps,
        length=length,
        speed=max(float(speeds.mean()), 1e-3),
        top_speed=max(float(np.quantile(speeds, 0.9999)), 1e-3),
        wall_reach=min(_WALL_REACH * length, widest),
    )


def examples_of(
    datasets: Sequence[Dataset],
    paths: Sequence[Path],
    ahead: Sequence[float],
    most: float = math.inf,
) -> tuple[Examples, float]:
    """Up to about `most` examples, spread evenly, and the seconds of swimming that they stand for.

    `ahead` is the time to look ahead in each dataset, in s.
    """
    slots = max(dataset.neighbours.shape[1] for dataset in datasets)
    wanted = sum(int(dataset.focal.sum()) for dataset in datasets)
    share = min(most, _MOST_VALUES / slots, wanted) / max(wanted, 1)
    block = max(sum(dataset.frames / dataset.fps for dataset in datasets) / 120, 5.0)
    parts, seconds, blocks = [], 0.0, 0
    for index, (dataset, path) in enumerate(zip(datasets, paths, strict=True)):
        part, known = _examples(dataset, path, ahead[index], share, slots)
        labels = blocks + (part.row % dataset.frames / dataset.fps // block).astype(int)
        parts.append(part._replace(recording=part.recording + index, block=labels))
        seconds += known / dataset.fps
        blocks += math.ceil(dataset.frames / dataset.fps / block)
    return jax.tree.map(lambda *each: np.concatenate(each, axis=-1), *parts), seconds


def _examples(
    dataset: Dataset, path: Path, ahead: float, share: float, slots: int
) -> tuple[Examples, int]:
    """A `share` of one recording's examples, and how many it has in all."""
    tracks = dataset.tracks
    speeds, courses = (
        [_running_mean(each, time * tracks.fps) for time in MEMORIES]
        for each in (abs(path.past[0]), path.past[0])
    )
    mean = (_shifted(path.position, tracks, ahead) - path.position) / ahead
    columns = [path.position, path.velocity, _shifted(path.velocity, tracks, ahead), mean]
    position, start, end, mean, *past = (
        each.T.ravel() for each in (*columns, *path.past, *courses)
    )
    seen = np.isfinite(position + start)
    known = dataset.focal & dataset.informed & np.isfinite(sum(past, position + start + end + mean))
    lost = (dataset.neighbours >= 0) & ~seen[dataset.neighbours]
    rows = np.flatnonzero(known & (lost.sum(axis=1) <= (dataset.neighbours >= 0).sum(axis=1) / 5))
    count = len(rows)
    rows = rows[np.linspace(0, count - 1, math.ceil(share * count)).astype(int)]

    zero = np.zeros(len(start))
    motion = np.c_[position.real, position.imag, zero, start.real, start.imag, zero]
    padding = [(0, 0), (0, slots - lost.shape[1])]
    others = np.pad(np.where(lost, -1, dataset.neighbours), padding, constant_values=-1)
    senses = replace(dataset, motion=motion, neighbours=others).senses(rows)
    start = start[rows] + 1e-12  # as for a `Body`
    recent = np.array([each[rows] for each in past]) * start.conj() / abs(start)
    memory = Memory(recent.real, recent.imag, np.array([each.T.ravel()[rows] for each in speeds]))
    senses, memory = jax.tree.map(lambda values: np.asarray(values, np.float32), (senses, memory))
    return Examples(senses, memory, start, end[rows], mean[rows], 0 * rows, rows, 0 * rows), count


def _complex(vectors: Floats) -> Array:
    return vectors[..., 0] + 1j * vectors[..., 1]


def _bridged(measured: Floats) -> Floats:
    """With straight lines across the gaps."""
    columns, frames = measured.reshape(len(measured), -1).copy(), np.arange(len(measured))
    for column in columns.T:
        if (seen := np.isfinite(column)).any():
            column[:] = np.interp(frames, frames[seen], column[seen])
    return columns.reshape(measured.shape)


def _shifted(values: Array, tracks: Kinematics, seconds: float) -> Array:
    """(frames, fish) values `seconds` later; NaN across a break, and linear between frames."""
    lag, stretch = round(seconds * tracks.fps, 6), tracks.breaks.cumsum(axis=0)

    def at(frames: int) -> Array:
        index = np.arange(len(values)) + frames
        inside = ((index >= 0) & (index < len(values)))[:, None]
        same = inside & (stretch.take(index, axis=0, mode="clip") == stretch)
        return np.where(same, values.take(index, axis=0, mode="clip"), np.nan)

    whole, part = math.floor(lag), lag % 1
    return (1 - part) * at(whole) + part * at(whole + 1) if part else at(whole)


def _running_mean(values: Floats, frames: float) -> Floats:
    """Exponential, over the past `frames` or so, and skipping gaps."""
    seen, kept = np.isfinite(values), math.exp(-1 / frames)
    total, count = (lfilter([1], [1, -kept], v, axis=0) for v in (np.nan_to_num(values), seen))
    return total / np.maximum(count, 1e-300)
