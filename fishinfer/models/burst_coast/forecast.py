"""The density of a fish's next position given its past, by which families are compared.

Detected kicks cannot serve for this, since finding one takes frames after it. A Kalman filter is
kept instead for each time at which the last kick may have begun. Between kicks the equations are
linear in position, velocity and the velocity aimed for. What a new kick aims for is taken as
normal, with the mean and the variances that the model gives it there.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats, Integers
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.burst_coast.expectations import AGES, expected
from fishinfer.models.burst_coast.form import Form
from fishinfer.models.burst_coast.observations import Observed
from fishinfer.models.burst_coast.swimming import WOBBLE_TIME
from fishinfer.models.rules import Rules

LENGTH, _RUN_IN = 128, 12  # frames in one stretch, and those at its start that are not scored
_LANES = 16  # stretches in one compiled call
_HYPOTHESES = 6
_OUTLIER = 16.0  # squared standard errors past which an error counts for less, as in other families


class Stretches(NamedTuple):
    """Stretches of track with what the model expects in each frame: (LENGTH, ..., stretches).

    Attributes:
        rows: of the recording.
        position: (LENGTH, 2, stretches) as measured, NaN where it was not.
        joined: whether the track goes on from the frame before.
        known: whether the cues in the frame before were known.
        heading: (LENGTH, 2, stretches) a unit vector, in the frame before, as are the rest.
        log_rate: (LENGTH, ages, stretches) of kicking.
        aim, aim_variance: (LENGTH, 2, stretches) of a new kick, along and across the heading.
    """

    rows: Integers
    position: Floats
    joined: Array
    known: Array
    heading: Floats
    speed: Floats
    log_rate: Floats
    aim: Floats
    aim_variance: Floats


class _Belief(NamedTuple):
    """By the time of the last kick, latest first. Arrays end in (hypotheses, stretches).

    Attributes:
        mean: (3, 2, ...) position, velocity and velocity aimed for, along and across the heading.
        covariance: (3, 3, 2, ...) the same; the two directions are taken as independent.
        wobble: its variance, for a `wobble` of 1.
    """

    chance: Array
    mean: Array
    covariance: Array
    age: Array
    wobble: Array


def stretches_of(
    one: Observed, wanted: Array, share: float, form: Form, rules: Rules
) -> list[Stretches]:
    """Groups of stretches, spread evenly, that hold a `share` of the `wanted` rows."""
    dataset, scored = one.dataset, LENGTH - _RUN_IN
    starts = np.unique(np.flatnonzero(wanted) // scored) * scored - _RUN_IN
    count = min(len(starts), int(np.ceil(share * len(starts))))
    starts = starts[np.linspace(0, len(starts) - 1, count).astype(int)]
    groups = []
    for first in range(0, count, _LANES):
        lanes = np.resize(starts[first : first + _LANES], _LANES)
        rows = np.clip(lanes + np.arange(LENGTH)[:, None], 0, len(wanted) - 1)
        before = np.maximum(rows - 1, 0)
        # A filled gap was drawn with the frames after it.
        known = dataset.focal[before] & dataset.informed[before]
        known &= np.isfinite(dataset.measured[before, 0])
        # The last kick was found with later frames, so a forecast may not use it.
        cues = one.cues(before.ravel())
        zero = np.zeros(rows.size)
        cues = cues._replace(age=zero + 0.4, last_turn=zero, run_time=zero + 1.5)
        found = expected(form, rules, form.seen(cues))
        by_frame = (found.log_rates, found.aim, found.aim_variance)
        velocity = np.nan_to_num(dataset.motion[before, 3:5]) + np.array([1e-9, 0])
        speed = np.linalg.norm(velocity, axis=-1)
        joined = dataset.joined[rows] & (rows > before) & (rows % dataset.frames > 0)
        groups.append(
            Stretches(
                rows,
                dataset.measured[rows, :2].swapaxes(1, 2),
                joined & (np.arange(LENGTH)[:, None] > 0),
                known,
                velocity.swapaxes(1, 2) / speed[:, None],
                speed,
                *(each.reshape(-1, LENGTH, _LANES).swapaxes(0, 1) for each in by_frame),
            )
        )
    return groups


def log_densities(stretches: Stretches, numbers: Mapping[str, float], fps: float) -> Floats:
    """(LENGTH, stretches) per cm², NaN where there is none. `numbers` are the model's parameters,
    and `tracking_noise`."""
    names = (
        "burst_time",
        "glide_time",
        "wobble",
        "glide_noise",
        "tracking_noise",
        "reference_speed",
    )
    densities = _filter(stretches, {name: np.float64(numbers[name]) for name in names}, 1 / fps)
    return np.where((np.arange(LENGTH)[:, None] >= _RUN_IN) & stretches.known, densities, np.nan)


@compiled
def _filter(stretches: Stretches, numbers: dict[str, Array], dt: Array) -> Array:
    shape = (_HYPOTHESES, _LANES)
    start = _Belief(*(jnp.zeros((*first, *shape)) for first in ((), (3, 2), (3, 3, 2), (), ())))

    def one(carried: tuple, now: Stretches) -> tuple[tuple, Array]:
        belief, heading, origin, seen = carried
        belief = belief._replace(mean=_turned(belief.mean, heading, now.heading))
        belief = _advanced(_with_new_kick(belief, now, numbers, dt), now, numbers, dt)
        measured = ~jnp.isnan(now.position[0])
        place = jnp.where(measured, now.position, origin)
        offset = _turned((place - origin)[None, :, None], np.c_[[1.0, 0.0]], now.heading)[0]
        updated, density = _updated(belief, offset, numbers["tracking_noise"] ** 2)
        belief = jax.tree.map(lambda a, b: jnp.where(measured, a, b), updated, belief)
        # Positions are kept about the last measured one, so that the axes can turn about it.
        belief = belief._replace(mean=belief.mean.at[0].add(-offset))
        going = now.joined & (seen > 0) & (~measured | (density > -60))
        belief = jax.tree.map(lambda a, b: jnp.where(going, a, b), belief, _ignorant(numbers))
        seen = jnp.where(going, seen, 0) + measured
        return (belief, now.heading, place, seen), jnp.where(measured & (seen > 3), density, np.nan)

    zero = jnp.zeros((2, _LANES))
    return jax.lax.scan(one, (start, zero, zero, zero[0]), stretches)[1]


def _ignorant(numbers: dict[str, Array]) -> _Belief:
    """At a first position, with any velocity."""
    one = jnp.ones((_HYPOTHESES, 1))
    moving = np.array([[0, 0, 0], [0, 1, 1], [0, 1, 1.02]]) * (2 * numbers["reference_speed"]) ** 2
    covariance = moving + np.diag([1.0, 0, 0]) * numbers["tracking_noise"] ** 2
    return _Belief(
        one / _HYPOTHESES, 0 * one, covariance[..., None, None, None], 0.3 * one, 0 * one
    )


def _turned(vectors: Array, old: Array, new: Array) -> Array:
    """(..., 2, hypotheses, stretches) from the axes of one heading to those of another."""
    cos, sin = old[0] * new[0] + old[1] * new[1], old[0] * new[1] - old[1] * new[0]
    x, y = vectors[:, 0], vectors[:, 1]
    return jnp.stack([cos * x + sin * y, cos * y - sin * x], axis=1)


def _merged(belief: _Belief) -> _Belief:
    """One hypothesis with the moments of several."""
    chance = belief.chance.sum(axis=-2, keepdims=True)
    share = belief.chance / chance

    def mean(values: Array) -> Array:
        return (share * values).sum(axis=-2, keepdims=True)

    centre = mean(belief.mean)
    apart = belief.mean - centre
    covariance = mean(belief.covariance + apart[:, None] * apart)
    return _Belief(chance, centre, covariance, mean(belief.age), mean(belief.wobble))


def _with_new_kick(
    belief: _Belief, now: Stretches, numbers: dict[str, Array], dt: Array
) -> _Belief:
    place = jnp.log(jnp.clip(belief.age, AGES[0], AGES[-1]) / AGES[0]) / np.log(AGES[1] / AGES[0])
    nearness = jnp.maximum(1 - jnp.abs(place - np.arange(len(AGES))[:, None, None]), 0)
    rate = jnp.exp((nearness * now.log_rate[:, None]).sum(axis=0))
    kicks = jnp.clip(1 - jnp.exp(-rate * dt), 0.003, 0.9)  # a little, for kicks too close to detect
    before = _merged(belief._replace(chance=belief.chance * kicks + 1e-30))
    aim, variance = now.aim[:, None], now.aim_variance[:, None]
    size = variance + (aim - before.mean[1]) ** 2
    kept = np.outer([1, 1, 0], [1, 1, 0])[..., None, None, None]
    covariance = (kept * before.covariance).at[2, 2].set(variance)
    # The kick may begin at any moment of the frame.
    late = dt - numbers["burst_time"] * (1 - jnp.exp(-dt / numbers["burst_time"]))
    covariance = covariance.at[0, 0].add(size * late**2 / 4)
    new = _Belief(
        before.chance, before.mean.at[2].set(aim), covariance, 0 * before.age, size.sum(0)
    )
    rest = belief._replace(chance=belief.chance * (1 - kicks) + 1e-30)
    oldest = _merged(jax.tree.map(lambda values: values[..., -2:, :], rest))
    return jax.tree.map(
        lambda a, b, c: jnp.concatenate([a, b[..., :-2, :], c], axis=-2), new, rest, oldest
    )


def _advanced(belief: _Belief, now: Stretches, numbers: dict[str, Array], dt: Array) -> _Belief:
    """The moments of the step in `swimming`."""
    burst, glide = numbers["burst_time"], numbers["glide_time"]
    drag, left = jnp.exp(-dt / glide), jnp.exp(-dt / burst)
    coasted, lagged = glide * (1 - drag), (1 - drag * left) / (1 / glide + 1 / burst)

    def moved(x: Array, v: Array, u: Array) -> Array:
        return jnp.stack(
            [x + coasted * u + lagged * (v - u), drag * (u + left * (v - u)), drag * u]
        )

    def spread(*effects: Array) -> Array:
        return jnp.outer(jnp.array(effects), jnp.array(effects))[..., None, None, None]

    covariance = moved(*moved(*belief.covariance).swapaxes(0, 1))
    wobble = numbers["wobble"] ** 2 * belief.wobble * (1 - left * left)
    covariance += wobble * spread(lagged / (1 + left), drag, 0.0)
    covariance += (numbers["glide_noise"] * now.speed) ** 2 * dt * spread(coasted / 2, drag, drag)
    fading = jnp.exp(-2 * dt / WOBBLE_TIME)
    return _Belief(
        belief.chance, moved(*belief.mean), covariance, belief.age + dt, fading * belief.wobble
    )


def _updated(belief: _Belief, position: Array, noise: Array) -> tuple[_Belief, Array]:
    error, variance = position - belief.mean[0], belief.covariance[0, 0] + noise
    surprise = (error**2 / variance).sum(axis=0)
    excess = jnp.maximum(surprise / _OUTLIER, 1.0)
    cost = jnp.where(excess > 1, _OUTLIER * (1 + jnp.log(excess)), surprise)
    joint = belief.chance * jnp.exp(-cost / 2) / (2 * np.pi * jnp.sqrt(variance[0] * variance[1]))
    total = joint.sum(axis=0) + 1e-300
    gain = belief.covariance[0] / variance
    covariance = belief.covariance - gain[:, None] * belief.covariance[0]
    mean = belief.mean + gain * error / jnp.sqrt(excess)
    return belief._replace(chance=joint / total, mean=mean, covariance=covariance), jnp.log(total)
