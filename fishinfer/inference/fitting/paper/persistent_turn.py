"""Non-linear least squares on the turn rate (Gautrais et al. 2012).

ω(t + Δt) = e^(−Δt/τ) ω(t) + (1 − e^(−Δt/τ)) ω*(t) + ε,    τ = xi/v
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fishinfer.core import progress
from fishinfer.core.arrays import Flags, Floats
from fishinfer.inference.fitting.paper.intervals import Spread, bias_note, interval, parameter_table
from fishinfer.inference.fitting.paper.sample import (
    Sample,
    by_frame,
    by_row,
    require_enough,
    share_of,
    with_motion,
)
from fishinfer.inference.fitting.paper.steps import Forecast, forecast
from fishinfer.models.dataset import Dataset
from fishinfer.models.fit import Fit, TermTest
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.penalties import invert
from fishinfer.models.sde.fitting.problem import Problem
from fishinfer.models.sde.fitting.tables import FUNCTION_COLUMNS
from fishinfer.models.sde.persistent_turn import FAMILY
from fishinfer.models.sde.states import Steered
from fishinfer.tracks.kinematics.smoothing import spans_break
from fishinfer.tracks.kinematics.turning import circumcircle_turn_rate

RATE = 12.0  # Hz; the paper kept every second frame of its video
_MOST_PAIRS = 8_000_000  # frames × neighbours of a fish, which bounds the memory
_STRENGTHS = {"k_wall": "wall", "k_p": "attraction", "k_v": "alignment"}
_MEMORIES = (0.1, 1000.0)  # the shortest and longest τ that can be told apart, in steps
_SHORTEST_XI = next(p.lower for p in FAMILY.parameters if p.name == "xi")
_NO_MEMORY = (
    "The measured turn rate has almost no memory from one sample to the next, so xi and sigma "
    "reflect tracking noise or sudden kicks, and not a persistent turn."
)


class _Turning(NamedTuple):
    """A dataset sampled at `stride`, with (rows, 3): ω now, ω a step later, the mean speed."""

    dataset: Dataset
    stride: int
    values: Floats


def fit(problem: Problem, most_frames: float) -> Fit:
    layout, family = problem.layout, problem.layout.structure.family
    turnings = [_turning(dataset) for dataset in problem.datasets]
    slots = max(dataset.neighbours.shape[1] for dataset in problem.datasets)
    datasets = share_of([each.dataset for each in turnings], min(most_frames, _MOST_PAIRS / slots))
    sample = Sample.of(datasets, [each.stride for each in turnings])
    require_enough(problem, sample.seconds, "tracks with no missing frame, away from the wall")
    now, later, speed = sample.take([each.values for each in turnings]).T
    senses, steps = sample.senses(), sample.intervals
    fish = Steered.from_body(senses.body)._replace(speed=speed, turn_rate=now)

    start = layout.model(layout.start).with_settings(
        {"speed": problem.fixed.get("speed", speed.mean()), "speed_wander": 0.0}
    )
    names = [name for name in ("xi", *_STRENGTHS) if layout.free[layout.structure.index[name]]]

    def rules(values: Floats) -> Rules:
        return family.rules(start, {"sigma": 1.0, **dict(zip(names, values, strict=True))})

    def ahead(values: Floats) -> Forecast:
        return forecast(family, "turn_rate", rules(values), fish, senses, steps)

    stride_length = float((speed * steps).mean())
    with progress.task("Fitting the persistent-turn model by least squares", 1) as advance:
        values, slopes, at_bound, converged = _solve(names, ahead, later, stride_length)
        advance(1)
    expected = ahead(values)
    errors = later - expected.mean
    influence = sample.by_block(slopes * errors[:, None])
    influence = influence @ invert(slopes.T @ slopes + 1e-200 * np.eye(len(names)))
    sigma, on_sigma = _sigma(sample, errors, ahead, values, influence)
    spread = Spread.of(np.c_[influence, on_sigma], sample.recordings)

    estimates = np.append(values, sigma)
    found = map(interval, estimates, spread.half_widths, [*at_bound, False])
    rows = dict(zip([*names, "sigma"], found, strict=True))
    model = start.with_settings({n: row[0] for n, row in rows.items() if n not in problem.fixed})
    forces = {
        name: family.term_force(_STRENGTHS[name], model, senses._replace(body=fish.body()))[1]
        for name in names
        if name in _STRENGTHS
    }
    p_values = dict(zip(rows, spread.p_values(estimates), strict=True))
    cause = (
        "a turn rate taken from three positions is an average over two steps, and holds their "
        "tracking noise"
    )
    blurred = [_NO_MEMORY] * bool(model.parameters["xi"] < stride_length / 3)
    return Fit(
        model=model,
        method="paper",
        converged=converged,
        parameters=parameter_table(problem, rows),
        functions=pd.DataFrame(columns=FUNCTION_COLUMNS),
        seconds=sample.seconds,
        terms=tuple(
            TermTest(_STRENGTHS[name], float(p_values[name]), float(np.sqrt((force**2).mean())))
            for name, force in forces.items()
        ),
        residuals=sample.residuals(
            {"across": errors / expected.deviation / (model.parameters["sigma"] or sigma)},
            {_STRENGTHS[n]: (force, speed * errors / expected.gain) for n, force in forces.items()},
        ),
        notes=(bias_note("Gautrais et al. (2012)", cause), *blurred, *spread.notes()),
    )


def _turning(dataset: Dataset) -> _Turning:
    stride = max(round(dataset.fps / RATE), 1)
    rate, points = dataset.fps / stride, by_frame(dataset, dataset.measured)[::stride, :, :2]
    unbroken = ~spans_break(dataset.tracks.breaks, stride)[::stride]
    velocity = np.full(points.shape, np.nan)
    velocity[1:-1] = (points[2:] - points[:-2]) * rate / 2
    velocity[~unbroken] = np.nan
    turn_rate = circumcircle_turn_rate(points, np.ones(unbroken.shape), rate, 0.0)
    turn_rate[~unbroken] = np.nan
    chords = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=2) * rate
    known = np.isfinite(turn_rate)
    speed = np.where(known, chords, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)

    def every_frame(values: Floats) -> Floats:
        return np.repeat(values, stride, axis=0)[: dataset.frames]

    seen = with_motion(dataset, every_frame(points), every_frame(velocity))
    columns = np.broadcast_arrays(turn_rate, np.roll(turn_rate, -1, axis=0), speed)
    values = by_row(every_frame(np.stack(columns, axis=2)))
    x, y, _, vx, vy, _ = seen.motion.T
    length = np.maximum(np.hypot(vx, vy), 1e-12)
    # ω* is taken as constant over a step, which it is not for a fish about to touch the wall.
    clear = dataset.arena.ahead(x, y, vx / length, vy / length)[0] > 2 * values[:, 2] / rate
    usable = np.isfinite(values).all(axis=1) & (values[:, 2] > 0) & clear
    return _Turning(seen.only(usable), stride, values)


def _solve(
    names: list[str], ahead: Callable[[Floats], Forecast], later: Floats, stride_length: float
) -> tuple[Floats, Floats, Flags, bool]:
    """The estimates, the prediction's slopes, which estimates are at a limit, and success."""
    if not names:
        return np.empty(0), np.empty((len(later), 0)), np.empty(0, bool), True
    is_xi = np.array(names) == "xi"
    lower = np.where(is_xi, max(_MEMORIES[0] * stride_length, _SHORTEST_XI), -np.inf)
    upper = np.where(is_xi, _MEMORIES[1] * max(stride_length, _SHORTEST_XI), np.inf)
    found = least_squares(
        lambda values: ahead(values).mean - later,
        np.where(is_xi, max(stride_length, 2 * _SHORTEST_XI), 0.0),
        bounds=(lower, upper),
        x_scale="jac",
        max_nfev=60,
    )
    at_bound = is_xi & ((found.x < 1.1 * lower) | (found.x > upper / 1.1))
    return found.x, found.jac, at_bound, bool(found.success)


def _sigma(
    sample: Sample,
    errors: Floats,
    ahead: Callable[[Floats], Forecast],
    values: Floats,
    influence: Floats,
) -> tuple[float, Floats]:
    """Sigma from the variance of the residuals, and each block's influence on it."""
    unit = ahead(values).deviation ** 2
    variance = (errors**2).sum() / unit.sum()
    direct = sample.by_block((errors**2 - variance * unit)[:, None])[:, 0] / unit.sum() / variance
    nudges = 1e-6 * (np.abs(values) + 1e-3)
    through_xi = [
        np.log((ahead(values + nudge).deviation ** 2).sum() / unit.sum()) / nudge.sum()
        for nudge in np.diag(nudges)
    ]
    sigma = float(np.sqrt(variance))
    return sigma, sigma / 2 * (direct - influence @ np.array(through_xi))
