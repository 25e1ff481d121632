"""What the network is told, in the fish's own axes and without units.

Each input is even (the same in a mirror) or odd (it changes sign). Each cue belongs to one term,
whose gain multiplies it, so a fish whose gain is 0 cannot perceive that cue at all.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jnp
from fishinfer.models.senses import Senses

SOCIAL_TERMS = ("attraction", "alignment", "adapt")
TERMS = ("wall", *SOCIAL_TERMS)
MEMORIES = (0.3, 2.0)  # s of running means; much longer ones let a simulated fish's speed run away
AIM_HARMONICS = np.array([1, 2, 4, 1, 1, 2])  # of the wall's normal, the bearing and the heading


class Scales(NamedTuple):
    """The units of the inputs and the moves, read from the recordings.

    Attributes:
        interval: s that one move lasts.
        length: cm, a body length.
        speed, top_speed: cm/s, the mean and the highest that a move may end with.
        wall_reach: cm from the wall, beyond which a fish is in open water.
    """

    interval: Array
    length: Array
    speed: Array
    top_speed: Array
    wall_reach: Array


class Memory(NamedTuple):
    """What a fish knows of its own past, in cm/s.

    Attributes:
        ahead, left: (velocities, ...) its last velocity and its running means, along and across
            its heading.
        speeds: (`MEMORIES`, ...) running means of its speed.
    """

    ahead: Array
    left: Array
    speeds: Array

    @classmethod
    def steady(cls, speed: Array) -> "Memory":
        """That of a fish that has been swimming straight on."""
        same = jnp.stack([speed] * (1 + len(MEMORIES)))
        return cls(same, 0 * same, same[1:])


class Mirrored(NamedTuple):
    """Values along the last axis, by what a mirror does to them."""

    even: Array
    odd: Array


class Inputs(NamedTuple):
    """In single precision.

    Attributes:
        own: (..., inputs) of the fish and the wall.
        others: (neighbours, ..., inputs), each counting by its `weight` (neighbours, ...).
        aims: (..., `AIM_HARMONICS`) cosines and sines of the turns that would point the fish at the
            wall, at its neighbours, and their way.
        cues: (...) by name, what each of the `adjustments` is proportional to.
    """

    own: Mirrored
    others: Mirrored
    weight: Array
    aims: Mirrored
    cues: dict[str, Array]


def inputs_of(senses: Senses, memory: Memory, gain: Mapping[str, Array], scales: Scales) -> Inputs:
    """In JAX. A gain is a number, or has the shape of the fish."""
    own = _own_motion(senses.body.speed, memory, scales)
    wall, wall_aims, wall_cues = _wall(senses, gain["wall"], scales)
    others, other_aims, other_cues = _neighbours(senses, gain, scales)
    # Where only the most influential count, they are the nearest: the network has no one measure.
    weight = senses.neighbours.strongest(-senses.neighbours.distance).weight
    aims = [*wall_aims, *((weight * aim).sum(axis=0) for aim in other_aims)]
    cues = wall_cues | {name: (weight * cue).sum(axis=0) for name, cue in other_cues.items()}
    cues["slowness"] = -_compressed(2 * (senses.body.speed / scales.speed - 1))
    return Inputs(
        _stacked([*own.even, *wall.even], [*own.odd, *wall.odd, *wall_aims]),
        _stacked(others.even, [*others.odd, *other_aims]),
        weight.astype(jnp.float32),
        _stacked([], aims),
        cues,
    )


def _own_motion(speed: Array, memory: Memory, scales: Scales) -> Mirrored:
    """Numbers and vectors. A vector is complex, with its real part ahead."""
    past = (memory.ahead - speed + 1j * memory.left) * 4 / scales.speed
    speeds = [1.5 * _log_speed(each, scales) for each in memory.speeds]
    now = [_log_speed(speed, scales), _compressed(2 * (speed / scales.speed - 1))]
    return Mirrored([*now, *speeds], list(_compressed(past)))


def _wall(senses: Senses, gain: Array, scales: Scales) -> tuple[Mirrored, list[Array], dict]:
    distance = jnp.maximum(senses.wall_distance, 0.0)
    normal = senses.cos_wall_angle - 1j * senses.sin_wall_angle
    within = jnp.maximum(1 - distance / scales.wall_reach, 0.0)
    # All fade to nothing at the middle of the tank, so that open water is a known situation.
    near = [2 * gain * within * jnp.exp(-distance / (k * scales.length)) for k in (0.08, 0.3, 1.0)]
    near.append(2 * gain * within**2)
    squared, seen = normal * normal, gain * within * (2 - within)
    aims = [seen * normal, seen * squared, seen * squared * squared]
    cues = {"wall_attraction": near[3] / 2 * normal, "wall_following": -near[2] / 2 * squared}
    return Mirrored(near, [each * normal for each in near[1:]]), aims, cues


def _neighbours(
    senses: Senses, gain: Mapping[str, Array], scales: Scales
) -> tuple[Mirrored, list[Array], dict]:
    others, speed = senses.neighbours, senses.body.speed
    near: list[Array] = [
        2 * jnp.exp(-others.distance / (k * scales.length)) for k in (0.7, 2.0, 8.0)
    ]
    bearing = gain["attraction"] * (others.cos_viewing_angle + 1j * others.sin_viewing_angle)
    # The heading of a fish that has nearly stopped is mostly tracking noise.
    heading = others.cos_heading_difference + 1j * others.sin_heading_difference
    heading *= others.speed / (others.speed + 0.07 * scales.speed)
    aligned = gain["alignment"] * heading
    faster = gain["adapt"] * _compressed(3 * (others.speed - speed) / scales.speed)
    ratio = gain["adapt"] * (_log_speed(others.speed, scales) - _log_speed(speed, scales))
    # A gain above 1 strengthens the pull. It must not also make the neighbour seem closer.
    place = [jnp.minimum(jnp.abs(gain["attraction"]), 1.0) * each for each in [1.0, *near]]
    told = [jnp.minimum(jnp.abs(gain[term]), 1.0) for term in ("alignment", "adapt")]
    cues = {
        "attraction": (1 - near[1] / 2) * bearing,
        "avoidance": -near[0] / 2 * bearing,
        "alignment": aligned,
        "adapt": faster / 2,
        "pursuit": (1 - near[1] / 2) * bearing.real,
    }
    numbers = [faster, ratio, *place, *told]
    vectors = [near[1] * bearing, near[1] * aligned]
    return Mirrored(numbers, vectors), [bearing, aligned, aligned * heading], cues


def _stacked(numbers: Sequence[Array], vectors: Sequence[Array]) -> Mirrored:
    parts = ([*numbers, *(v.real for v in vectors)], [v.imag for v in vectors])
    return Mirrored(*(jnp.stack(jnp.broadcast_arrays(*p), -1).astype(jnp.float32) for p in parts))


def _log_speed(speed: Array, scales: Scales) -> Array:
    return jnp.log(1.4 * speed / scales.speed + 0.1)


def _compressed(values: Array) -> Array:
    """Like a square root for large values, so that a startle stays near what was learned."""
    return values / jnp.sqrt(1 + jnp.sqrt(values.real**2 + values.imag**2))
