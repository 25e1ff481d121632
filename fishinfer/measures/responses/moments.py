"""Moments in a recording: what each fish had done until then, and what it did next.

Points and velocities in the horizontal plane are complex numbers, x + iy. The past and the future
of a moment come from different frames of the unsmoothed track. Centred smoothing would put a
response into its own cause, and a shared frame would put the same tracking error into both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.tracks.kinematics.result import Kinematics

Plane: TypeAlias = NDArray[np.complexfloating]
T = TypeVar("T", bound=np.generic)

PAST_STEPS, FUTURE_STEPS = 7, 13
MOST_FOCAL_FISH = 30
_LARGEST_TURN = 90.0  # degrees. The side of a U-turn is mostly chance.
_STEP, _HORIZON = 0.1, 0.4  # s
_SLOW_MEMORIES = (2.0, 15.0, 120.0)  # s
_SLOWEST = 0.3  # body lengths/s: below this a heading is mostly tracking noise
_MOST_MOMENTS = 200_000  # of focal fish in one recording; beyond that they are spaced more widely
_MOST_STATES = 1_000_000  # the same for all the fish of a large school
_SHORTEST_BLOCK, _BLOCKS = 5.0, 120  # s; blocks of time are taken as independent


@dataclass(frozen=True)
class Timing:
    """In frames: the `step` that gives one velocity, and the `gap` between past and future."""

    fps: float
    step: int
    gap: int

    @classmethod
    def of(cls, fps: float) -> Timing:
        # In a slow video the tracking error is small beside a step, and a frame is much to lose.
        return cls(fps, max(1, round(_STEP * fps)), int(fps > 7))

    @property
    def seconds(self) -> float:
        return self.step / self.fps

    @property
    def lag(self) -> float:
        """From the middle of the last step to the middle of the next, in s."""
        return (self.step + self.gap) / self.fps

    @property
    def horizon_steps(self) -> int:
        return max(1, round(_HORIZON / self.seconds))

    @property
    def horizon(self) -> float:
        """The time over which a response is measured, in s."""
        return self.horizon_steps * self.seconds

    @property
    def look_ahead(self) -> float:
        """How long after a moment the neighbour's place counts most for the turn, in s."""
        return self.seconds / 2 + self.horizon / 3


class WallView(NamedTuple):
    """The wall as fish see it.

    Attributes:
        distance: to the nearest wall, in cm.
        angle: exp(iθ) of the heading against that wall's outward normal.
        time: until the fish would reach the wall ahead, in s.
        side: positive if a left turn leads away from the wall ahead.
        turns: (3, ...) likely shapes of the turn that the wall is about to cause.
    """

    distance: Floats
    angle: Plane
    time: Floats
    side: Floats
    turns: Floats


class Depths(NamedTuple):
    """The depth (times, fish), and its rate of change in the steps of `Motion`."""

    depth: Floats
    past: Floats
    future: Floats


