"""Each fish's own eight parameters, from smoothed speed and turn rate (Zienkiewicz et al. 2018)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core import progress
from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import percent
from fishinfer.inference.fitting.paper.intervals import (
    Row,
    Spread,
    bias_note,
    interval,
    parameter_table,
    unknown,
)
from fishinfer.inference.fitting.paper.multistart import (
    NAMES,
    Box,
    StepLikelihood,
    Steps,
    forecasts,
)
from fishinfer.inference.fitting.paper.sample import (
    Sample,
    bridged,
    by_frame,
    by_row,
    require_enough,
    share_of,
)
from fishinfer.models.dataset import Dataset
from fishinfer.models.fit import Fit, Residuals
from fishinfer.models.model import Model
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.penalties import invert
from fishinfer.models.sde.fitting.problem import SHORTEST, Problem
from fishinfer.models.sde.fitting.tables import FUNCTION_COLUMNS
from fishinfer.models.sde.speed_turn import FAMILY
from fishinfer.tracks.kinematics.smoothing import Smoother
from fishinfer.tracks.kinematics.turning import circumcircle_turn_rate

# Windows are in the paper's frames, and last as long at any other frame rate.
WINDOW, WINDOWS, _PAPER_FPS = 29, range(5, 60, 2), 30.0
_SPEEDS, _FASTEST_TURN, _CLEARANCE = (0.2, 10.0), 20.0, 3.0  # BL/s, rad/s, BL
_UPPER = np.array([10, 20, 10, 10, 50, 1, 50, 1.0])  # in the order of NAMES; the first two in BL
_OF_WALL = np.isin(NAMES, ("alpha_wall", "beta_wall"))
_SWEEP_FRAMES, _SWEEP_SECONDS = 60_000, 120.0  # in all, but at least this long of each fish
_SWEEP_COLUMNS = ["frames", "seconds", "name", "mean", "sd", "unit", "fish", "fish_minutes"]
_SMALLEST = 1e-4  # stands for the paper's lower bound of 0, where 0 itself cannot be used
_DRAWS = 2000
_SOCIAL = [p for p in FAMILY.parameters if set(p.terms) & set(FAMILY.social_terms)]
_NOT_FITTED = "not estimated: the recipe does not fit interactions"


@dataclass(frozen=True, eq=False)
class _Individual:
    """One fish's maximum. `points` are its places in the sample."""

    recording: int
    fish: int
    points: np.ndarray
    values: Floats
    converged: bool
    influence: Floats  # (blocks + parameters, parameters); the last rows stand for the bounds


def fit(problem: Problem, most_frames: float) -> Fit:
    model, box = _first_model(problem), _box(problem)
    rules, datasets = FAMILY.rules(model), share_of(problem.datasets, most_frames)
    sample, steps = _sample(problem, datasets)
    fish = list(_individuals(sample, steps, rules, box))
    values = np.array([each.values for each in fish])
    estimates, spread = _nominal(values), _spread(fish, sample, box)
    at_bound = np.mean([box.touched(each.values) for each in fish], axis=0) >= 0.5
    found = zip(NAMES, map(interval, estimates, spread.half_widths, at_bound), strict=True)
    rows: dict[str, Row] = {name: row for (name, row), f in zip(found, box.free, strict=True) if f}
    model = model.with_settings({name: row[0] for name, row in rows.items()})
    return Fit(
        model=model,
        method="paper",
        converged=all(each.converged for each in fish),
        parameters=parameter_table(problem, rows | {p.name: unknown(_NOT_FITTED) for p in _SOCIAL}),
        functions=pd.DataFrame(columns=FUNCTION_COLUMNS),
        seconds=sample.seconds,
        residuals=_residuals(sample, steps, rules, fish),
        tables={"individuals": _table(sample, fish, box)},
        notes=(*_notes(problem, datasets, sample, len(fish)), *spread.notes()),
    )


def window_sweep(problem: Problem, most_frames: float, result: Fit) -> pd.DataFrame:
    """The mean and standard deviation over fish of each estimate, by smoothing window."""
    rules, box = FAMILY.rules(_first_model(problem)), _box(problem)
    frames = sum(len(dataset.focal) for dataset in problem.datasets)
    parts = [
        _middle(dataset, min(most_frames, _SWEEP_FRAMES) / frames) for dataset in problem.datasets
    ]
    windows = {tuple(_smoother(w, t).half_width for t in parts): w for w in reversed(WINDOWS)}
    start = np.array([result.model.parameters[name] for name in NAMES])
    latest: dict[tuple[int, int], Floats] = {}
    rows, units = [], {p.name: p.unit for p in FAMILY.parameters}
    for window in progress.track(list(windows.values()), "Trying other smoothing windows"):
        found, minutes = [], 0.0
        for k, dataset in enumerate(parts):
            steps, usable = _steps(dataset, window)
            for fish, own in enumerate(_by_fish(dataset, usable)):
                if len(own) >= SHORTEST * dataset.fps:
                    likelihood = StepLikelihood(steps.at(own), rules, box)
                    latest[k, fish] = likelihood.polish(latest.get((k, fish), start))
                    found.append(latest[k, fish])
                    minutes += len(own) / dataset.fps / 60
        width = 2 * _smoother(window, parts[0]).half_width + 1
        each = pd.DataFrame(found, columns=NAMES).loc[:, box.free]
        lasting = width / parts[0].fps
        rows += [
            (width, lasting, name, own.mean(), own.std(), units[name], len(own), minutes)
            for name, own in each.items()
        ]
    table = pd.DataFrame(rows, columns=_SWEEP_COLUMNS)
    return table.sort_values("frames", kind="stable", ignore_index=True)


