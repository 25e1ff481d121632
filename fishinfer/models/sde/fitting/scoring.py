"""Fisher scoring: Newton's method with the expected information, damped and accelerated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from fishinfer.core.arrays import Floats
from fishinfer.models.sde.fitting.layout import Layout
from fishinfer.models.sde.fitting.penalties import Penalty, invert
from fishinfer.models.sde.fitting.scores import Scores

Objective = Callable[[Layout, Floats], Scores]
TOLERANCE = 0.03  # mean square of the step still to go, in standard errors
ROUGH = 0.2  # the same for quick fits and comparisons, whose scores it costs next to nothing
_PATIENCE = 5  # passes without coming closer, after which the noise of the score has been reached
_MEMORY = 4  # earlier steps that the acceleration uses


@dataclass(frozen=True, eq=False)
class Solution:
    """Where scoring stopped. `remaining` is the mean square of the last step in standard errors."""

    layout: Layout
    vector: Floats
    scores: Scores
    penalty: Penalty
    remaining: float
    passes: int

    @property
    def converged(self) -> bool:
        return self.remaining < 0.25

    @property
    def information(self) -> Floats:
        """The information of the data, discounted by how much more than expected they vary."""
        return self.scores.information / self.scores.dispersion


def solve(
    objective: Objective,
    layout: Layout,
    vector: Floats,
    penalty: Penalty,
    *,
    tolerance: float = TOLERANCE,
    most_passes: int = 30,
    on_pass: Callable[[float], None] = lambda distance: None,
) -> Solution:
    """Find where the penalised score vanishes, starting from `vector`.

    `on_pass` is told the distance still to go, in tolerances.
    """
    free = layout.free
    lower, upper = (bound[free] for bound in layout.bounds)
    history: list[tuple[Floats, Floats]] = []
    scores, passes, best = objective(layout, vector), 1, None
    while True:
        point, dispersion = vector[free], scores.dispersion
        score, information = scores.score / dispersion, scores.information / dispersion
        penalty = penalty.tuned(point, score, information, most=1 + 20 / passes**2)
        curvature, slope = information + penalty.matrix, score - penalty.gradient(point)
        step = _bounded_step(curvature, slope, lower - point, upper - point)
        # Heavy tails and unlike recordings widen the intervals, and so the step that matters.
        pull, scatter = curvature @ step, (curvature + scores.score_variance / dispersion**2) / 2
        remaining = float(pull @ invert(scatter) @ pull) / len(step) / scores.heterogeneity
        on_pass(remaining / tolerance)
        found = Solution(layout, _moved(layout, vector, step), scores, penalty, remaining, passes)
        best = found if best is None or found.remaining < best.remaining else best
        if found.remaining < tolerance or passes >= min(most_passes, best.passes + _PATIENCE):
            return best

        if _reach(layout, step) > 1:
            step = _shortened(layout, curvature, slope, lower - point, upper - point)
        # Far from the solution, earlier steps were taken on other ground and would mislead.
        history = [*(history[-_MEMORY:] if found.remaining < 20 else ()), (point, step)]
        step = _accelerated(history, curvature)
        step /= max(_reach(layout, step), 1.0)

        for _ in range(4):
            trial = _moved(layout, vector, step)
            tried, passes = objective(layout, trial), passes + 1
            gain = np.nansum(tried.log_likelihood - scores.log_likelihood) / dispersion
            gain -= penalty.cost(trial[free]) - penalty.cost(point)
            # The score is not the exact gradient, so only a clear loss is a reason to step back.
            if np.isfinite(tried.score).all() and gain > -0.15 * scores.counts.sum() / dispersion:
                break
            step, history = step / 3, []
        if not np.isfinite(tried.score).all():
            return best
        vector, scores = trial, tried


def _moved(layout: Layout, vector: Floats, step: Floats) -> Floats:
    moved = vector.copy()
    moved[layout.free] = np.clip(
        vector[layout.free] + step, *(bound[layout.free] for bound in layout.bounds)
    )
    return moved


def _bounded_step(curvature: Floats, slope: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The Newton step, or the best one within the bounds if it would cross any."""
    step = invert(curvature) @ slope
    if ((step >= lowest) & (step <= highest)).all():
        return step
    scale = np.diag(curvature) ** -0.5
    root = cholesky(curvature * np.outer(scale, scale) + 1e-12 * np.eye(len(slope)))
    target = solve_triangular(root, scale * slope, trans="T")
    return scale * lsq_linear(root, target, (lowest / scale, highest / scale), method="bvls").x


def _trust(layout: Layout) -> Floats:
    """How far each unknown may move in one step. Those that enter linearly have no limit."""
    structure = layout.structure
    trust = np.where(layout.logarithmic, 0.7, np.inf)
    for k, parameter in enumerate(structure.parameters):
        if not layout.logarithmic[k] and np.isfinite(parameter.upper - parameter.lower):
            trust[k] = abs(parameter.default) or 0.5
    for shape in structure.shapes:
        if shape.basis == "fourier":
            trust[structure.blocks[shape.name]] = 0.5
    return trust[layout.free]


def _reach(layout: Layout, step: Floats) -> float:
    return float(np.max(np.abs(step) / _trust(layout)))


def _shortened(
    layout: Layout, curvature: Floats, slope: Floats, lowest: Floats, highest: Floats
) -> Floats:
    """The step with damping added to just those unknowns that would go too far."""
    trust, damping = _trust(layout), np.zeros(len(slope))
    for _ in range(60):
        damped = curvature + np.diag(damping)
        step = _bounded_step(damped, slope, lowest, highest)
        excess = np.abs(step) / trust
        if excess.max() <= 1:
            break
        damping += np.where(excess > 1, (1.1 * excess - 1) / np.diag(invert(damped)), 0.0)
    return np.clip(step, -trust, trust)


def _accelerated(history: list[tuple[Floats, Floats]], curvature: Floats) -> Floats:
    """Anderson's mixing of the last steps, for data that the information describes only roughly."""
    points, steps = (np.array(part) for part in zip(*history, strict=True))
    if len(history) == 1:
        return steps[-1]
    moves, changes = np.diff(points, axis=0), np.diff(steps, axis=0)
    products = changes @ curvature @ changes.T
    products += np.diag(1e-2 * np.diag(products) + 1e-2 * (steps[-1] @ curvature @ steps[-1]))
    mix = np.linalg.solve(products, changes @ curvature @ steps[-1])
    return steps[-1] - mix @ (moves + changes)
