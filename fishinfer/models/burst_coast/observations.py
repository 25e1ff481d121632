"""What real fish sensed and did, at each kick and in each frame in which they could have kicked.

Every cue comes from frames up to its own. Centred smoothing would leak a kick into its causes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import jax
from fishinfer.models.burst_coast.cues import MEMORY, SHARP_TURN, Cues, Memory
from fishinfer.models.burst_coast.form import Form, Outcomes
from fishinfer.models.dataset import Dataset
from fishinfer.models.estimate import FitData
from fishinfer.tracks.kicks import Kicks, find_kicks
from fishinfer.tracks.kicks.detection import planar
from fishinfer.tracks.kicks.shape import Complexes

_CHORD = 0.067  # s of the past from which a velocity is taken
_HELD = 0.35  # s for which a neighbour that the tracker lost is taken to swim on
_LONGEST_RUN = 10.0  # s without a sharp turn, past which a function of that time is flat
_GLIDES_PER_KICK = 2  # frames without a kick that are sampled for each with one
_MOST_KICKS, _MOST_SIGHTINGS = 60_000, 240_000  # the latter are kicks times neighbours
_BLOCKS, _SHORTEST_BLOCK = 120, 5.0  # s
_SCAN = 0.03 * np.arange(1, 51)  # rad: further turns that are tried against the wall


@dataclass(frozen=True, eq=False)
class Observed:
    """One recording. As in its `Dataset`, row `fish · frames + frame` is one fish in one frame.

    Attributes:
        dataset: with motion from the past alone.
        memory: (rows,) each; the age is NaN until a kick has been seen since the last gap.
        kick_rows: (kicks,) the row in which each starts.
    """

    kicks: Kicks
    dataset: Dataset
    memory: Memory
    kick_rows: Integers

    @classmethod
    def of(cls, kicks: Kicks, neighbourhood: Neighbourhood) -> Observed:
        tracks = kicks.tracks
        path = planar(tracks) - complex(*(tracks.arena.centre or (0, 0)))
        velocity = _past_velocity(path, kicks)
        moving, (frames, fish) = np.isfinite(velocity), path.shape
        last = _latest(moving)
        since = (np.arange(frames)[:, None] - last) / tracks.fps
        held = np.where(since <= _HELD, np.take_along_axis(velocity, last, 0), np.nan)
        place = np.take_along_axis(path, last, 0) + held * since
        zero = 0 * place.real
        motion = np.stack([place.real, place.imag, zero, held.real, held.imag, zero], -1)
        informed = np.isnan(zero).sum(axis=1) <= (fish - 1) / 5
        dataset = Dataset(
            tracks,
            tracks.tracking_noise,
            tracks.arena.to_tank(tracks.measured).swapaxes(0, 1).reshape(path.size, -1),
            motion.swapaxes(0, 1).reshape(-1, 6),
            moving.T.ravel(),
            (np.isfinite(path + np.roll(path, 1, 0)) & ~tracks.breaks).T.ravel(),
            neighbourhood,
            np.empty((path.size, 0), int),
            np.tile(informed, fish),
        ).with_neighbourhood(neighbourhood)
        memory = Memory(*(values.T.ravel() for values in _memory(kicks, np.abs(velocity))))
        return cls(kicks, dataset, memory, kicks.fish * frames + kicks.frame)

    def cues(self, rows: Integers, dataset: Dataset | None = None) -> Cues:
        senses = (dataset or self.dataset).senses(rows)
        return Cues.of(senses, Memory(*(values[rows] for values in self.memory)))

    def at_kicks(self, chosen: Integers) -> Cues:
        """With each kick's turn, and its own, more precise, velocity before."""
        motion, before, rows = self.dataset.motion.copy(), self.kicks.before, self.kick_rows
        motion[rows, 3], motion[rows, 4] = before.real, before.imag
        cues = self.cues(rows[chosen], replace(self.dataset, motion=motion))
        typical = np.nanmedian(np.r_[self.kicks.duration, 0.5])
        return cues._replace(turn=self.kicks.turn[chosen], age=np.nan_to_num(cues.age, nan=typical))


