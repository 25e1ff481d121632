"""Least squares on Gaussian-smoothed accelerations (Escobedo et al. 2025)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fishinfer.core import progress
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.inference.fitting.paper.bases import in_published_bases, weak_penalty
from fishinfer.inference.fitting.paper.descent import LeastSquares, acceleration
from fishinfer.inference.fitting.paper.intervals import (
    Row,
    Spread,
    bias_note,
    interval,
    parameter_table,
)
from fishinfer.inference.fitting.paper.sample import (
    Sample,
    bridged,
    by_row,
    require_enough,
    share_of,
    with_motion,
)
from fishinfer.models.dataset import Dataset
from fishinfer.models.fit import Fit
from fishinfer.models.model import Model
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Equations
from fishinfer.models.sde.fitting.estimate import describe
from fishinfer.models.sde.fitting.problem import Problem, problem_of
from fishinfer.models.senses import Senses
from fishinfer.tracks.kinematics.smoothing import Smoother

H = 0.5  # s, in the kernel exp(−(t/h)²)
_SPACING = H / 2  # s between the points used: the kernel leaves nothing to see in between
_MOST_PAIRS = 40_000_000  # frames × neighbours of a fish, which bounds the memory
_SIGMAS = {"along": "sigma_along", "across": "sigma_across", "vertical": "sigma_z"}


def fit(problem: Problem, most_frames: float) -> Fit:
    with progress.task("Fitting the separable model by least squares", 1) as advance:
        smoothed, sample, observed = _smoothed(problem, most_frames)
        layout = in_published_bases(smoothed.layout)  # the noise is read from the residuals
        if not layout.free.any():
            raise FishinferError("Every term is removed, so nothing is left to fit. Keep one.")
        senses, structure = sample.senses(), layout.structure
        squares = LeastSquares(layout, sample, senses, observed)
        solution = squares.solve(
            weak_penalty(layout, smoothed.scales), progress.converging(advance, 1)
        )

    result, rules = describe(smoothed, solution, "paper"), layout.rules(solution.vector)
    errors = observed - np.array(acceleration(structure, rules, senses))
    scaled = errors / _noise_profile(smoothed, rules, senses)
    noise = _noise(problem, sample, scaled)
    estimates = {name: row[0] for name, row in noise.items() if name not in problem.fixed}
    fastest = problem.fixed.get("max_speed", float(np.quantile(senses.body.speed, 0.999)))
    model = result.model.with_settings(estimates | {"max_speed": fastest})
    standard = scaled / np.sqrt((scaled**2).mean(axis=1, keepdims=True))
    family = structure.family
    partial = {t.term: _partial(family, t.term, model, senses, errors) for t in result.terms}
    cause = (
        "smoothing removes the fluctuations that are being fitted, and the random acceleration is "
        "correlated with the speed, so friction and interactions come out too weak, or go "
        "undetected"
    )
    runaway = (
        "Least squares finds too little friction, so simulated fish tend to speed up. The model "
        f"holds them under max_speed, {fastest:.3g} cm/s; validate it before you rely on it."
    )
    return replace(
        result,
        model=model,
        parameters=parameter_table(problem, noise),
        residuals=sample.residuals(dict(zip(_SIGMAS, standard, strict=False)), partial),
        notes=(bias_note("Escobedo et al. (2025)", cause), runaway, *result.notes),
    )


def smooth(dataset: Dataset) -> tuple[Dataset, Floats]:
    """The dataset as the paper sees it, and (rows, dimensions) accelerations in a fish's frame."""
    motion = Smoother("gaussian", H, dataset.fps).smooth(bridged(dataset), dataset.tracks.breaks)
    (vx, vy), (ax, ay, *down) = by_row(motion.velocity).T[:2], by_row(motion.acceleration).T
    speed = np.maximum(np.hypot(vx, vy), 1e-12)
    own = np.stack([(ax * vx + ay * vy) / speed, (ay * vx - ax * vy) / speed, *down], axis=1)
    return with_motion(dataset, motion.position, motion.velocity), own


def _smoothed(problem: Problem, most_frames: float) -> tuple[Problem, Sample, Floats]:
    """The problem on the smoothed tracks, its points, and their accelerations."""
    pairs = [smooth(dataset) for dataset in problem.datasets]
    slots = max(dataset.neighbours.shape[1] for dataset in problem.datasets)
    datasets = share_of([dataset for dataset, _ in pairs], min(most_frames, _MOST_PAIRS / slots))
    sample = Sample.of(datasets, [max(round(_SPACING * dataset.fps), 1) for dataset in datasets])
    require_enough(problem, sample.seconds, f"tracks that are unbroken for {5 * H:g} s or more")
    smoothed = problem_of(problem.layout.structure.family, datasets, problem.fixed)
    return smoothed.in_published_form(), sample, sample.take([own for _, own in pairs]).T


def _noise_profile(problem: Problem, rules: Rules, senses: Senses) -> Floats:
    """(dimensions, points) the noise's size over its sigma: 1 unless a scaling was fixed."""
    structure = problem.layout.structure
    unit = replace(rules, parameters=rules.parameters | dict.fromkeys(_SIGMAS.values(), 1.0))
    noises = structure.family.noise(unit, structure.state.from_body(senses.body)).values()
    return np.array(np.broadcast_arrays(*(n.amplitude / np.sqrt(2 * n.rate) for n in noises)))


def _noise(problem: Problem, sample: Sample, errors: Floats) -> dict[str, Row]:
    """Each sigma is the size of the residuals, and tau their memory: exp(−lag/tau) at lag h."""
    squares, counts = sample.by_block(errors.T**2), np.bincount(sample.block)[:, None]
    variances = squares.sum(axis=0) / counts.sum()
    sigmas = np.sqrt(variances)
    on_sigmas = (squares - counts * variances) / counts.sum() / (2 * sigmas)

    alike = [k for k in range(len(errors)) if k != 1 or not problem.fixed.get("across_memory")]
    now = errors[alike] / sigmas[alike, None]
    later = np.array([_two_points_later(sample, values) for values in now])
    paired, lag = np.isfinite(later[0]), 2 * float(sample.intervals.mean())
    moments = np.c_[(now * later).sum(axis=0), (now**2 + later**2).sum(axis=0) / 2]
    products, powers = sample.by_block(np.where(paired[:, None], moments, 0.0)).T
    measured = products.sum() / max(powers.sum(), 1e-300)
    bounds = next(p for p in problem.layout.structure.parameters if p.name == "tau")
    memory = float(np.clip(measured, *np.exp(-lag / np.array([bounds.lower, bounds.upper]))))
    tau = float(np.clip(-lag / np.log(memory), bounds.lower, bounds.upper))
    on_tau = (products - measured * powers) / max(powers.sum(), 1e-300) * tau**2 / (lag * memory)

    *widths, tau_width = Spread.of(np.c_[on_sigmas, on_tau], sample.recordings).half_widths
    rows = dict(zip(_SIGMAS.values(), map(interval, sigmas, widths), strict=False))
    return rows | {"tau": interval(tau, tau_width, memory != measured)}


def _two_points_later(sample: Sample, values: Floats) -> Floats:
    grid = np.concatenate(sample.in_time(values))
    return np.roll(grid, -2)[np.isfinite(grid)]


def _partial(
    family: Equations, term: str, model: Model, senses: Senses, errors: Floats
) -> tuple[Floats, Floats]:
    """A term's acceleration and the residual, in the direction in which the term acts most."""
    force = family.term_force(term, model, senses)[: len(errors)]
    main = (force**2).sum(axis=1).argmax()
    return force[main], errors[main]