def _smoother(window: int, dataset: Dataset) -> Smoother:
    return Smoother("savgol", window / _PAPER_FPS, dataset.fps)


def _steps(dataset: Dataset, window: int) -> tuple[Steps, Flags]:
    """The step from every row, and which of them the paper keeps."""
    body = dataset.tracks.body_length
    position, velocity, _ = _smoother(window, dataset).smooth(
        bridged(dataset)[..., :2], dataset.tracks.breaks
    )
    speed = np.hypot(*np.moveaxis(velocity, 2, 0))
    turn_rate = circumcircle_turn_rate(position, speed, dataset.fps, _SPEEDS[0] * body)
    heading = by_row(velocity / np.maximum(speed, 1e-12)[..., None])
    ahead, side = dataset.arena.ahead(*by_row(position).T, *heading.T)
    speed, turn_rate = by_row(speed), by_row(turn_rate)
    sound = (_SPEEDS[0] * body < speed) & (speed < _SPEEDS[1] * body)
    sound &= np.abs(turn_rate) < _FASTEST_TURN
    later = np.roll([speed, turn_rate], -1, axis=1)
    steps = Steps(speed, later[0], turn_rate, later[1], ahead, side, 0 * speed + 1 / dataset.fps)
    return steps, dataset.focal & sound & np.roll(sound, -1) & (ahead >= _CLEARANCE * body)


def _by_fish(dataset: Dataset, flags: Flags) -> list[np.ndarray]:
    return [
        k * dataset.frames + np.flatnonzero(own) for k, own in enumerate(by_frame(dataset, flags).T)
    ]


def _sample(problem: Problem, datasets: Sequence[Dataset]) -> tuple[Sample, Steps]:
    """The steps of the fish that have enough of them."""
    kept, steps, longest = [], [], 0.0
    for dataset in datasets:
        own, usable = _steps(dataset, WINDOW)
        seconds = by_frame(dataset, usable).sum(axis=0) / dataset.fps
        usable &= np.repeat(seconds >= SHORTEST, dataset.frames)
        kept.append(replace(dataset, focal=usable, informed=usable))
        steps.append(own)
        longest = max(longest, seconds.max())
    needs = "one fish at 0.2 to 10 body lengths/s, with 3 body lengths of water ahead"
    require_enough(problem, longest, f"{needs} (check --body-length)")
    sample = Sample.of(kept, [1] * len(kept))
    return sample, Steps(*map(sample.take, zip(*steps, strict=True)))


