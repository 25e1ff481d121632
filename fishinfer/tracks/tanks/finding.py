"""Finding the tank from the tracks. Nothing here depends on the unit of length."""

from dataclasses import replace

import numpy as np

from fishinfer.core.arenas import (
    Arena,
    Bowl,
    Circle,
    Ellipse,
    Polygon,
    Rectangle,
    Ring,
    RoundedRectangle,
)
from fishinfer.core.arrays import Floats
from fishinfer.tracks.tanks.empty import Patch, count_passes
from fishinfer.tracks.tanks.reach import Reach, tightest_box
from fishinfer.tracks.tanks.survey import EDGE, FEWEST, Survey

_WITHIN = 0.999  # the share of the points on the water's side of a round wall


def find_arena(positions: Floats) -> Arena:
    """The tank that tracks (frames, fish, 2 or 3) outline, or open water if they outline none.

    Walls are put at the reach of the fish, which is a little short of the real ones. Where no
    known shape fits, the result is a polygon around the region that they visit.
    """
    return surveyed_arena(Survey(positions))


def surveyed_arena(survey: Survey) -> Arena:
    """As `find_arena`. A wall stops the fish sharply, and stops them there again and again."""
    if len(survey.points) < FEWEST or not survey.reach.has_area:
        return Arena()
    if survey.softness >= 0.15 or survey.uncertainty >= 0.1:
        return Arena()
    tank, misfit = _outer_wall(survey)
    patches = survey.walled_patches
    # A misfit says that the shape is wrong only if it is more than chance would give.
    fits = misfit < np.clip(2 * survey.uncertainty, 0.025, 0.04)
    if fits and (ring := _ring(tank, patches, survey.coverage.points)):
        tank = ring
    elif patches or (not fits and survey.uncertainty < 0.05 and survey.laps > 10):
        tank = Polygon.of(survey.coverage.outlines(patches))
    elif misfit >= 0.04:
        return Arena()
    return tank if survey.points.shape[1] == 2 else _with_depth(tank, survey.points)


def _outer_wall(survey: Survey) -> tuple[Arena, float]:
    """The simplest shape that matches the reach, and its misfit as a share of the reach."""
    reach, points = survey.reach, survey.points
    (circle, round_misfit), (box, box_misfit) = reach.circle(), reach.rectangle()
    (ellipse, oval_misfit), rounded_misfit = reach.ellipse(), reach.rounded_misfit(box)
    # A shape with more freedom must gain more than fish that missed part of the wall would give it.
    handicap = max(0.008, 1.2 * survey.uncertainty) * reach.size
    misfits = np.array([round_misfit, box_misfit, oval_misfit, rounded_misfit])
    best = int(np.argmin(misfits + handicap * np.array([0, 0, 1, 1])))
    tank: Arena
    if best == 0:
        tank = replace(circle, radius=float(np.quantile(_radii(points, circle), _WITHIN)))
    elif best == 2:
        tank = _stretched_to_hold(ellipse, points)
    else:
        tank = _with_corners(tightest_box(points, EDGE, box.angle), survey)
    return tank, float(misfits[best]) / reach.size


def _stretched_to_hold(ellipse: Ellipse, points: Floats) -> Ellipse:
    scaled = 2 * ellipse.to_tank(points)[:, :2] / ellipse.sizes
    factor = float(np.quantile(np.hypot(*scaled.T), _WITHIN))
    return replace(ellipse, width=factor * ellipse.width, height=factor * ellipse.height)


def _with_corners(box: Rectangle, survey: Survey) -> Arena:
    """Fish cut sharp corners too, but seldom all four alike, and not along one line each time."""
    radii = Reach.of(survey.points, 0, survey.reach.angles).corner_radii(box)
    corner = min(float(np.median(radii)), min(box.sizes) / 2)
    if corner < (0.15 + 5 * survey.uncertainty) * box.inradius or np.ptp(radii) > 0.5 * corner:
        return box
    rounded = RoundedRectangle(box.width, box.height, corner, angle=box.angle, centre=box.centre)
    x, y = survey.points[:, :2].T
    distance = rounded.wall(x, y).distance
    mid_corner = box.wall(x, y).distance - distance > 0.1 * corner
    touching = distance < min(0.06 * corner, 0.02 * survey.reach.size)
    return rounded if count_passes(mid_corner & touching, distance > 0.2 * corner) >= 30 else box


def _ring(outer: Arena, patches: list[Patch], points: Floats) -> Ring | None:
    """The ring, if what is walled off is for the most part a disc in a round tank's middle."""
    if not (patches and isinstance(outer, Circle)):
        return None
    # Few fish come close to an island, so only the very innermost points are left out.
    inner = float(np.quantile(_radii(points, outer), 1e-4))
    if np.pi * inner**2 < 0.7 * sum(patch.area for patch in patches):
        return None
    return Ring(inner, outer.radius, centre=outer.centre)


def _radii(points: Floats, tank: Arena) -> Floats:
    return np.hypot(*(points[:, :2] - np.array(tank.centre)).T)


def _with_depth(tank: Arena, points: Floats) -> Arena:
    """A bowl if the reach narrows with depth as a sphere's does, else a flat bottom."""
    top, bottom = np.quantile(points[:, 2], [0.001, 0.999])
    if bottom <= 0 or top < -0.1 * bottom:  # z is not a depth below the surface
        return tank
    flat = replace(tank, depth=float(bottom))
    if not isinstance(tank, Circle) or top == bottom:
        return flat
    radii, depths = _radii(points, tank), points[:, 2]
    layers = np.array_split(np.argsort(depths), 12)
    rim = np.array([layer[np.argsort(radii[layer])[int(0.995 * len(layer))]] for layer in layers])
    # On a sphere centred at depth c, r² + z² = (R² − c²) + 2cz.
    slope, intercept = np.polyfit(depths[rim], radii[rim] ** 2 + depths[rim] ** 2, 1)
    from_centre = np.hypot(radii, depths - slope / 2)
    if intercept <= 0 or np.std(from_centre[rim]) > 0.4 * np.std(radii[rim]):
        return flat
    radius = float(np.quantile(from_centre, 0.999))
    return Bowl(radius, depth=radius + float(slope) / 2, centre=tank.centre)
