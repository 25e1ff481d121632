"""What a fish perceives of the wall and of the others. Angles are held as cosine and sine."""

from typing import Any, NamedTuple, TypeAlias

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, namespace
from fishinfer.core.neighbours import Attention

_TINY = 1e-12
_FEW = 12  # neighbours that are ranked by counting: a sort keeps XLA from compiling a loop whole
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
    """The other fish, along the first axis.

    Attributes:
        distance: horizontal, in cm.
        cos_viewing_angle, sin_viewing_angle: of ψ, which is 0 ahead and π/2 on the left.
        cos_heading_difference, sin_heading_difference: of the other's heading less the fish's own.
        speed: the other's, in cm/s.
        depth_offset: how much deeper the other is, in cm.
        weight: 0 for those that do not count. The others share a weight of 1, or have 1 each in a
            summed neighbourhood.
    """

    distance: Array
    cos_viewing_angle: Array
    sin_viewing_angle: Array
    cos_heading_difference: Array
    sin_heading_difference: Array
    speed: Array
    depth_offset: Array
    weight: Array

    def mean(self, values: Array) -> Array:
        """The mean, or the sum, over the neighbours that count; zero if there are none."""
        return (self.weight * values).sum(axis=0)

    def only(self, kept: Array) -> "Neighbours":
        """Without those that are not `kept`, which then no longer dilute a mean."""
        xp = namespace(self.weight, kept)
        counted = xp.where(kept & (self.weight > 0), 1.0, 0.0)
        # A weight of 1 is a sum's, or that of a lone neighbour, whose mean is the same.
        shared = xp.where(self.weight < 1, xp.maximum(counted.sum(axis=0), 1.0), 1.0)
        return self._replace(weight=counted / shared)

    def strongest(self, influence: Array) -> "Neighbours":
        """Those that count, given the size of each one's effect. Only `Candidates` choose."""
        return self


class Candidates(NamedTuple):
    """`Neighbours` of which only the `most` with the greatest influence will count.

    Equations choose them once for all their terms with `strongest`. If they do not, each `mean`
    chooses by the size of its own values.
    """

    distance: Array
    cos_viewing_angle: Array
    sin_viewing_angle: Array
    cos_heading_difference: Array
    sin_heading_difference: Array
    speed: Array
    depth_offset: Array
    weight: Array
    most: Array

    def mean(self, values: Array) -> Array:
        return self.strongest(abs(values)).mean(values)

    def strongest(self, influence: Array) -> Neighbours:
        xp = namespace(influence, self.weight)
        # The nearer wins a tie, as at the start of a fit, when nobody has any effect yet.
        score = xp.where(self.weight > 0, influence - _TINY * self.distance, -xp.inf)
        if len(score) <= _FEW:
            rank = (score[None] > score[:, None]).sum(axis=1)
        else:
            rank = xp.argsort(xp.argsort(-score, axis=0), axis=0)
        return Neighbours(*self[:-1]).only(rank < self.most)


class Senses(NamedTuple):
    """Everything that a model's equations may depend on, besides the fish's hidden state.

    Attributes:
        body: the fish's own place, heading and speed.
        wall_distance: to the nearest wall, in cm.
        cos_wall_angle, sin_wall_angle: of the heading against that wall's outward normal.
        wall_ahead: the distance to the wall straight ahead, in cm.
        wall_side: positive when a left turn leads away from the wall straight ahead.
        neighbours: the other fish.
    """

    body: Body
    wall_distance: Array
    cos_wall_angle: Array
    sin_wall_angle: Array
    wall_ahead: Array
    wall_side: Array
    neighbours: Neighbours | Candidates


def sense(
    body: Body, others: Body, members: Array, arena: Arena, attention: Attention | Array
) -> Senses:
    """The senses of `body`. `others` and their flags `members` have one more, leading, axis.

    A number for `attention` is the blind angle, and the neighbours are then averaged.
    """
    blind_angle, summed, most = (
        attention if isinstance(attention, Attention) else Attention(attention)
    )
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
        weight=seen / xp.maximum((1 - summed) * seen.sum(axis=0), 1.0),
    )
    return Senses(
        body,
        wall.distance,
        *_against(body.heading_x, body.heading_y, wall.normal_x, wall.normal_y),
        *arena.ahead(body.x, body.y, body.heading_x, body.heading_y),
        neighbours if most is None else Candidates._make([*neighbours, most + 0 * seen]),
    )


def _against(x: Array, y: Array, reference_x: Array, reference_y: Array) -> tuple[Array, Array]:
    """Cosine and sine of the angle from one unit vector, the reference, to another."""
    return reference_x * x + reference_y * y, reference_x * y - reference_y * x