@dataclass(frozen=True, eq=False)
class Motion:
    """Every fish at evenly spaced times, in cm and s.

    Attributes:
        position: (times, fish).
        past: (PAST_STEPS, times, fish) velocities, the latest first. Before a break in the track,
            the oldest known one is repeated.
        future: (FUTURE_STEPS, times, fish) velocities, NaN from a break on.
        usual_speed, usual_place: (3, times, fish) means over the last seconds and minutes.
        seen: (times, fish) where the position and the last two steps are known.
        block: (times,) the block of time.
        interval: between times, in s.
    """

    timing: Timing
    arena: Arena
    body_length: float
    position: Plane
    past: Plane
    future: Plane
    usual_speed: Floats
    usual_place: Plane
    depths: Depths | None
    seen: Flags
    block: Integers
    interval: float

    @classmethod
    def of(cls, tracks: Kinematics, blocks: int | None = None) -> Motion:
        """Blocks of time are long enough to be independent, unless their number is given.

        That is for simulations, which are plentiful: their moments are a whole horizon apart.
        """
        timing, (frames, fish) = Timing.of(tracks.fps), tracks.breaks.shape
        most = min(_MOST_MOMENTS / min(fish, MOST_FOCAL_FISH), _MOST_STATES / fish)
        apart = _HORIZON if blocks else 2 * _STEP
        stride = max(round(apart * tracks.fps), math.ceil(frames / most), 1)
        now = np.arange(0, frames, stride)
        path, stretch = _unbroken(tracks), np.cumsum(tracks.breaks, axis=0, dtype=np.int32)
        measured = ~np.isnan(tracks.measured[..., 0])

        def velocity(start: Integers, anchor: Integers) -> Floats:
            return _velocity(path, stretch, start, anchor, timing)

        past = np.array([velocity(now - (k + 1) * timing.step, now) for k in range(PAST_STEPS)])
        seen = measured[now] & ~np.isnan(past[1, ..., 0])
        for k in range(1, PAST_STEPS):
            past[k] = np.where(np.isnan(past[k]), past[k - 1], past[k])
        first = now + timing.gap
        future = np.array([velocity(first + k * timing.step, now) for k in range(FUTURE_STEPS)])
        # A filled gap that spanned the moment would join its past to its future.
        future[:, ~measured[np.minimum(first, frames - 1)]] = np.nan
        interval, solid = stride / tracks.fps, path.shape[2] == 3
        position, memories = _plane(path[now]), np.divide(_SLOW_MEMORIES, interval)
        block = max(_SHORTEST_BLOCK, 10 * timing.horizon, tracks.recording.duration / _BLOCKS)
        return cls(
            timing,
            tracks.arena,
            tracks.body_length,
            position,
            _plane(past),
            _plane(future),
            _trailing_means(np.abs(_plane(past[0])), seen, memories),
            _trailing_means(position, seen, memories),
            Depths(path[now, :, 2], past[..., 2], future[..., 2]) if solid else None,
            seen,
            now * blocks // frames if blocks else (now / tracks.fps // block).astype(int),
            interval,
        )

    @cached_property
    def past_speeds(self) -> Floats:
        """Of the last three steps, (3, times, fish). In 3D they include the vertical."""
        return np.hypot(abs(self.past[:3]), self.depths.past[:3] if self.depths else 0)

    @cached_property
    def wall(self) -> WallView:
        """Of every fish at every time. Only for an arena that has a wall."""
        velocity = np.where(self.seen, self.past[0], 1) + 1e-9
        heading, x, y = velocity / np.abs(velocity), self.position.real, self.position.imag
        wall = self.arena.wall(x, y, self.depths.depth if self.depths else 0.0)
        ahead = self.arena.ahead(x, y, heading.real, heading.imag)
        distance = np.maximum(wall.distance, 0)
        angle = heading * (wall.normal_x - 1j * wall.normal_y)
        # `ahead` looks along the surface, and a bowl is narrower below.
        reach = np.minimum(ahead.distance, (distance + 1e-3) / np.maximum(angle.real, 1e-9))
        time, away = reach / np.abs(velocity), np.tanh(8 * ahead.side)
        close = np.exp(-distance / (2 * self.body_length))
        turns = np.array([away / (1 + time), away / (1 + 4 * time), close * angle.imag])
        return WallView(distance, angle, time, ahead.side, turns)

    def moments(self, fish: Integers) -> Moments:
        """Those at which these fish swam and were tracked through the horizon, fish by fish."""
        usable = self.seen[:, fish] & ~np.isnan(self.future[self.timing.horizon_steps][:, fish])
        usable &= np.abs(self.past[0][:, fish]) > _SLOWEST * self.body_length
        which, time = np.nonzero(usable.T)
        return Moments(self, time, fish[which])