class Sample(NamedTuple):
    """Rows along the last axis of everything.

    Attributes:
        weight: how many rows each stands for.
        block: a label for a stretch of time, long enough to be nearly independent of the others.
        recording: its place among the recordings.
    """

    cues: Cues
    outcomes: Outcomes
    weight: Floats
    block: Integers
    recording: Integers

    def take(self, rows: Flags | Integers) -> Sample:
        return jax.tree.map(lambda values: values[..., rows], self)


@dataclass(frozen=True, eq=False)
class Samples:
    """What the three decisions are fitted to.

    Attributes:
        seconds: the swimming that they cover, summed over fish.
        wall_margin, clearance: how near the wall kicks end, and how near the wall ahead, in cm.
    """

    frames: Sample
    turns: Sample
    kicks: Sample
    seconds: float
    wall_margin: float
    clearance: float


def observed_in(data: FitData) -> list[Observed]:
    """One for each recording. Its kicks and its neighbours are worked out only once."""
    found = []
    for tracks in data.recordings:
        one = data.prepared.get((Observed, tracks)) or Observed.of(
            find_kicks(tracks), data.neighbourhood
        )
        if one.dataset.neighbourhood != data.neighbourhood:
            one = replace(one, dataset=one.dataset.with_neighbourhood(data.neighbourhood))
        data.prepared[Observed, tracks] = one
        found.append(one)
    return found


def samples_of(data: FitData, form: Form, most_frames: float) -> Samples:
    recordings = observed_in(data)
    scored = [
        (data.explained(one.kicks.tracks) & one.kicks.watched).T.ravel()
        & (one.dataset.focal & one.dataset.informed)
        for one in recordings
    ]
    pairs = list(zip(recordings, scored, strict=True))
    frames = sum(int(rows.sum()) for rows in scored)
    kicks = sum(int(rows[one.kick_rows].sum()) for one, rows in pairs)
    slots = max(one.dataset.neighbours.shape[1] for one in recordings)
    most_kicks = min(_MOST_KICKS, _MOST_SIGHTINGS / slots)
    share = min(1.0, most_frames / max(frames, 1), most_kicks / max(kicks, 1))
    glides = min(1.0, _GLIDES_PER_KICK * max(kicks, 2000) / max(frames, 1))
    block = max(sum(t.recording.duration for t in data.recordings) / _BLOCKS, _SHORTEST_BLOCK)
    random, seconds, of_frames, of_kicks, ends = np.random.default_rng(0), 0.0, [], [], []
    for place, (one, usable) in enumerate(pairs):
        usable = usable & (random.random(len(usable)) < share)
        kicked, timed = np.zeros(len(usable)), usable & np.isfinite(one.memory.age)
        kicked[one.kick_rows] = 1
        rows = np.flatnonzero(timed & ((kicked > 0) | (random.random(len(usable)) < glides)))
        part = _sample(one, form.seen(one.cues(rows)), rows, block, place)
        weight = np.where(kicked[rows] > 0, 1.0, 1 / glides)
        outcomes = part.outcomes._replace(kicked=kicked[rows])
        of_frames.append(part._replace(outcomes=outcomes, weight=weight))
        seconds += timed.sum() / one.dataset.fps

        chosen = np.flatnonzero(usable[one.kick_rows])
        part = _sample(one, form.seen(one.at_kicks(chosen)), one.kick_rows[chosen], block, place)
        after, start = one.kicks.after[chosen], one.dataset.motion[one.kick_rows[chosen]]
        of_kicks.append(part._replace(outcomes=part.outcomes._replace(new_speed=np.abs(after))))
        ends.append(_Ends(one.dataset.arena, start, np.angle(after), one.kicks.length[chosen]))
    limits = _nearest_ends(ends)
    turns = of_kicks
    if form.plans_ahead:
        turns = [_within_walls(*each, limits) for each in zip(of_kicks, ends, strict=True)]
    return Samples(_joined(of_frames), _joined(turns), _joined(of_kicks), float(seconds), *limits)


