"""What a model expects of fish in given situations, on average over its random choices."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fishinfer.core.arrays import Array, Floats
from fishinfer.core.parallel import on_cores
from fishinfer.models.angles import cos_and_sin
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import Form, values_of
from fishinfer.models.rules import Rules

AGES = np.geomspace(1 / 30, 3.2, 12)  # s at which the chance of a kick is tabulated
_CHUNK = 2048
# A lattice of standard normal numbers for the choice of aim, its error, and the strength.
_DRAWS = ndtri((np.arange(31) * np.c_[[1, 12, 7]] + [[0.5], [6.5], [19.5]]) % 31 / 31)
_DRAWS[1:] /= _DRAWS[1:].std(axis=1, keepdims=True)


class Expected(NamedTuple):
    """The last axis runs over the situations.

    Attributes:
        rate: of kicking, per second.
        log_rates: (ages, ...) its logarithm at each of `AGES`, in place of the fish's own.
        turn, speed: the mean sine of a kick's turn, and its mean new speed in cm/s.
        aim, aim_variance: (2, ...) of the velocity aimed for, along and across the heading.
        shares: the chance of each aim.
    """

    rate: Array
    log_rates: Array
    turn: Array
    speed: Array
    aim: Array
    aim_variance: Array
    shares: dict[str, Array]


def expected(form: Form, rules: Rules, cues: Cues) -> Expected:
    count, cues = len(cues.speed), jax.tree.map(np.float64, cues)
    expectations = _compiled_expectations(form)

    def chunk_from(start: int) -> Expected:
        rows = np.minimum(np.arange(start, start + _CHUNK), count - 1)
        return expectations(rules, jax.tree.map(lambda v: np.nan_to_num(v[..., rows]), cues))

    parts = on_cores(chunk_from, range(0, count, _CHUNK))
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1)[..., :count], *parts)


def term_acceleration(form: Form, rules: Rules, term: str, cues: Cues) -> Floats:
    """(3, ...) along, across and down, in cm/s²: what kicks add to the velocity in a second, less
    what they would without the term."""
    cues = _broadcast(cues)

    def thrust(rules: Rules) -> Floats:
        found, steps = expected(form, rules, cues), np.gradient(AGES)[:, None]
        interval = (steps * np.exp(-np.cumsum(steps * np.exp(found.log_rates), axis=0))).sum(axis=0)
        return (found.aim - [cues.speed, 0 * cues.speed]) / (AGES[0] + interval)

    change = thrust(rules) - thrust(replace(rules, gain={**rules.gain, term: np.float64(0)}))
    return np.vstack([change, 0 * cues.speed])


def _broadcast(cues: Cues) -> Cues:
    """A caller may give one number for what all situations share."""
    rows = np.broadcast_shapes(*(np.shape(values)[-1:] for values in jax.tree.leaves(cues)))
    return jax.tree.map(lambda values: np.broadcast_to(values, np.shape(values)[:-1] + rows), cues)


@cache
def _compiled_expectations(form: Form) -> Callable:
    def expectations(rules: Rules, cues: Cues) -> Expected:
        def rate_at(age: Array) -> Array:
            return form.rate(rules, cues._replace(age=age + 0 * cues.speed))

        turn, speed = jax.vmap(partial(form.draw_kick, rules, cues))(_DRAWS.T)
        direction = jnp.stack(cos_and_sin(turn))
        aim = speed * direction
        return Expected(
            form.rate(rules, cues),
            jnp.log(jax.vmap(rate_at)(AGES)),
            direction[1].mean(axis=0),
            speed.mean(axis=0),
            aim.mean(axis=1),
            aim.var(axis=1),
            form.aim_shares(values_of(rules, form.turning, cues), cues),
        )

    return compiled(expectations)