@dataclass(frozen=True, eq=False)
class Moments:
    """Rows of a regression: one fish at one of the times of `motion`. Arrays end in (rows,)."""

    motion: Motion
    time: Integers
    fish: Integers

    def __len__(self) -> int:
        return len(self.time)

    def where(self, chosen: Flags) -> Moments:
        return replace(self, time=self.time[chosen], fish=self.fish[chosen])

    def own(self, values: NDArray[T]) -> NDArray[T]:
        """The focal fish's part of any (..., times, fish) array."""
        return values[..., self.time, self.fish]

    @property
    def seconds(self) -> float:
        """The swimming that the rows stand for, summed over fish."""
        return len(self) * self.motion.interval

    @cached_property
    def block(self) -> Integers:
        return self.motion.block[self.time]

    @cached_property
    def position(self) -> Plane:
        return self.own(self.motion.position)

    @cached_property
    def speed(self) -> Floats:
        """In the horizontal plane."""
        return np.abs(self.own(self.motion.past[0]))

    @cached_property
    def full_speed(self) -> Floats:
        """With the vertical, or fish that dive together would seem to slow down together."""
        return self.own(self.motion.past_speeds[0])

    @cached_property
    def future_speeds(self) -> Floats:
        depths = self.motion.depths
        return np.hypot(abs(self.future), self.own(depths.future) if depths else 0)

    @cached_property
    def typical_speed(self) -> float:
        return float(np.median(self.speed))

    @cached_property
    def heading(self) -> Plane:
        return self.own(self.motion.past[0]) / self.speed

    @cached_property
    def wall(self) -> WallView:
        return WallView._make(map(self.own, self.motion.wall))

    @cached_property
    def future(self) -> Plane:
        return self.own(self.motion.future)

    @cached_property
    def turning(self) -> Floats:
        """Over the horizon, in °/s, positive to the left."""
        timing = self.motion.timing
        return _turn(self.future[0], self.future[timing.horizon_steps]) / timing.horizon

    @cached_property
    def speeding(self) -> Floats:
        """The steady acceleration that gives the mean speed of the horizon, in cm/s².

        It counts from the present speed, since much of an answer to a neighbour's kick is over
        after one step. The tracking error of that speed does no harm, as the speed is a control.
        """
        timing = self.motion.timing
        coming = self.future_speeds[: timing.horizon_steps + 1].mean(axis=0)
        return (coming - self.full_speed) / (timing.lag + timing.horizon / 2)

    def turning_by_step(self) -> Floats:
        """(FUTURE_STEPS − 1, rows) in °/s; NaN once the track has ended."""
        return _turn(self.future[:-1], self.future[1:]) / self.motion.timing.seconds

    def speeding_by_step(self) -> Floats:
        return np.diff(self.future_speeds, axis=0) / self.motion.timing.seconds


def focal_fish(tracks: Kinematics) -> Integers:
    """The fish that answer for a recording: no stimulus, and of a large school an even sample."""
    real = np.flatnonzero([name not in tracks.recording.stimulus for name in tracks.recording.ids])
    return real[:: math.ceil(len(real) / MOST_FOCAL_FISH) or 1]


def _turn(before: Plane, after: Plane) -> Floats:
    return np.clip(np.angle(after * before.conj(), deg=True), -_LARGEST_TURN, _LARGEST_TURN)


def _plane(vectors: Floats) -> Plane:
    return (vectors[..., 0] + 1j * vectors[..., 1]).astype(np.complex64)


def _unbroken(tracks: Kinematics) -> Floats:
    """The measured positions, with straight lines across the gaps."""
    path, frames = tracks.measured.copy(), np.arange(len(tracks.measured))
    for fish in np.flatnonzero(np.isnan(path[..., 0]).any(axis=0)):
        known = ~np.isnan(path[:, fish, 0])
        for line in path[:, fish].T:
            line[~known] = (
                np.interp(frames[~known], frames[known], line[known]) if known.any() else 0
            )
    return path


def _velocity(
    path: Floats, stretch: Integers, start: Integers, anchor: Integers, timing: Timing
) -> NDArray[np.float32]:
    """The least-squares slope over one step, (times, fish, axes), if no break parts it from now."""
    inside = (start >= 0) & (start + timing.step < len(path))
    frames = np.clip(start + np.arange(timing.step + 1)[:, None], 0, len(path) - 1)
    lags = np.arange(timing.step + 1) - timing.step / 2
    weights = timing.fps * lags / (lags @ lags)
    slope = sum(w * np.take(path, at, axis=0) for w, at in zip(weights, frames, strict=True))
    first, last, here = (np.take(stretch, at, axis=0) for at in (frames[0], frames[-1], anchor))
    whole = inside[:, None] & (first == here) & (last == here)
    return np.where(whole[..., None], slope, np.nan).astype(np.float32)


def _trailing_means(values: np.ndarray, seen: Flags, counts: Floats) -> np.ndarray:
    """(counts, times, fish) means of what was seen in each count of times up to now."""
    # In double precision, since the sums run over the whole recording.
    sums = np.cumsum([np.where(seen, values, 0), seen.astype(float)], axis=1)
    means = []
    for back in np.maximum(np.round(counts), 1).astype(int):
        recent = sums.copy()
        recent[:, back:] -= sums[:, :-back]
        means.append(recent[0] / np.maximum(recent[1].real, 1))
    return np.array(means, dtype=values.dtype)
