"""What a fish perceives of the wall and of the others. Angles are held as cosine and sine."""

from typing import Any, NamedTuple, TypeAlias

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, namespace

_TINY = 1e-12
# A family's named tuple of (..., fish, runs) arrays. It has `x`, `y` and `body()`
# and, for the usual wall rule, `turned(heading_x, heading_y, side)`.
State: TypeAlias = Any


class Body(NamedTuple):
    """A fish as it can be seen from outside: cm, cm/s and a unit horizontal heading."""

    x: Array
    y: Array
    z: Array
    heading_x: Array
    heading_y: Array
    speed: Array
    vertical_speed: Array

    @classmethod
    def moving(cls, x: Array, y: Array, z: Array, vx: Array, vy: Array, vz: Array) -> "Body":
        vx = vx + _TINY  # a fish at rest gets a heading too
        speed = namespace(vx, vy).sqrt(vx * vx + vy * vy)
        return cls(x, y, z, vx / speed, vy / speed, speed, vz)


class Neighbours(NamedTuple):
    """The other fish, along the first axis. `weight` sums to 1 over those that count, else 0."""

    distance: Array
    cos_viewing_angle: Array
    sin_viewing_angle: Array
    cos_heading_difference: Array
    sin_heading_difference: Array
    speed: Array
    depth_offset: Array
    weight: Array

    def mean(self, values: Array) -> Array:
        """The mean over the neighbours that count, and zero if there are none."""
        return (self.weight * values).sum(axis=0)


class Senses(NamedTuple):
    """Everything that a model's equations may depend on, besides the fish's hidden state.

    The wall angle is the heading against the nearest wall's outward normal. `wall_side` is
    positive when a left turn leads away from the wall straight ahead.
    """

    body: Body
    wall_distance: Array
    cos_wall_angle: Array
    sin_wall_angle: Array
    wall_ahead: Array
    wall_side: Array
    neighbours: Neighbours


def sense(body: Body, others: Body, members: Array, arena: Arena, blind_angle: Array) -> Senses:
    """The senses of `body`. `others` and their flags `members` have one more, leading, axis."""
    xp = namespace(body.x, others.x)
    wall = arena.wall(body.x, body.y, body.z)
    dx, dy = others.x - body.x, others.y - body.y
    distance = xp.sqrt(dx * dx + dy * dy + _TINY)
    cos_view, sin_view = _against(dx / distance, dy / distance, body.heading_x, body.heading_y)
    seen = xp.where(members & (cos_view >= -xp.cos(blind_angle / 2) - _TINY), 1.0, 0.0)
    neighbours = Neighbours(
        distance,
        cos_view,
        sin_view,
        *_against(others.heading_x, others.heading_y, body.heading_x, body.heading_y),
        speed=others.speed,
        depth_offset=others.z - body.z,
        weight=seen / xp.maximum(seen.sum(axis=0), 1.0),
    )
    return Senses(
        body,
        wall.distance,
        *_against(body.heading_x, body.heading_y, wall.normal_x, wall.normal_y),
        *arena.ahead(body.x, body.y, body.heading_x, body.heading_y),
        neighbours,
    )


def _against(x: Array, y: Array, reference_x: Array, reference_y: Array) -> tuple[Array, Array]:
    """Cosine and sine of the angle from one unit vector, the reference, to another."""
    return reference_x * x + reference_y * y, reference_x * y - reference_y * x
