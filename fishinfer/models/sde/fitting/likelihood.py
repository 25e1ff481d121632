"""The likelihood of the raw positions: a Kalman filter run along every stretch of track.

Whether a frame is scored depends only on the frames before it. Leaving out frames by what
happens in them, such as every bounce off the wall, would bias the rest.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.parallel import on_cores
from fishinfer.models.dataset import Dataset
from fishinfer.models.sde.fitting import kalman
from fishinfer.models.sde.fitting.layout import Layout
from fishinfer.models.sde.fitting.linearise import Setting, bind
from fishinfer.models.sde.fitting.neighbour_motion import neighbour_motion, speed_factors
from fishinfer.models.sde.fitting.problem import Problem, too_short
from fishinfer.models.sde.fitting.scores import Scores, block_seconds
from fishinfer.models.senses import Body

WIDTH = 128  # stretches filtered side by side; fixed, so that no recording compiles again
_LONGEST_STRETCH = 240  # frames
_SETTLING = 0.3  # s that a filter runs after a start before it is scored
_BOUNCE = 0.15  # s that a filter waits, after a wall was near, before it starts again
_VAGUE_HEADING = 0.3  # rad: with a less certain heading, the linearisation is too rough to score
_LOST_HEADING = 0.8


@dataclass(eq=False)
class StretchGroup:
    """Stretches of one dataset: their `rows` and where they `begin` afresh, (frames, WIDTH).

    `substeps` per frame only ever grows, or a fit could cycle between two values of it. For the
    same reason a fit can set `masks` (2, frames, WIDTH) for good: where the filter starts again,
    and where it is trusted.
    """

    dataset: Dataset
    recording: int
    rows: Integers
    begin: Flags
    speed_factors: Floats
    substeps: int = 1
    masks: Flags | None = None


class Filtered(NamedTuple):
    """A group after filtering.

    Attributes:
        log_likelihood: (frames, stretches).
        errors: (frames, directions, stretches) in standard deviations: in x, along, across, down.
        effects: (frames, wanted, stretches) each unknown's pull on the prediction of x, likewise.
        information, score: (wanted, wanted) and (wanted, stretches).
        masks: as the group's.
        heading_variance: (stretches,) the filter's, in rad², summed over the scored frames.
    """

    log_likelihood: Floats
    errors: Floats
    effects: Floats
    information: Floats
    score: Floats
    masks: Flags
    heading_variance: Floats


class Likelihood:
    """The likelihood of a problem's datasets, or of at most `most_frames` spread over them.

    The frames to score are settled by pass number `settle_at`. If they went on following the
    parameters, fish that the model describes badly could drag both along without end.
    """

    def __init__(self, problem: Problem, most_frames: float = math.inf, settle_at: int = 1) -> None:
        self.problem, self._passes_to_go = problem, settle_at
        frames = sum(int(dataset.focal.sum()) for dataset in problem.datasets)
        self.share = min(most_frames / frames, 1.0)
        at_least = 2 if len(problem.datasets) == 1 else 1  # groups, to give two cores work
        self.groups = [
            group
            for number, dataset in enumerate(problem.datasets)
            for group in _groups(dataset, number, self.share, at_least)
        ]

    def __call__(self, layout: Layout, vector: Floats) -> Scores:
        outputs = self.outputs(layout, vector, np.flatnonzero(layout.free))
        self._passes_to_go -= 1
        if self._passes_to_go == 0:
            for group, filtered in zip(self.groups, outputs, strict=True):
                group.masks = filtered.masks
        scale = np.where(layout.logarithmic, layout.values(vector), 1.0)[layout.free]
        counts = [np.isfinite(filtered.log_likelihood).sum(axis=0) for filtered in outputs]
        seconds = sum(n.sum() / b.dataset.fps for n, b in zip(counts, self.groups, strict=True))
        if (frames := np.sum(counts)) < 200:
            raise too_short(self.problem.datasets, seconds / self.share, frames / self.share)

        used = np.concatenate(counts) > 0
        keys, block = np.unique(self._blocks()[used], axis=0, return_inverse=True)
        scores = np.zeros((len(keys), len(scale)))
        np.add.at(
            scores, block, np.hstack([filtered.score for filtered in outputs]).T[used] * scale
        )
        return Scores(
            np.concatenate([filtered.log_likelihood.ravel() for filtered in outputs]),
            sum(filtered.information for filtered in outputs) * np.outer(scale, scale),
            scores,
            np.bincount(block, np.concatenate(counts)[used]).astype(float),
            keys[:, 0],
            float(seconds),
            self.share,
            float(sum(filtered.heading_variance.sum() for filtered in outputs) / frames),
        )

    def outputs(
        self, layout: Layout, vector: Floats, wanted: Integers, detailed: bool = False
    ) -> list[Filtered]:
        """Filter every group. `detailed` keeps the errors, and the effects of the `wanted`."""

        def run(group: StretchGroup) -> Filtered:
            with np.errstate(all="ignore"):  # a lost stretch may overflow before it restarts
                return _filter(group, layout, vector, wanted, self.problem.scales.speed, detailed)

        # On first use, one thread compiles the kernels while another compiles the equations.
        jobs: list[Callable] = [kalman.prepare, *(partial(run, group) for group in self.groups)]
        with threadpool_limits(1):
            return on_cores(operator.call, jobs)[1:]

    def by_row(self, layout: Layout, vector: Floats) -> list[Floats]:
        """By dataset, the log density of each row's position given the past; NaN if unscored."""
        found = [np.full(len(dataset.focal), np.nan) for dataset in self.problem.datasets]
        outputs = self.outputs(layout, vector, np.arange(0))
        for group, filtered in zip(self.groups, outputs, strict=True):
            scored = np.isfinite(filtered.log_likelihood)
            found[group.recording][group.rows[scored]] = filtered.log_likelihood[scored]
        return found

    def _blocks(self) -> Integers:
        """(stretches, 2): the recording and the block of time of every stretch."""
        datasets = self.problem.datasets
        length = block_seconds(
            sum(t.focal.sum() / t.fps / t.tracks.recording.fish for t in datasets)
        )
        starts = [b.rows[len(b.rows) // 2] % b.dataset.frames / b.dataset.fps for b in self.groups]
        recordings = np.repeat([group.recording for group in self.groups], WIDTH)
        return np.c_[recordings, np.concatenate(starts) // length].astype(int)


def _settling(dataset: Dataset) -> int:
    return max(math.ceil(_SETTLING * dataset.fps), 6)


def _groups(dataset: Dataset, number: int, share: float, at_least: int) -> list[StretchGroup]:
    """Cut each fish's tracked frames into stretches, which overlap by the settling time."""
    overlap, focal = _settling(dataset), dataset.focal.reshape(-1, dataset.frames)
    count = max(math.ceil(share * focal.sum() / (WIDTH * _LONGEST_STRETCH)), at_least)
    room = max(count * WIDTH - len(focal), WIDTH // 2)
    length = max(math.ceil(share * focal.sum() / room), 4 * overlap)
    stretches = []
    for fish, flags in enumerate(focal):
        rows = fish * dataset.frames + np.flatnonzero(flags)
        starts = np.arange(0, len(rows) - overlap, length / share).astype(int)
        stretches.append(rows.take(starts[:, None] + np.arange(length + overlap), mode="clip"))
    every = np.concatenate(stretches)
    groups, factors = [], speed_factors(dataset)
    for part in np.array_split(every, math.ceil(len(every) / WIDTH)) if len(every) else ():
        rows = np.pad(part, [(0, WIDTH - len(part)), (0, 0)], constant_values=part[0, 0]).T.copy()
        begin = (np.diff(rows, axis=0, prepend=-2) != 1) | ~dataset.joined[rows]
        groups.append(StretchGroup(dataset, number, rows, begin, factors))
    return groups


def _filter(
    group: StretchGroup,
    layout: Layout,
    vector: Floats,
    wanted: Integers,
    speed: float,
    detailed: bool,
) -> Filtered:
    dataset, rows, structure = group.dataset, group.rows, layout.structure
    rules, tracking_noise = layout.rules(vector), float(layout.values(vector)[0])
    guessed = structure.state.from_body(Body.moving(*np.moveaxis(dataset.motion[rows], 2, 0)))
    noises = structure.family.noise(rules, guessed)
    fastest = max(float(np.quantile(noise.rate, 0.99)) for noise in noises.values())
    needed = min(math.ceil(max(20.0, fastest / 1.3) / dataset.fps), 8)
    substeps = group.substeps = max(group.substeps, needed)
    step, settling = 1 / (dataset.fps * substeps), _settling(dataset)
    margin = 0.15 + 3 * dataset.tracking_noise
    attention = dataset.neighbourhood.attention
    linearise = bind(
        structure, Setting(rules, dataset.arena, attention, step, 1 / dataset.fps, margin)
    )

    def places(names: Sequence[str]) -> Integers:
        return np.array([guessed._fields.index(name) for name in names])

    axes, forced, noisy = map(places, ("xyz"[: structure.dimensions], guessed.forced(), [*noises]))
    guess, spread = np.stack(guessed, axis=1), _first_spread(guessed, noises, speed, tracking_noise)
    measured = np.ascontiguousarray(dataset.measured[rows][..., : len(axes)].transpose(0, 2, 1))
    before, after, informed = neighbour_motion(dataset, group.speed_factors, rows)

    size, count = len(guessed) - len(guessed._field_defaults), len(wanted)
    noisy_count, state = len(structure.noise_parameters), np.zeros((len(guessed), WIDTH))
    mean, memories, sensitivity = (
        state[:size],
        state[size:],
        np.zeros((structure.size, size, WIDTH)),
    )
    covariance = np.zeros((1 + noisy_count, size, size, WIDTH))
    held = (mean, covariance, sensitivity)
    spreading = int((wanted < noisy_count).sum())
    mean_rows, spread_rows = np.zeros((2, count, len(axes), WIDTH))
    kept = len(rows) if detailed else 1
    filtered = Filtered(
        np.full(rows.shape, np.nan),
        np.zeros((kept, len(axes) + 1, WIDTH)),
        np.zeros((kept, count, WIDTH)),
        np.zeros((count, count)),
        np.zeros((count, WIDTH)),
        np.zeros((2, *rows.shape), bool) if group.masks is None else group.masks,
        np.zeros(WIDTH),
    )
    flat, flat_spread = (r.reshape(count, len(axes) * WIDTH) for r in (mean_rows, spread_rows))

    # The guess rounds a bounce off, and so clears the wall before the fish has touched it.
    bouncing = 1 + max(math.ceil(_BOUNCE * dataset.fps), 2)
    age, waiting = np.zeros((2, WIDTH), int)
    kalman.restart(*held, group.begin[0], guess[0], spread)
    for t in range(1, len(rows)):
        lost = group.begin[t].copy()
        for part in range(substeps):
            share = (part + 0.5) / substeps
            others = (1 - share) * before[t - 1] + share * after[t - 1]
            now = linearise(state, covariance[0], others)
            heading_variance, flags = now.heading_variance, now.flags
            if part == 0 and group.masks is None:
                waiting = np.where(flags[1], bouncing, waiting - 1)
                filtered.masks[0, t] = (waiting > 0) | ~(heading_variance < _LOST_HEADING**2)
                filtered.masks[1, t] = flags[0] & (heading_variance < _VAGUE_HEADING**2)
            lost |= filtered.masks[0, t] | flags[2]
            kalman.predict(*held, *now[:4], forced, noisy, wanted, step)
            kalman.widen(covariance, now.second_order, 2 * step / dataset.fps)
            memories += step * now.remembering
        # A lapse leaves its mark in the state for some frames after it ends.
        age = np.where(filtered.masks[1, t], age + 1, np.minimum(age + 1, settling // 2))
        age *= informed[t - 1]
        if detailed:
            ahead = structure.state(*mean).body()
            uncertainty = covariance[0][np.ix_(axes, axes)]
            filtered.errors[t] = _standardised(
                measured[t] - mean[axes], uncertainty, tracking_noise, ahead
            )
        outputs = (filtered.log_likelihood[t], mean_rows, spread_rows, filtered.score)
        kalman.update(
            *held, measured[t], axes, wanted, tracking_noise, age >= settling, lost, *outputs
        )
        kalman.restart(*held, lost, guess[t], spread)
        filtered.heading_variance[:] += np.where(np.isnan(outputs[0]), 0.0, heading_variance)
        age[lost], memories[:, lost] = 0, 0.0
        filtered.effects[min(t, kept - 1)] = mean_rows[:, 0]
        filtered.information[:] += flat @ flat.T
        part_rows = flat_spread[:spreading]
        filtered.information[:spreading, :spreading] += part_rows @ part_rows.T
    return filtered


def _standardised(error: Floats, covariance: Floats, tracking_noise: float, body: Body) -> Floats:
    cos, sin, zero = body.heading_x, body.heading_y, np.zeros(WIDTH)
    directions = [
        [zero + 1, zero, zero],
        [cos, sin, zero],
        [-sin, cos, zero],
        [zero, zero, zero + 1],
    ]
    unit = np.array(directions)[: len(error) + 1, : len(error)]
    variance = np.einsum("dis,ijs,djs->ds", unit, covariance, unit) + tracking_noise**2
    return (unit * error).sum(axis=1) / np.sqrt(np.abs(variance))


def _first_spread(
    guessed: NamedTuple, noises: Mapping, speed: float, tracking_noise: float
) -> Floats:
    """Standard deviations wide enough that the guess is forgotten while the filter settles."""
    spread = dict.fromkeys("xyz", 3 * tracking_noise + 0.01) | {"heading": 0.25}
    for name, noise in noises.items():
        if name != "speed":
            rate = max(float(np.median(noise.rate)), 0.1)
            spread[name] = 1.5 * float(np.median(np.abs(noise.amplitude))) / math.sqrt(2 * rate)
    return np.array([spread.get(name, 0.2 * speed) for name in guessed._fields])
