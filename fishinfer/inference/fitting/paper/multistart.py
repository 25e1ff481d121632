"""One fish's likelihood as Zienkiewicz et al. (2018) write it, maximised from random starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from fishinfer.core.arrays import Array, Flags, Floats
from fishinfer.inference.fitting.paper.sample import chunked
from fishinfer.inference.fitting.paper.steps import Forecast, forecast
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.rules import Rules
from fishinfer.models.sde.speed_turn import FAMILY
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Neighbours, Senses

NAMES = ("mu_u", "sigma_u", "theta_u", "theta_w", "alpha_c", "beta_c", "alpha_wall", "beta_wall")
STARTS = 20
_CHUNK = 2048  # steps; fixed, so that no recording compiles again
_POLISHED = 3  # of the starts' distinct ends, those that go on to all the data
_PARTS = (slice(0, 3), slice(3, 8))  # the parameters of speed, and of turning
_AMPLITUDES = (NAMES.index("sigma_u"), NAMES.index("alpha_c"))  # of each part's noise
_LARGEST_COST = 50.0  # of a step; keeps the squares of a hopeless start finite
_COST = attrgetter("cost")


class Steps(NamedTuple):
    """The paper's matrix M: (steps,) arrays for consecutive frames of one fish."""

    speed: Array
    next_speed: Array
    turn_rate: Array
    next_turn_rate: Array
    wall_ahead: Array
    wall_side: Array
    interval: Array

    def at(self, places: Array) -> Steps:
        return Steps(*(values[places] for values in self))

    def seen(self) -> tuple[Steered, Senses]:
        """The fish and its senses, with no neighbours."""
        zero = 0 * self.speed
        fish = Steered(0.0, 0.0, 0.0, self.speed, self.turn_rate)
        nobody = Neighbours(*[zero[None][:0]] * len(Neighbours._fields))
        return fish, Senses(fish.body(), zero, zero, zero, self.wall_ahead, self.wall_side, nobody)


def forecasts(values: Array, rules: Rules, steps: Steps) -> tuple[Forecast, Forecast]:
    """Of the speed and of the turn rate, with `values` for the parameters in `NAMES`."""
    rules = replace(rules, parameters=rules.parameters | dict(zip(NAMES, values, strict=True)))
    speed, turn_rate = (
        forecast(FAMILY, name, rules, *steps.seen(), steps.interval) for name in Steered.forced()
    )
    return speed, turn_rate


def _linearised(part: int, values: Array, rules: Rules, steps: Steps) -> tuple[Array, Array]:
    """For speed (0) or turning (1): (2, steps) the error in standard deviations and the log of that
    deviation, and (2, the part's parameters, steps) the slopes of the forecast and of that log."""
    own, observed = _PARTS[part], (steps.next_speed, steps.next_turn_rate)[part]

    def moments(tried: Array) -> tuple[Array, Array]:
        mean, deviation, _ = forecasts(values.at[own].set(tried), rules, steps)[part]
        return mean, deviation + 0 * mean

    (mean, deviation), slope = jax.linearize(moments, values[own])
    slopes = jnp.stack(jax.vmap(slope)(jnp.eye(len(NAMES[own]))))
    return jnp.stack([(observed - mean) / deviation, jnp.log(deviation)]), slopes / deviation


_LINEARISED = [compiled(partial(_linearised, part)) for part in range(len(_PARTS))]


class _Maximum(NamedTuple):
    """The end of one search. `cost` is minus the log likelihood of the part that it moved."""

    values: Floats
    cost: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Box:
    """The bounds of each parameter in `NAMES`. They coincide for one that is fixed."""

    lower: Floats
    upper: Floats

    @property
    def free(self) -> Flags:
        return self.lower < self.upper

    def touched(self, values: Floats) -> Flags:
        return self.free & (np.isclose(values, self.lower) | np.isclose(values, self.upper))