def _middle(dataset: Dataset, share: float) -> Dataset:
    """A stretch of a dataset around the middle of its usable swimming, without its neighbours."""
    length = min(round(max(share * dataset.frames, _SWEEP_SECONDS * dataset.fps)), dataset.frames)
    used = by_frame(dataset, dataset.focal).sum(axis=1).cumsum()
    start = int(
        np.clip(np.searchsorted(used, used[-1] / 2) - length // 2, 0, dataset.frames - length)
    )
    cut: dict[str, Any] = {
        name: by_row(by_frame(dataset, getattr(dataset, name))[start : start + length])
        for name in ("measured", "motion", "focal")
    }
    return replace(dataset, tracks=dataset.tracks.slice(start, start + length), **cut)


def _first_model(problem: Problem) -> Model:
    """With no interactions, but for those that were fixed. Their ranges are the published ones."""
    social = {p.name: p.default if p.lower >= 0 else 0.0 for p in _SOCIAL}
    given = {name: value for name, value in problem.fixed.items() if name in social}
    return problem.layout.model(problem.layout.start).with_settings(social | given)


def _box(problem: Problem) -> Box:
    for name in ("sigma_u", "alpha_c"):
        if problem.fixed.get(name, 1.0) < _SMALLEST:
            raise FishinferError(
                f"A likelihood needs some noise. Fix {name} at {_SMALLEST:g} or more."
            )
    layout, limits = problem.layout, {p.name: p.lower for p in FAMILY.parameters}
    upper = _UPPER * np.where(np.arange(len(NAMES)) < 2, problem.scales.body_length, 1.0)
    lower = np.array(
        [
            max(limits[name], 0.0 if name in ("beta_c", "alpha_wall") else _SMALLEST)
            for name in NAMES
        ]
    )
    places = [layout.structure.index[name] for name in NAMES]
    free, held = layout.free[places], layout.values(layout.start)[places]
    return Box(np.where(free, lower, held), np.where(free, upper, held))


def _individuals(sample: Sample, steps: Steps, rules: Rules, box: Box) -> Iterator[_Individual]:
    owners = [
        np.c_[np.full(len(rows), k), rows // dataset.frames]
        for k, (dataset, rows) in enumerate(zip(sample.datasets, sample.rows, strict=True))
    ]
    labels, first, counts = np.unique(
        np.vstack(owners), axis=0, return_index=True, return_counts=True
    )
    free = box.free
    for k in progress.track(range(len(labels)), "Fitting each fish from 20 starts"):
        points = first[k] + np.arange(counts[k])
        likelihood = StepLikelihood(steps.at(points), rules, box)
        values, converged = likelihood.maximise()
        scores, *curvatures = likelihood.evidence(values)
        # What the data leave open is as uncertain as the bounds are wide.
        vague = np.diag(2 / (box.upper - box.lower)[free])
        pulls = np.zeros((len(sample.recordings), free.sum()))
        np.add.at(pulls, sample.block[points], (scores - scores.mean(axis=0))[:, free])
        influence = np.zeros((len(pulls) + free.sum(), len(NAMES)))
        # Either curvature alone gives too narrow an interval for some parameter.
        expected, observed = (
            np.vstack([pulls, vague]) @ invert(curvature[np.ix_(free, free)] + vague**2)
            for curvature in curvatures
        )
        wider = (expected**2 - observed**2).sum(axis=0) > 0
        influence[:, free] = np.where(wider, expected, observed)
        recording, fish = labels[k]
        yield _Individual(recording, fish, points, values, converged, influence)


def _nominal(values: Floats) -> Floats:
    """Over the first axis: the mean, but the median of the wall's parameters, as in the paper."""
    return np.where(_OF_WALL, np.median(values, axis=0), values.mean(axis=0))


def _spread(fish: Sequence[_Individual], sample: Sample, box: Box) -> Spread:
    """Within recordings, by giving each block a random weight that all its fish share."""
    random, blocks = np.random.default_rng(0), len(sample.recordings)
    shared = random.standard_normal((_DRAWS, blocks))
    draws = [
        each.values
        + np.c_[shared, random.standard_normal((_DRAWS, box.free.sum()))] @ each.influence
        for each in fish
    ]
    within = _nominal(np.array(draws)).var(axis=0)
    values, homes = np.array([each.values for each in fish]), np.array([f.recording for f in fish])
    means = np.array([_nominal(values[homes == k]) for k in np.unique(homes)])
    between = means.var(axis=0, ddof=1) / len(means) if len(means) > 1 else 0 * within
    return Spread(within, between, blocks, len(means))


def _residuals(
    sample: Sample, steps: Steps, rules: Rules, fish: Sequence[_Individual]
) -> Residuals:
    values = np.repeat([each.values for each in fish], [len(each.points) for each in fish], axis=0)
    speed, turn = forecasts(values.T, rules, steps)
    without = forecasts(values.T, replace(rules, gain=rules.gain | {"wall": 0.0}), steps)[1]
    along, across = steps.next_speed - speed.mean, steps.next_turn_rate - turn.mean
    sideways = steps.speed / turn.gain
    return sample.residuals(
        {"along": along / speed.deviation, "across": across / turn.deviation},
        {"wall": ((turn.mean - without.mean) * sideways, across * sideways)},
    )


def _table(sample: Sample, fish: Sequence[_Individual], box: Box) -> pd.DataFrame:
    rows = []
    for each in fish:
        dataset = sample.datasets[each.recording]
        rows.append(
            {
                "recording": dataset.tracks.name,
                "fish": dataset.tracks.recording.ids[each.fish],
                "seconds": len(each.points) / dataset.fps,
                "converged": each.converged,
                **{name: each.values[k] for k, name in enumerate(NAMES) if box.free[k]},
            }
        )
    return pd.DataFrame(rows)


def _notes(
    problem: Problem, datasets: Sequence[Dataset], sample: Sample, fish: int
) -> Iterator[str]:
    yield bias_note(
        "Zienkiewicz et al. (2018)",
        "smoothing removes the fluctuations that are being fitted, and the neighbours' pull is "
        "taken for noise",
    )
    given = [p.name for p in _SOCIAL if p.lower < 0 and problem.fixed.get(p.name)]
    yield "The recipe does not fit the interactions, which its authors tuned by hand. " + (
        "The model holds those that were fixed, with the published ranges for any left out."
        if given
        else "The model's fish ignore each other, unless you fix k_s, k_p and k_v."
    )
    tracked = sum(dataset.focal.sum() / dataset.fps for dataset in datasets)
    yield (
        f"Estimates are means over {fish} fish, and medians for the wall. The paper's smoothing "
        "and its limits on speed, turn rate and wall distance left "
        f"{percent(sample.seconds / tracked)} of the tracked swimming."
    )
    everyone = sum(int(by_frame(dataset, dataset.focal).any(axis=0).sum()) for dataset in datasets)
    if everyone > fish:
        yield f"{everyone - fish} fish had under {SHORTEST:.0f} s of it, too little to be fitted."
