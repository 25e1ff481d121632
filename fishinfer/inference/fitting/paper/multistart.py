"""One fish's likelihood as Zienkiewicz et al. (2018) write it, maximised from random starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from fishinfer.core.arrays import Array, Flags, Floats
from fishinfer.inference.fitting.paper.sample import chunked
from fishinfer.inference.fitting.paper.steps import Forecast, forecast
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.penalties import invert
from fishinfer.models.sde.speed_turn import FAMILY
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Neighbours, Senses

NAMES = ("mu_u", "sigma_u", "theta_u", "theta_w", "alpha_c", "beta_c", "alpha_wall", "beta_wall")
STARTS = 20
_CHUNK = 2048  # steps; fixed, so that no recording compiles again
_POLISHED = 3  # of the starts' distinct ends, those that go on to all the data
_PARTS = (slice(0, 3), slice(3, 8))  # the parameters of speed, and of turning
_AMPLITUDES = np.isin(NAMES, ("sigma_u", "alpha_c"))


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


@compiled
def _linearised(values: Array, rules: Rules, steps: Steps) -> list[tuple[Array, Array]]:
    """For speed and for turning: (2, steps) the error in standard deviations and the log of that
    deviation, and (2, the part's parameters, steps) the slopes of the forecast and of that log."""

    def part(k: int, observed: Array) -> tuple[Array, Array]:
        def moments(own: Array) -> tuple[Array, Array]:
            mean, deviation, _ = forecasts(values.at[_PARTS[k]].set(own), rules, steps)[k]
            return mean, deviation + 0 * mean

        (mean, deviation), slope = jax.linearize(moments, values[_PARTS[k]])
        slopes = jnp.stack(jax.vmap(slope)(jnp.eye(len(NAMES[_PARTS[k]]))))
        return jnp.stack([(observed - mean) / deviation, jnp.log(deviation)]), slopes / deviation

    return [part(0, steps.next_speed), part(1, steps.next_turn_rate)]


class _Point(NamedTuple):
    """Minus the log likelihood at some values, its downhill slope, and its curvature."""

    values: Floats
    cost: float
    score: Floats
    information: Floats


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
    """The likelihood of some steps, within a box."""

    def __init__(self, steps: Steps, rules: Rules, box: Box) -> None:
        self.steps, self.box, self.count = steps, box, len(steps.speed)
        self.rules, interval = rules, np.float64(steps.interval[0])
        self.chunks = [
            (chunk._replace(interval=interval), int(weight.sum()))
            for chunk, weight in chunked(steps, self.count, _CHUNK)
        ]

    def maximise(self) -> tuple[Floats, bool]:
        """The best of `STARTS` climbs from uniform starts, which first run on a sample."""
        few = self.steps.at(np.unique(np.linspace(0, self.count - 1, _CHUNK).astype(int)))
        sample, width = StepLikelihood(few, self.rules, self.box), self.box.upper - self.box.lower
        starts = self.box.lower + width * np.random.default_rng(0).random((STARTS, len(NAMES)))
        ends = sorted((sample._climb(start, 0.5, 20) for start in starts), key=lambda e: e.cost)
        distinct = [ends[0].values]
        for end in ends[1:]:
            if all((np.abs(end.values - other) > 0.1 * width).any() for other in distinct):
                distinct.append(end.values)
        rough = (self._climb(values, 1.0, 12) for values in distinct[:_POLISHED])
        best = self._climb(min(rough, key=lambda end: end.cost).values, 0.01, 60)
        return best.values, bool(self._step(best) @ best.score < 1)

    def polish(self, values: Floats) -> Floats:
        """The maximum nearest to `values`."""
        return self._climb(values, 0.1, 20).values

    def evidence(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """(steps, parameters) scores, and the curvature at the maximum: expected, and observed.

        Smoothed tracks do not follow the model, so the two differ. The expected one stands in for
        the other where the maximum is on a bound, and so need not be a peak.
        """
        scores = [
            on_mean * error + on_size * (error**2 - 1)
            for (error, _), (on_mean, on_size) in self._parts(values)
        ]
        here, free = self._at(values), self.box.free
        nudges = 1e-6 * (np.abs(values) + 1e-3)
        observed = np.array([here.score - self._at(values + n).score for n in np.diag(nudges)])
        observed = (observed / nudges[:, None] + observed.T / nudges) / 2
        curvature = here.information.copy()
        for part in _PARTS:
            own = np.ix_(*[np.arange(len(NAMES))[part][free[part]]] * 2)
            inside = not self.box.touched(values)[part].any()
            if inside and (np.linalg.eigvalsh(observed[own]) > 0).all():
                curvature[own] = observed[own]
        return np.vstack(scores).T, here.information, curvature

    def _climb(self, start: Floats, tolerance: float, most_steps: int) -> _Point:
        """Fisher scoring, damped as by Levenberg and Marquardt."""
        here, damping = self._at(start), 1e-4
        for _ in range(most_steps):
            if self._step(here) @ here.score < tolerance:
                break
            step = self._step(here, damping)
            growth = np.exp(np.clip(step / np.where(_AMPLITUDES, here.values, np.inf), -9, 9))
            moved = np.where(_AMPLITUDES, here.values * growth, here.values + step)
            tried = self._at(np.clip(moved, self.box.lower, self.box.upper))
            here, damping = (tried, damping / 5) if tried.cost < here.cost else (here, 10 * damping)
            damping = max(damping, 1e-2 * (here is not tried))
        return here

    def _step(self, point: _Point, damping: float = 0.0) -> Floats:
        """Newton's step for the parameters that no bound holds back."""
        values, _, score, information = point
        lower, upper = self.box.lower, self.box.upper
        moving = self.box.free & np.where(score > 0, values < upper, values > lower)
        while moving.any():
            curvature, step = information[np.ix_(moving, moving)], np.zeros(len(values))
            ridge = damping * np.diag(curvature) + (upper - lower)[moving] ** -2
            step[moving] = invert(curvature + np.diag(ridge)) @ score[moving]
            blocked = moving & np.where(step > 0, values >= upper, values <= lower)
            if not blocked.any():
                return step
            moving &= ~blocked
        return np.zeros(len(values))

    def _at(self, values: Floats) -> _Point:
        cost, scores, blocks = 0.0, [], np.zeros((len(NAMES), len(NAMES)))
        for own, (moments, (on_mean, on_size)) in zip(_PARTS, self._parts(values), strict=True):
            error, log_size = moments
            squares = error**2
            cost += log_size.sum() + squares.sum() / 2
            scores.append(on_mean @ error + on_size @ (squares - 1))
            # 1 at the maximum. Far from it, this makes one step take the noise to its right size.
            stiffness = exprel(np.log(squares.mean() + 1e-300))
            blocks[own, own] = on_mean @ on_mean.T + 2 * stiffness * (on_size @ on_size.T)
        return _Point(values, cost, np.concatenate(scores), blocks)

    def _parts(self, values: Floats) -> list[list[Floats]]:
        found = [(_linearised(values, self.rules, chunk), used) for chunk, used in self.chunks]
        return [
            [np.concatenate([np.asarray(f[k][j])[..., :n] for f, n in found], -1) for j in (0, 1)]
            for k in range(len(_PARTS))
        ]
