"""Rectangular tanks, with sharp or rounded corners."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fishinfer.core.arenas.base import (
    TINY,
    Oblong,
    Wall,
    WallAhead,
    at_least,
    rotate,
    sign,
    unit_vector,
)
from fishinfer.core.arenas.round import leave_circle
from fishinfer.core.arrays import Array, Floats, namespace

_CORNERS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])


@dataclass(frozen=True)
class Rectangle(Oblong):
    """A rectangular tank."""

    kind: ClassVar[str] = "rect"
    usage: ClassVar[str] = "rect:W,H[,CX,CY]"

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        distance, out_x, out_y = _nearest_side(self.width, self.height, *self._to_tank(x, y))
        return Wall(distance, *rotate(out_x, out_y, self.angle))

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        heading = rotate(heading_x, heading_y, -self.angle)
        return _side_ahead(self.width, self.height, *self._to_tank(x, y), *heading)

    def _own_outlines(self, z: float) -> list[Floats]:
        return [_CORNERS * (self.width / 2, self.height / 2)]

    def _words(self, unit: str) -> str:
        return f"rectangular, {super()._words(unit)}"


@dataclass(frozen=True)
class RoundedRectangle(Oblong):
    """A rectangular tank whose corners are quarter circles of radius `corner`."""

    corner: float
    kind: ClassVar[str] = "rounded"
    usage: ClassVar[str] = "rounded:W,H,CORNER[,CX,CY]"
    size_names: ClassVar[tuple[str, ...]] = ("width", "height", "corner")

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        xp = namespace(x, y)
        x, y = self._to_tank(x, y)
        in_corner, centre_x, centre_y = self._corner_of(x, y)
        out_x, out_y, from_centre = unit_vector(x - centre_x, y - centre_y)
        straight = _nearest_side(self.width, self.height, x, y)
        normal_x = xp.where(in_corner, out_x, straight.normal_x)
        normal_y = xp.where(in_corner, out_y, straight.normal_y)
        distance = xp.where(in_corner, self.corner - from_centre, straight.distance)
        return Wall(distance, *rotate(normal_x, normal_y, self.angle))

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x)
        (x, y), (along, across) = self._to_tank(x, y), rotate(heading_x, heading_y, -self.angle)
        straight = _side_ahead(self.width, self.height, x, y, along, across)
        in_corner, centre_x, centre_y = self._corner_of(
            x + straight.distance * along, y + straight.distance * across
        )
        curved = leave_circle(self.corner, x - centre_x, y - centre_y, along, across)
        return WallAhead(*(xp.where(in_corner, *two) for two in zip(curved, straight, strict=True)))

    def _corner_of(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """Whether a point lies off the end of both straight sides, and that corner's centre."""
        centre_x, centre_y = self.width / 2 - self.corner, self.height / 2 - self.corner
        return (abs(x) > centre_x) & (abs(y) > centre_y), sign(x) * centre_x, sign(y) * centre_y

    def _own_outlines(self, z: float) -> list[Floats]:
        turn = np.radians(np.arange(0, 360, 90)[:, None] + np.linspace(0, 90, 31))
        centres = _CORNERS[:4, None] * (np.array([self.width, self.height]) / 2 - self.corner)
        points = (centres + self.corner * np.dstack([np.cos(turn), np.sin(turn)])).reshape(-1, 2)
        return [np.concatenate([points, points[:1]])]

    def _is_possible(self) -> bool:
        return 2 * self.corner <= min(self.width, self.height)

    def _words(self, unit: str) -> str:
        return f"rectangular, {super()._words(unit)}, corners of radius {self.corner:.1f} {unit}"


def _nearest_side(width: Array, height: Array, x: Array, y: Array) -> Wall:
    xp = namespace(x, y)
    to_side, to_end = width / 2 - xp.abs(x), height / 2 - xp.abs(y)
    side = to_side < to_end
    return Wall(xp.where(side, to_side, to_end), side * sign(x), ~side * sign(y))


def _side_ahead(
    width: Array, height: Array, x: Array, y: Array, along: Array, across: Array
) -> WallAhead:
    xp = namespace(x, along)
    to_side = (width / 2 - sign(along) * x) / (xp.abs(along) + TINY)
    to_end = (height / 2 - sign(across) * y) / (xp.abs(across) + TINY)
    side = xp.where(to_side < to_end, sign(along) * across, -sign(across) * along)
    return WallAhead(at_least(xp.where(to_side < to_end, to_side, to_end), 0.0), side)
