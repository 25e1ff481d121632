"""The likelihood of the raw positions: a Kalman filter run along every stretch of track.

Whether a frame is scored depends only on the frames before it. Leaving out frames by what
happens in them, such as every bounce off the wall, would bias the rest.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.arrays import Flags, Floats, Integers
from fishinfer.fitting import kalman
from fishinfer.fitting.evidence import Evidence, block_seconds
from fishinfer.fitting.layout import Layout
from fishinfer.fitting.linearise import Setting, bind
from fishinfer.fitting.problem import Problem, too_short
from fishinfer.fitting.tape import Tape
from fishinfer.models.senses import Body
from fishinfer.parallel import usable_cores

WIDTH = 128  # stretches filtered side by side; fixed, so that no recording compiles again
_LONGEST_STRETCH = 240  # frames
_SETTLING = 0.3  # s that a filter runs after a start before it is scored
_BOUNCE = 0.15  # s that a filter waits, after a wall was near, before it starts again
_VAGUE_HEADING = 0.3  # rad: with a less certain heading, the linearisation is too rough to score
_LOST_HEADING = 0.8


@dataclass(eq=False)
class Bundle:
    """Stretches of one tape: their `rows` and where they `begin` afresh, (frames, WIDTH).

    `substeps` per frame only ever grows, or a fit could cycle between two values of it. For the
    same reason a fit can set `gates` (2, frames, WIDTH) for good: where the filter starts again,
    and where it is trusted.
    """

    tape: Tape
    recording: int
    rows: Integers
    begin: Flags
    substeps: int = 1
    gates: Flags | None = None


class Trace(NamedTuple):
    """A bundle after filtering.

    Attributes:
        log_likelihood: (frames, stretches).
        errors: (frames, directions, stretches) in standard deviations: in x, along, across, down.
        effects: (frames, wanted, stretches) each unknown's pull on the prediction of x, likewise.
        information, score: (wanted, wanted) and (wanted, stretches).
        gates: as the bundle's.
    """

    log_likelihood: Floats
    errors: Floats
    effects: Floats
    information: Floats
    score: Floats
    gates: Flags


class Likelihood:
    """The likelihood of a problem's tapes, or of at most `most_frames` spread over them.

    The frames to score are settled by pass number `settle_at`. If they went on following the
    parameters, fish that the model describes badly could drag both along without end.
    """

    def __init__(self, problem: Problem, most_frames: float = math.inf, settle_at: int = 1) -> None:
        self.problem, self._passes_to_go = problem, settle_at
        frames = sum(int(tape.focal.sum()) for tape in problem.tapes)
        self.share = min(most_frames / frames, 1.0)
        at_least = 2 if len(problem.tapes) == 1 else 1  # bundles, to give two cores work
        self.bundles = [
            bundle
            for number, tape in enumerate(problem.tapes)
            for bundle in _bundles(tape, number, self.share, at_least)
        ]

    def __call__(self, layout: Layout, vector: Floats) -> Evidence:
        traces = self.traces(layout, vector, np.flatnonzero(layout.free))
        self._passes_to_go -= 1
        if self._passes_to_go == 0:
            for bundle, trace in zip(self.bundles, traces, strict=True):
                bundle.gates = trace.gates
        scale = np.where(layout.logarithmic, layout.values(vector), 1.0)[layout.free]
        counts = [np.isfinite(trace.log_likelihood).sum(axis=0) for trace in traces]
        seconds = sum(n.sum() / b.tape.fps for n, b in zip(counts, self.bundles, strict=True))
        if (frames := np.sum(counts)) < 200:
            raise too_short(self.problem.tapes, seconds / self.share, frames / self.share)

        used = np.concatenate(counts) > 0
        keys, block = np.unique(self._blocks()[used], axis=0, return_inverse=True)
        scores = np.zeros((len(keys), len(scale)))
        np.add.at(scores, block, np.hstack([trace.score for trace in traces]).T[used] * scale)
        return Evidence(
            np.concatenate([trace.log_likelihood.ravel() for trace in traces]),
            sum(trace.information for trace in traces) * np.outer(scale, scale),
            scores,
            np.bincount(block, np.concatenate(counts)[used]).astype(float),
            keys[:, 0],
            float(seconds),
            self.share,
        )

    def traces(
        self, layout: Layout, vector: Floats, wanted: Integers, detailed: bool = False
    ) -> list[Trace]:
        """Filter every bundle. `detailed` keeps the errors, and the effects of the `wanted`."""

        def run(bundle: Bundle) -> Trace:
            with np.errstate(all="ignore"):  # a lost stretch may overflow before it restarts
                return _filter(bundle, layout, vector, wanted, self.problem.scales.speed, detailed)

        with threadpool_limits(1), ThreadPoolExecutor(usable_cores()) as pool:
            pool.submit(kalman.prepare)  # on first use, while another thread compiles the equations
            return list(pool.map(run, self.bundles))

    def by_row(self, layout: Layout, vector: Floats) -> list[Floats]:
        """For each tape, the log density of each row's position given the past; NaN if unscored."""
        found = [np.full(len(tape.focal), np.nan) for tape in self.problem.tapes]
        traces = self.traces(layout, vector, np.arange(0))
        for bundle, trace in zip(self.bundles, traces, strict=True):
            scored = np.isfinite(trace.log_likelihood)
            found[bundle.recording][bundle.rows[scored]] = trace.log_likelihood[scored]
        return found

    def _blocks(self) -> Integers:
        """(stretches, 2): the recording and the block of time of every stretch."""
        tapes = self.problem.tapes
        length = block_seconds(sum(t.focal.sum() / t.fps / t.tracks.recording.fish for t in tapes))
        starts = [b.rows[len(b.rows) // 2] % b.tape.frames / b.tape.fps for b in self.bundles]
        recordings = np.repeat([bundle.recording for bundle in self.bundles], WIDTH)
        return np.c_[recordings, np.concatenate(starts) // length].astype(int)


def _settling(tape: Tape) -> int:
    return max(math.ceil(_SETTLING * tape.fps), 6)


def _bundles(tape: Tape, number: int, share: float, at_least: int) -> list[Bundle]:
    """Cut each fish's tracked frames into stretches, which overlap by the settling time."""
    overlap, focal = _settling(tape), tape.focal.reshape(-1, tape.frames)
    count = max(math.ceil(share * focal.sum() / (WIDTH * _LONGEST_STRETCH)), at_least)
    room = max(count * WIDTH - len(focal), WIDTH // 2)
    length = max(math.ceil(share * focal.sum() / room), 4 * overlap)
    stretches = []
    for fish, flags in enumerate(focal):
        rows = fish * tape.frames + np.flatnonzero(flags)
        starts = np.arange(0, len(rows) - overlap, length / share).astype(int)
        stretches.append(rows.take(starts[:, None] + np.arange(length + overlap), mode="clip"))
    every = np.concatenate(stretches)
    bundles = []
    for part in np.array_split(every, math.ceil(len(every) / WIDTH)) if len(every) else ():
        rows = np.pad(part, [(0, WIDTH - len(part)), (0, 0)], constant_values=part[0, 0]).T.copy()
        begin = (np.diff(rows, axis=0, prepend=-2) != 1) | ~tape.joined[rows]
        bundles.append(Bundle(tape, number, rows, begin))
    return bundles


def _filter(
    bundle: Bundle, layout: Layout, vector: Floats, wanted: Integers, speed: float, detailed: bool
) -> Trace:
    tape, rows, structure = bundle.tape, bundle.rows, layout.structure
    rules, tracking_noise = layout.rules(vector), float(layout.values(vector)[0])
    guessed = structure.state.from_body(Body.moving(*np.moveaxis(tape.motion[rows], 2, 0)))
    noises = structure.family.noise(rules, guessed)
    fastest = max(float(np.quantile(noise.rate, 0.99)) for noise in noises.values())
    needed = min(math.ceil(max(20.0, fastest / 1.3) / tape.fps), 8)
    substeps = bundle.substeps = max(bundle.substeps, needed)
    step, settling = 1 / (tape.fps * substeps), _settling(tape)
    margin = 0.15 + 3 * tape.tracking_noise
    blind_angle = tape.neighbourhood.blind_angle
    linearise = bind(structure, Setting(rules, tape.arena, blind_angle, step, 1 / tape.fps, margin))

    def places(names: Sequence[str]) -> Integers:
        return np.array([guessed._fields.index(name) for name in names])

    axes, forced, noisy = map(places, ("xyz"[: structure.dimensions], guessed.forced(), [*noises]))
    guess, spread = np.stack(guessed, axis=1), _first_spread(guessed, noises, speed, tracking_noise)
    measured = np.ascontiguousarray(tape.measured[rows][..., : len(axes)].transpose(0, 2, 1))
    before, after, informed = _neighbours(tape, rows)

    size, count, noisy_count = len(guessed), len(wanted), len(structure.noise_parameters)
    mean, sensitivity = np.zeros((size, WIDTH)), np.zeros((structure.size, size, WIDTH))
    covariance = np.zeros((1 + noisy_count, size, size, WIDTH))
    held = (mean, covariance, sensitivity)
    spreading = int((wanted < noisy_count).sum())
    mean_rows, spread_rows = np.zeros((2, count, len(axes), WIDTH))
    kept = len(rows) if detailed else 1
    trace = Trace(
        np.full(rows.shape, np.nan),
        np.zeros((kept, len(axes) + 1, WIDTH)),
        np.zeros((kept, count, WIDTH)),
        np.zeros((count, count)),
        np.zeros((count, WIDTH)),
        np.zeros((2, *rows.shape), bool) if bundle.gates is None else bundle.gates,
    )
    flat, flat_spread = (r.reshape(count, len(axes) * WIDTH) for r in (mean_rows, spread_rows))

    # The guess rounds a bounce off, and so clears the wall before the fish has touched it.
    bouncing = 1 + max(math.ceil(_BOUNCE * tape.fps), 2)
    age, waiting = np.zeros((2, WIDTH), int)
    kalman.restart(*held, bundle.begin[0], guess[0], spread)
    for t in range(1, len(rows)):
        lost = bundle.begin[t].copy()
        for part in range(substeps):
            share = (part + 0.5) / substeps
            others = (1 - share) * before[t - 1] + share * after[t - 1]
            *equations, bend, doubt, flags = map(np.asarray, linearise(mean, covariance[0], others))
            if part == 0 and bundle.gates is None:
                waiting = np.where(flags[1], bouncing, waiting - 1)
                trace.gates[0, t] = (waiting > 0) | ~(doubt < _LOST_HEADING**2)
                trace.gates[1, t] = flags[0] & (doubt < _VAGUE_HEADING**2)
            lost |= trace.gates[0, t] | flags[2]
            change, jacobian, push, noise = equations
            kalman.predict(*held, change, jacobian, push, noise, forced, noisy, wanted, step)
            kalman.widen(covariance, bend, 2 * step / tape.fps)
        # A lapse leaves its trace in the state for some frames after it ends.
        age = np.where(trace.gates[1, t], age + 1, np.minimum(age + 1, settling // 2))
        age *= informed[t - 1]
        now = min(t, kept - 1)
        if detailed:
            ahead = structure.state(*mean).body()
            uncertainty = covariance[0][np.ix_(axes, axes)]
            trace.errors[t] = _standardised(
                measured[t] - mean[axes], uncertainty, tracking_noise, ahead
            )
        outputs = (trace.log_likelihood[t], mean_rows, spread_rows, trace.score)
        kalman.update(
            *held, measured[t], axes, wanted, tracking_noise, age >= settling, lost, *outputs
        )
        kalman.restart(*held, lost, guess[t], spread)
        age[lost] = 0
        trace.effects[now] = mean_rows[:, 0]
        trace.information[:] += flat @ flat.T
        part_rows = flat_spread[:spreading]
        trace.information[:spreading, :spreading] += part_rows @ part_rows.T
    return trace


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


def _neighbours(tape: Tape, rows: Integers) -> tuple[Floats, Floats, Flags]:
    """The neighbours' motion and presence (frames, 7, slots, WIDTH) in each frame and the next."""
    found = tape.neighbours[rows].transpose(0, 2, 1)
    following = np.minimum(found + 1, len(tape.joined) - 1)
    present = (found >= 0) & tape.joined[following]
    ends = np.zeros((2, len(rows), 7, *found.shape[1:]))
    for end, index in zip(ends, (found, following), strict=True):
        end[:, :6] = np.where(present[:, None], np.moveaxis(tape.motion[index], 3, 1), 0.0)
        end[:, 6] = present
    # Central differences reach a frame further ahead, where a neighbour has already answered the
    # turn that is to be predicted. The chord of this one step does not.
    chord = (ends[1, :, :3] - ends[0, :, :3]) * tape.fps
    ends[:, :, 3:6] += chord - ends[:, :, 3:6].mean(axis=0)
    return ends[0], ends[1], tape.informed[rows] & (present == (found >= 0)).all(axis=1)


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