def _sample(one: Observed, cues: Cues, rows: Integers, block: float, place: int) -> Sample:
    ones, fps = np.ones(len(rows)), one.dataset.fps
    blocks = (rows % one.dataset.frames / fps // block).astype(int) + place * (_BLOCKS + 1)
    outcomes = Outcomes(ones, ones / fps, ones, np.pi * ones, np.pi * ones)
    return Sample(cues, outcomes, ones, blocks, np.full(len(rows), place))


def _joined(parts: Sequence[Sample]) -> Sample:
    def join(*arrays: Floats) -> Floats:
        if arrays[0].ndim == 2:  # groups of different sizes, whose spare neighbours weigh nothing
            slots = max(map(len, arrays))
            arrays = tuple(np.pad(a, [(0, slots - len(a)), (0, 0)]) for a in arrays)
        return np.concatenate(arrays, axis=-1)

    return jax.tree.map(join, *parts)


class _Ends(NamedTuple):
    """Kicks as straight lines from the first two columns of `start`."""

    arena: Arena
    start: Floats
    heading: Floats
    length: Floats

    def room(self, turn: float = 0.0) -> Floats:
        """(2, kicks) from each end to the nearest wall and the wall ahead, had it turned more."""
        (x, y), cos, sin = (
            self.start.T[:2],
            np.cos(self.heading + turn),
            np.sin(self.heading + turn),
        )
        nearest = self.arena.wall(x + self.length * cos, y + self.length * sin).distance
        return np.array([nearest, self.arena.ahead(x, y, cos, sin).distance - self.length])


def _nearest_ends(ends: Sequence[_Ends]) -> tuple[float, float]:
    room = np.hstack([np.empty((2, 0)), *(each.room() for each in ends if each.arena.has_wall)])
    room = room[:, np.isfinite(room[0])]
    if not room.size:
        return 0.0, 0.0
    return max(float(np.quantile(room[0], 0.01)), 0.0), max(float(np.quantile(room[1], 0.02)), 0.0)


def _within_walls(kicks: Sample, ends: _Ends, limits: tuple[float, float]) -> Sample:
    """The kicks that ended outside both limits, with the turns that would have done so too."""
    if not ends.arena.has_wall:
        return kicks

    def spare(turn: float) -> Floats:
        return (ends.room(turn) - np.c_[list(limits)]).min(axis=0)

    inside, sides = spare(0.0), []
    for side in (-1, 1):
        room, last = np.full(len(inside), np.pi), inside
        for turn in _SCAN:
            now = spare(side * turn)
            crossing = turn + _SCAN[0] * now / np.maximum(last - now, 1e-12)
            room, last = np.where((now < 0) & (room == np.pi), crossing, room), now
        sides.append(room)
    outcomes = kicks.outcomes._replace(room_right=sides[0], room_left=sides[1])
    return kicks._replace(outcomes=outcomes).take(inside > 0)


def _past_velocity(path: Complexes, kicks: Kicks) -> Complexes:
    """(frames, fish) at the end of a short chord, were it a glide."""
    tracks = kicks.tracks
    lag = max(round(_CHORD * tracks.fps), 1)
    velocity = np.full(path.shape, np.nan, complex)
    velocity[lag:] = (path[lag:] - path[:-lag]) * (-1 / kicks.shape.coasted(-lag / tracks.fps))
    for back in range(lag):
        velocity[np.roll(tracks.breaks, back, axis=0)] = np.nan
    return velocity


def _latest(flags: Flags) -> Integers:
    """(frames, fish) the last frame so far in which a flag was set, or 0."""
    return np.maximum.accumulate(np.arange(len(flags))[:, None] * flags, axis=0)


def _memory(kicks: Kicks, speed: Floats) -> Memory:
    fps, turns, kicked = kicks.tracks.fps, np.zeros(speed.shape), np.zeros(speed.shape, bool)
    after = np.minimum(kicks.frame + 1, len(speed) - 1), kicks.fish
    kicked[after], turns[after] = True, kicks.turn
    last = _latest(kicked)
    known = last > _latest(~kicks.watched)
    age = np.where(known, (np.arange(len(speed))[:, None] + 1 - last) / fps, np.nan)
    fading = [1, -math.exp(-1 / (fps * MEMORY))]
    total, count = lfilter([1], fading, [np.nan_to_num(speed), np.isfinite(speed)], axis=1)
    run_time = (np.arange(len(speed))[:, None] + 1 - _latest(np.abs(turns) >= SHARP_TURN)) / fps
    last_turn = known * np.take_along_axis(turns, last, 0)
    return Memory(age, last_turn, total / (count + 1e-30), np.minimum(run_time, _LONGEST_RUN))
