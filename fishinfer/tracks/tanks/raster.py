"""From a grid of cells to the outline of those that are set."""

import numpy as np
import shapely

from fishinfer.core.arrays import Flags, Floats


def outlines_of(cells: Flags, tolerance: float) -> list[Floats]:
    """The outer curve and then the holes of the largest patch, to within `tolerance` cells.

    Cell (i, j) spans i to i + 1 in x, and j to j + 1 in y.
    """
    column, place = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    strips = shapely.box(column[::2], place[::2], column[::2] + 1, place[1::2])
    patch = max(shapely.get_parts(shapely.union_all(strips)), key=lambda part: part.area)
    return curves_of(patch.simplify(tolerance))


def curves_of(region: shapely.Polygon) -> list[Floats]:
    """The outer wall and then each island, as closed curves of (points, 2)."""
    return [shapely.get_coordinates(curve) for curve in shapely.get_rings(region)]
