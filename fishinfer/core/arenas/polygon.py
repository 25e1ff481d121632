"""A tank of any outline, with islands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
import shapely
from shapely.ops import orient

from fishinfer.core.arenas.base import TINY, Arena, Wall, WallAhead, at_least, sign
from fishinfer.core.arenas.edges import (
    Edge,
    edge_ahead,
    edge_rows,
    nearest_edge,
    rows_at,
    table_of_lines,
    table_of_places,
)
from fishinfer.core.arrays import Array, Floats, Integers, namespace
from fishinfer.core.errors import FishinferError

MOST_VERTICES = 1000  # `edges` keeps an index in ten bits
_OVERHANG = 1.1  # the size of the area that the tables cover, over the tank's


@dataclass(frozen=True, eq=False, repr=False)
class Polygon(Arena):
    """Straight walls around the water and around any islands in it. Make one with `of`.

    Tables list the few edges that can be nearest to each place, or ahead on each line, so finding
    a wall takes no longer with more vertices. The arrays have one of a few fixed sizes, so that
    code compiled for one tank serves the next.

    Attributes:
        edges: (edges, 9) from `edge_rows`, in the tank's own axes.
        curve: (edges,) 0 for the outer wall, 1 and up for islands, and −1 for padding.
        by_place, by_line: indices into `edges`, from `table_of_places` and `table_of_lines`.
        half_size: (2,) half the width and the height that the tables cover.
    """

    edges: Floats
    curve: Integers
    by_place: Integers
    by_line: Integers
    half_size: Floats
    kind: ClassVar[str] = "polygon"
    has_wall: ClassVar[bool] = True
    usage: ClassVar[str] = "polygon:FILE"

    @classmethod
    def of(cls, curves: Sequence[Floats], depth: float | None = None) -> Self:
        """From the (vertices, 2) of the outer wall and then of each island, in either sense."""
        curves = _oriented(checked_region(curves))
        low, high = curves[0].min(axis=0), curves[0].max(axis=0)
        centre, half_size = (low + high) / 2, _OVERHANG * (high - low) / 2
        edges = np.concatenate([edge_rows(vertices - centre) for vertices in curves])
        curve = np.repeat(np.arange(len(curves)), list(map(len, curves)))
        padding = max(128, 1 << (len(edges) - 1).bit_length()) - len(edges)
        return cls(
            np.pad(edges, [(0, padding), (0, 0)], mode="edge"),
            np.pad(curve, (0, padding), constant_values=-1),
            *_tables(edges.tobytes(), tuple(half_size)),
            half_size,
            centre=(float(centre[0]), float(centre[1])),
            depth=depth,
        )

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        xp = namespace(x, y, self.edges)
        x, y = xp.broadcast_arrays(*self._to_tank(x, y))
        edges = xp.asarray(self.edges)
        row = rows_at(edges, nearest_edge(edges, xp.asarray(self.by_place), self.half_size, x, y))
        edge = Edge.of(row)
        beyond, left = edge.offsets(x, y)
        # Past either end of the edge, the nearest point is a vertex, whose bisector tells the side.
        to_x = left * edge.along_y - beyond * edge.along_x
        to_y = -left * edge.along_x - beyond * edge.along_y
        at_start, at_end = (to_x * row[..., k] + to_y * row[..., k + 1] for k in (5, 7))
        side = sign(xp.where(beyond < 0, at_start, at_end))
        covered = (xp.abs(x) < self.half_size[0]) & (xp.abs(y) < self.half_size[1])
        to_vertex = xp.where(covered, side, -1.0) * xp.sqrt(beyond * beyond + left * left + TINY**2)
        abreast = (xp.abs(beyond) < 1e-9) & covered
        return Wall(
            xp.where(abreast, left, to_vertex),
            xp.where(abreast, edge.along_y, to_x / to_vertex),
            xp.where(abreast, -edge.along_x, to_y / to_vertex),
        )

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x, self.edges)
        course = xp.broadcast_arrays(*self._to_tank(x, y), heading_x, heading_y)
        edges = xp.asarray(self.edges)
        index = edge_ahead(edges, xp.asarray(self.by_line), self.half_size, *course)
        edge = Edge.of(rows_at(edges, index))
        distance, leaves = edge.meeting(*course)
        side = heading_x * edge.along_x + heading_y * edge.along_y
        return WallAhead(leaves * at_least(distance, 0.0), side)

    @property
    def length(self) -> float:
        corners = shapely.get_coordinates(shapely.oriented_envelope(self._region()))
        return float(np.hypot(*np.diff(corners, axis=0).T).max())

    def resembles(self, other: Arena, tolerance: float = 0.04) -> bool:
        if not isinstance(other, Polygon):
            return False
        own = self._region()
        # A change of size by `tolerance` changes the area by twice that.
        return bool(own.symmetric_difference(other._region()).area <= 2 * tolerance * own.area)

    def mirrored(self) -> Self:
        return self.of([curve * (1, -1) for curve in self.outlines()], self.depth)

    def scaled(self, factor: float) -> Self:
        edges = self.edges * np.array([factor, factor, 1, 1, factor, 1, 1, 1, 1])
        return replace(super().scaled(factor), edges=edges, half_size=self.half_size * factor)

    def __str__(self) -> str:
        """x,y of each vertex in turn, with a slash before each island."""
        curves = [curve[:-1].round(6).ravel() + 0.0 for curve in self.outlines()]
        numbers = "/".join(",".join(f"{value:.12g}" for value in curve) for curve in curves)
        return ",".join([f"{self.kind}:{numbers}", *self._option_texts()])

    @classmethod
    def from_text(cls, numbers: str, options: dict[str, float]) -> Self:
        curves = [np.array(curve.split(","), float).reshape(-1, 2) for curve in numbers.split("/")]
        return cls.of(curves, options.get("depth"))

    def __repr__(self) -> str:
        return f"Polygon({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polygon) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def _own_outlines(self, z: float) -> list[Floats]:
        curves = [self.edges[self.curve == k, :2] for k in range(self.curve.max() + 1)]
        return [np.concatenate([vertices, vertices[:1]]) for vertices in curves]

    def _region(self) -> shapely.Polygon:
        outer, *islands = self._own_outlines(0.0)
        return shapely.Polygon(outer, islands)

    def _farthest_from_wall(self) -> tuple[float, float]:
        return _roomiest_place(self._region())

    def _words(self, unit: str) -> str:
        (width, height), islands = 2 * self.half_size / _OVERHANG, int(self.curve.max())
        words = f"polygon, {width:.1f} × {height:.1f} {unit}"
        return words + (f", {islands} island{'s' * (islands > 1)}" if islands else "")


@lru_cache(maxsize=16)
def _tables(edge_bytes: bytes, half_size: tuple[float, ...]) -> tuple[Integers, Integers]:
    """Kept, as one tank is made again for each file, and each time that a model is read."""
    edges, size = np.frombuffer(edge_bytes).reshape(-1, 9), np.array(half_size)
    return table_of_places(edges, size), table_of_lines(edges, size)


@lru_cache(maxsize=16)
def _roomiest_place(region: shapely.Polygon) -> tuple[float, float]:
    radius = shapely.maximum_inscribed_circle(region, 2e-4 * region.area**0.5)
    return radius.coords[0]


def check_vertex_count(curves: Sequence[Floats]) -> None:
    if (count := sum(len(c) - np.array_equal(c[:1], c[-1:]) for c in curves)) > MOST_VERTICES:
        raise FishinferError(
            f"The polygon has {count:,} vertices, over the limit of {MOST_VERTICES:,}. Keep only "
            "those that shape the wall, or give a mask image."
        )


def checked_region(curves: Sequence[Floats]) -> shapely.Polygon:
    """The water within the first of `curves` and outside the others, if that is one tank."""
    check_vertex_count(curves)
    if not curves or any(len(np.unique(c, axis=0)) < 3 or not np.isfinite(c).all() for c in curves):
        raise FishinferError(
            "The polygon's outer wall and each of its islands need three vertices or more. Give "
            "an x and a y for each."
        )
    for curve in curves:
        if not shapely.LinearRing(curve).is_simple:
            raise FishinferError(
                f"The polygon crosses itself{_place_of_fault(shapely.Polygon(curve))}. List the "
                "vertices in their order along the wall."
            )
    region = shapely.Polygon(curves[0], curves[1:])
    if not region.is_valid:
        raise FishinferError(
            f"An island of the polygon crosses another wall or lies outside the water"
            f"{_place_of_fault(region)}. Give the outer wall first, with every obstacle that "
            "touches it as a part of it."
        )
    return region


def _place_of_fault(region: shapely.Polygon) -> str:
    place = shapely.is_valid_reason(region).partition("[")[2].rstrip("]").split()
    return " at ({:.6g}, {:.6g})".format(*map(float, place)) if len(place) == 2 else ""


def _oriented(region: shapely.Polygon) -> list[Floats]:
    """Open curves with the water on their left."""
    region = orient(shapely.remove_repeated_points(region))
    return [shapely.get_coordinates(curve)[:-1] for curve in shapely.get_rings(region)]
