"""Round tanks: the circle, the bowl, the ring and the ellipse."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fishinfer.core.arenas.base import (
    TINY,
    Arena,
    Oblong,
    Wall,
    WallAhead,
    at_least,
    rotate,
    sign,
    unit_vector,
)
from fishinfer.core.arrays import Array, Floats, namespace

_TURN = np.radians(np.arange(181) % 180 * 2)
_UNIT_CIRCLE = np.c_[np.cos(_TURN), np.sin(_TURN)]


@dataclass(frozen=True)
class Circle(Arena):
    """A round tank with a vertical wall."""

    radius: float
    kind: ClassVar[str] = "circle"
    has_wall: ClassVar[bool] = True
    usage: ClassVar[str] = "circle:R[,CX,CY]"
    size_names: ClassVar[tuple[str, ...]] = ("radius",)

    def radius_at(self, z: Array) -> Array:
        return self.radius

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        out_x, out_y, from_centre = unit_vector(*self._to_tank(x, y))
        return Wall(self.radius_at(z) - from_centre, out_x, out_y)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        return leave_circle(self.radius_at(0.0), *self._to_tank(x, y), heading_x, heading_y)

    def _own_outlines(self, z: float) -> list[Floats]:
        return [self.radius_at(z) * _UNIT_CIRCLE]

    def _words(self, unit: str) -> str:
        return f"round, radius {self.radius:.1f} {unit}"


@dataclass(frozen=True)
class Bowl(Circle):
    """The cap of a sphere of `radius`, filled to `depth`. Wall distances are horizontal."""

    kind: ClassVar[str] = "bowl"
    usage: ClassVar[str] = "bowl:R0,DEPTH[,CX,CY]"
    size_names: ClassVar[tuple[str, ...]] = ("radius", "depth")
    option_names: ClassVar[tuple[str, ...]] = ()

    def radius_at(self, z: Array) -> Array:
        xp = namespace(z, self.radius)
        below_centre = z + self.radius - self.depth
        return xp.sqrt(at_least(self.radius**2 - below_centre**2, TINY))

    def _is_possible(self) -> bool:
        return self.depth is not None and self.depth < 2 * self.radius

    def _words(self, unit: str) -> str:
        return f"bowl, sphere radius {self.radius:.1f} {unit}"


@dataclass(frozen=True)
class Ring(Arena):
    """A corridor between two circles, of radii `inner` and `outer`."""

    inner: float
    outer: float
    kind: ClassVar[str] = "ring"
    has_wall: ClassVar[bool] = True
    usage: ClassVar[str] = "ring:INNER,OUTER[,CX,CY]"
    size_names: ClassVar[tuple[str, ...]] = ("inner", "outer")

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        out_x, out_y, from_centre = unit_vector(*self._to_tank(x, y))
        from_middle = from_centre - (self.inner + self.outer) / 2
        side = sign(from_middle)
        return Wall((self.outer - self.inner) / 2 - side * from_middle, side * out_x, side * out_y)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x)
        x, y = self._to_tank(x, y)
        outer = leave_circle(self.outer, x, y, heading_x, heading_y)
        offset, approach = x * heading_y - y * heading_x, -x * heading_x - y * heading_y
        to_island = approach - xp.sqrt(at_least(self.inner**2 - offset**2, TINY))
        blocked = (approach > 0) & (xp.abs(offset) < self.inner)
        return WallAhead(
            xp.where(blocked, at_least(to_island, 0.0), outer.distance),
            xp.where(blocked, -offset / self.inner, outer.side),
        )

    def _own_outlines(self, z: float) -> list[Floats]:
        return [self.outer * _UNIT_CIRCLE, self.inner * _UNIT_CIRCLE]

    def _farthest_from_wall(self) -> tuple[float, float]:
        return (self.inner + self.outer) / 2, 0.0

    def _is_possible(self) -> bool:
        return self.inner < self.outer

    def _words(self, unit: str) -> str:
        return f"ring, radii {self.inner:.1f} and {self.outer:.1f} {unit}"


@dataclass(frozen=True)
class Ellipse(Oblong):
    """An oval tank, or a round one filmed at a slant. `width` and `height` are its whole axes."""

    kind: ClassVar[str] = "ellipse"
    usage: ClassVar[str] = "ellipse:W,H[,CX,CY]"

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        x, y = self._to_tank(x, y)
        a, b, side_x, side_y = self.width / 2, self.height / 2, sign(x), sign(y)
        x, y = side_x * x, side_y * y
        cos, sin = _nearest_on_ellipse(a, b, x, y)
        out_x, out_y, _ = unit_vector(b * cos, a * sin)
        distance = (a * cos - x) * out_x + (b * sin - y) * out_y
        return Wall(distance, *rotate(side_x * out_x, side_y * out_y, self.angle))

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        (x, y), a, b = self._to_tank(x, y), self.width / 2, self.height / 2
        along, across = rotate(heading_x, heading_y, -self.angle)
        *squeezed, stretch = unit_vector(along / a, across / b)
        distance = leave_circle(1.0, x / a, y / b, *squeezed).distance / stretch
        out_x, out_y, _ = unit_vector((x + distance * along) / a**2, (y + distance * across) / b**2)
        return WallAhead(distance, out_x * across - out_y * along)

    def _own_outlines(self, z: float) -> list[Floats]:
        return [_UNIT_CIRCLE * (self.width / 2, self.height / 2)]

    def _words(self, unit: str) -> str:
        return f"elliptical, {super()._words(unit)}"


def leave_circle(
    radius: Array, x: Array, y: Array, heading_x: Array, heading_y: Array
) -> WallAhead:
    """Where a straight course leaves a circle around the origin."""
    xp = namespace(x, heading_x)
    offset = x * heading_y - y * heading_x
    half_chord = xp.sqrt(at_least(radius**2 - offset**2, TINY))
    distance = half_chord - x * heading_x - y * heading_y
    return WallAhead(at_least(distance, 0.0), offset / radius)


def _nearest_on_ellipse(a: Array, b: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """cos t and sin t of the point (a cos t, b sin t) that is nearest to x, y ≥ 0.

    There is no handy closed form. Each round replaces the ellipse by its circle of curvature at
    the last guess, whose centre lies on the evolute, and takes the nearest point of that.
    """
    xp = namespace(x, y, a)
    cos = sin = 0.5**0.5
    for _ in range(3):
        centre_x, centre_y = (a * a - b * b) / a * cos**3, (b * b - a * a) / b * sin**3
        to_x, to_y = x - centre_x + TINY, y - centre_y
        squared_radius = (a * cos - centre_x) ** 2 + (b * sin - centre_y) ** 2
        reach = xp.sqrt(squared_radius / (to_x * to_x + to_y * to_y))
        cos, sin, _ = unit_vector(
            at_least(centre_x + reach * to_x, 0.0) / a,
            at_least(centre_y + reach * to_y, 0.0) / b,
        )
    return cos, sin