class StepLikelihood:
    """The likelihood of some steps, within a box. Speed and turning are independent parts of it."""

    def __init__(self, steps: Steps, rules: Rules, box: Box) -> None:
        self.steps, self.box, self.count = steps, box, len(steps.speed)
        self.rules, interval = rules, np.float64(steps.interval[0])
        self.chunks = [
            (chunk._replace(interval=interval), int(weight.sum()))
            for chunk, weight in chunked(steps, self.count, _CHUNK)
        ]

    def maximise(self) -> tuple[Floats, bool]:
        """The best of `STARTS` searches from uniform starts, which first run on a sample."""
        few = self.steps.at(np.unique(np.linspace(0, self.count - 1, _CHUNK).astype(int)))
        sample, width = StepLikelihood(few, self.rules, self.box), self.box.upper - self.box.lower
        starts = self.box.lower + width * np.random.default_rng(0).random((STARTS, len(NAMES)))
        values, converged = starts[0].copy(), True
        for part, own in enumerate(_PARTS):
            distinct: list[Floats] = []
            for end in sorted((sample._search(part, s, 0.05) for s in starts), key=_COST):
                if all((np.abs(end.values - other) > 0.1 * width)[own].any() for other in distinct):
                    distinct.append(end.values)
            best = min((self._search(part, s, 1e-3) for s in distinct[:_POLISHED]), key=_COST)
            values[own], converged = best.values[own], converged and best.converged
        return values, converged

    def polish(self, values: Floats) -> Floats:
        """The maximum nearest to `values`."""
        for part in range(len(_PARTS)):
            values = self._search(part, values, 0.05).values
        return values

    def evidence(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """(steps, parameters) scores, and the curvature at the maximum: expected, and observed.

        Smoothed tracks do not follow the model, so the two differ. The expected one stands in for
        the other where the maximum is on a bound, and so need not be a peak.
        """
        scores, expected, observed = [], [], []
        for part, own in enumerate(_PARTS):
            _, (on_mean, on_size) = self._terms(part, values)
            scores.append(self._scores(part, values))
            expected.append(on_mean @ on_mean.T + 2 * on_size @ on_size.T)
            found, free = self._curvature(part, values), self.box.free[own]
            inside = not self.box.touched(values)[own].any()
            peak = inside and (np.linalg.eigvalsh(found[np.ix_(free, free)]) > 0).all()
            observed.append(found if peak else expected[-1])
        return np.vstack(scores).T, block_diag(*expected), block_diag(*observed)

    def _search(self, part: int, start: Floats, tolerance: float) -> _Maximum:
        """The part's maximum near `start`, to within `tolerance` of the log likelihood."""
        values, own = start.copy(), np.arange(len(NAMES))[_PARTS[part]]
        moving = own[self.box.free[own] & (own != _AMPLITUDES[part])]

        @lru_cache(maxsize=1)  # the solver asks for residuals and their slopes at the same point
        def at(*tried: float) -> tuple[Floats, Floats, _Maximum]:
            values[moving] = tried
            return self._profiled(part, values)

        if not len(moving):
            return at()[2]
        lower, upper = self.box.lower[moving], self.box.upper[moving]
        found = least_squares(
            lambda tried: at(*tried)[0],
            np.clip(start[moving], lower, upper),
            lambda tried: at(*tried)[1][moving - own[0]].T,
            bounds=(lower, upper),
            x_scale="jac",
            ftol=2 * tolerance / self.count,
            gtol=None,
        )
        bound = np.where(found.active_mask < 0, lower, upper)
        end = np.where(np.abs(found.x - bound) < 1e-6 * (upper - lower), bound, found.x)
        return at(*end)[2]._replace(converged=found.success)

    def _profiled(self, part: int, values: Floats) -> tuple[Floats, Floats, _Maximum]:
        """Residuals, their slopes (the part's parameters, steps), and the point, with the noise
        amplitude at its best. Their mean square is exp(2 cost / steps), least at the maximum."""
        amplitude, best = _AMPLITUDES[part], values.copy()
        best[amplitude] = 1.0
        (error, log_size), (on_mean, on_size) = self._terms(part, best)
        square = np.mean(error**2) + 1e-300
        size = np.clip(square**0.5, self.box.lower[amplitude], self.box.upper[amplitude])
        best[amplitude] = size
        cost = log_size.mean() + np.log(size) + square / (2 * size**2)
        factor = np.exp(min(cost, _LARGEST_COST)) / square**0.5
        slopes = -on_mean - error * on_size
        on_factor = on_size.mean(axis=1) + slopes @ error / self.count * (size**-2 - 1 / square)
        slopes += np.outer(on_factor, error)
        return factor * error, factor * slopes, _Maximum(best, cost * self.count, True)

    def _scores(self, part: int, values: Floats) -> Floats:
        (error, _), (on_mean, on_size) = self._terms(part, values)
        return on_mean * error + on_size * (error**2 - 1)

    def _curvature(self, part: int, values: Floats) -> Floats:
        """Of minus the log likelihood, by finite differences of its slope."""
        shifts = np.diag(1e-6 * (np.abs(values) + 1e-3))[_PARTS[part]]
        here = self._scores(part, values).sum(axis=1)
        found = np.array([(here - self._scores(part, values + s).sum(1)) / s.sum() for s in shifts])
        return (found + found.T) / 2

    def _terms(self, part: int, values: Floats) -> list[Floats]:
        found = [(_LINEARISED[part](values, self.rules, chunk), n) for chunk, n in self.chunks]
        return [np.concatenate([np.asarray(f[j])[..., :n] for f, n in found], -1) for j in (0, 1)]
