"""The rules of the three-zone model, compiled. Equation numbers are those of Trucco (2023)."""

import math
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.schools.compiling import inlined, kernel

Vector = tuple[float, float, float]
_LANES = 16  # the school is padded to a multiple, so that no fish is left to a scalar loop
_OUT_OF_SIGHT = 1e100
_TINY = 1e-24


class Traits(NamedTuple):
    """Each fish's own numbers, (fish,). Radii are squared; `turn` and `stride` are per step."""

    repulsion: Floats
    orientation: Floats
    attraction: Floats
    cos_half_view: Floats
    turn: Floats
    stride: Floats


@kernel
def swim(
    state: Floats, traits: Traits, gains: Vector, order: Integers, errors: Floats, together: bool
) -> Floats:
    """Advance `state` (x, y, z and the heading, by fish) in place; return the path.

    Args:
        gains: on repulsion, orientation and attraction.
        order: (steps, fish), who moves when.
        errors: (steps, fish, 4), an angle and a random vector; or empty for no error.
        together: update synchronously, so that nobody sees a move of the same step.

    Returns:
        (steps + 1, fish, 3) positions, the first being those at the start.
    """
    steps, fish = order.shape
    seen = np.full((6, -(-fish // _LANES) * _LANES), _OUT_OF_SIGHT)
    path = np.empty((steps + 1, fish, 3))
    cos_turn, sin_turn = np.cos(traits.turn), np.sin(traits.turn)
    for i in range(fish):
        _copy_fish(state, seen, i)
        path[0, i, 0], path[0, i, 1], path[0, i, 2] = state[0, i], state[1, i], state[2, i]
    for step in range(steps):
        for rank in range(fish):
            i = order[step, rank]
            heading = (seen[3, i], seen[4, i], seen[5, i])
            zones = (traits.repulsion[i], traits.orientation[i], traits.attraction[i])
            wanted = _wanted(seen, i, zones, traits.cos_half_view[i], gains)
            if errors.size:
                angle = errors[step, i, 0]
                towards = (errors[step, i, 1], errors[step, i, 2], errors[step, i, 3])
                wanted = _rotated(wanted, towards, math.cos(angle), math.sin(angle))
            if _dot(heading, wanted) < cos_turn[i]:  # eq. 2.7
                wanted = _rotated(heading, wanted, cos_turn[i], sin_turn[i])
            for axis in range(3):
                state[axis, i] += traits.stride[i] * wanted[axis]
                state[3 + axis, i] = wanted[axis]
                path[step + 1, i, axis] = state[axis, i]
            if not together:
                _copy_fish(state, seen, i)
        if together:
            for i in range(fish):
                _copy_fish(state, seen, i)
    return path


@inlined
def _wanted(seen: Floats, i: int, zones: Vector, cos_half_view: float, gains: Vector) -> Vector:
    """The unit direction that fish i wants (eqs. 2.2 to 2.6), in one pass with no branches."""
    x, y, z, hx, hy, hz = seen[0, i], seen[1, i], seen[2, i], seen[3, i], seen[4, i], seen[5, i]
    crowd = away_x = away_y = away_z = join_x = join_y = join_z = 0.0
    for j in range(seen.shape[1]):
        dx, dy, dz = seen[0, j] - x, seen[1, j] - y, seen[2, j] - z
        squared = dx * dx + dy * dy + dz * dz
        inverse = 1.0 / math.sqrt(squared + _TINY)
        dx, dy, dz = dx * inverse, dy * inverse, dz * inverse
        other = squared > 0.0
        visible = other & (dx * hx + dy * hy + dz * hz >= cos_half_view)
        repels = 1.0 if other & (squared < zones[0]) else 0.0
        aligns = gains[1] if visible & (squared < zones[1]) else 0.0
        attracts = gains[2] if visible & (squared >= zones[1]) & (squared < zones[2]) else 0.0
        crowd += repels
        away_x -= repels * dx
        away_y -= repels * dy
        away_z -= repels * dz
        join_x += aligns * seen[3, j] + attracts * dx
        join_y += aligns * seen[4, j] + attracts * dy
        join_z += aligns * seen[5, j] + attracts * dz
    if crowd > 0.0 and gains[0] != 0.0:
        return _unit((gains[0] * away_x, gains[0] * away_y, gains[0] * away_z), (hx, hy, hz))
    return _unit((join_x, join_y, join_z), (hx, hy, hz))


@inlined
def _rotated(start: Vector, towards: Vector, cos: float, sin: float) -> Vector:
    """The unit vector `start`, turned by an angle in its plane with `towards`."""
    along = _dot(start, towards)
    across = _mixed(1.0, towards, -along, start)
    if _dot(across, across) <= _TINY:  # straight behind: any side will do, so stay level
        across = _unit((-start[1], start[0], 0.0), (1.0, 0.0, 0.0))
    return _unit(_mixed(cos, start, sin, _unit(across, start)), start)


@inlined
def _unit(vector: Vector, otherwise: Vector) -> Vector:
    squared = _dot(vector, vector)
    if squared <= _TINY:
        return otherwise
    inverse = 1.0 / math.sqrt(squared)
    return vector[0] * inverse, vector[1] * inverse, vector[2] * inverse


@inlined
def _mixed(a: float, u: Vector, b: float, v: Vector) -> Vector:
    return a * u[0] + b * v[0], a * u[1] + b * v[1], a * u[2] + b * v[2]


@inlined
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def _copy_fish(source: Floats, target: Floats, i: int) -> None:
    for row in range(6):
        target[row, i] = source[row, i]
