"""Finding the tank from the tracks. Nothing here depends on the unit of length."""

from dataclasses import replace

import numpy as np

from fishinfer.core.arenas import Arena, Bowl, Circle, Rectangle
from fishinfer.core.arrays import Floats
from fishinfer.tracks.tanks.reach import Reach, box_from_sides, own_directions, tightest_box

LOOSELY_PLACED = "given, centred on tracks that do not fill it"
_SAMPLE = 40_000
_FEWEST = 100  # points
_EDGE = 3e-4  # the share of the points that may lie beyond the wall in any one direction
_BULK = 0.01  # the same share for a first outline, which stray points cannot move


def find_arena(positions: Floats) -> Arena:
    """The tank that tracks (frames, fish, 2 or 3) outline, or open water if they outline none.

    The wall is put at the reach of the fish, which is a little inside the real one.
    """
    points = _swum_points(positions)
    if len(points) < _FEWEST:
        return Arena()
    angles = own_directions(points)
    reach = Reach.of(points, _EDGE, angles)
    (circle, round_misfit), (box, box_misfit) = reach.circle(), reach.rectangle()
    if not _is_a_wall(points, reach, min(round_misfit, box_misfit)):
        return Arena()
    tank: Arena = circle if round_misfit <= box_misfit else tightest_box(points, _EDGE, box.angle)
    if isinstance(tank, Circle):
        tank = replace(tank, radius=float(np.quantile(_radii(points, tank), 0.999)))
    return tank if points.shape[1] == 2 else _with_depth(tank, points)


def settle_arena(given: Arena | None, positions: Floats, body_length: float) -> tuple[Arena, str]:
    """The tank to use, with its centre located, and where it came from in words."""
    if given is None:
        found = find_arena(positions)
        # The jitter of a fish that never moved can have a sharp outline too.
        if found.has_wall and found.inradius > body_length / 2:
            return found, "found at the reach of the fish"
        return Arena(), "no tank found"
    if given.centre is not None or not given.has_wall:
        return given, "given"
    points = _swum_points(positions)
    if len(points) < _FEWEST:
        points = positions[~np.isnan(positions[..., 0])]
    at_origin = replace(given, centre=(0.0, 0.0))
    if _holds(at_origin, points, body_length):
        return at_origin, "given, centred on the origin"
    reach = Reach.of(points, _EDGE, own_directions(points))
    places = _places(given, points, reach)
    located = next((tank for tank in places if _holds(tank, points, body_length)), places[0])
    whole = Reach.of(located.outlines()[0], 0, reach.angles).size
    return located, "given, centred on the tracks" if reach.size > 0.85 * whole else LOOSELY_PLACED


def _holds(tank: Arena, points: Floats, body_length: float) -> bool:
    return bool(np.mean(tank.wall(*points[:, :2].T).distance < -body_length / 4) <= 0.002)


def _places(given: Arena, points: Floats, reach: Reach) -> list[Arena]:
    """The given tank centred on the tracks. A rectangle with no angle may also turn to fit them."""
    if not isinstance(given, Rectangle):
        return [replace(given, centre=reach.circle()[0].centre)]
    angles = [given.angle]
    if not given.angle:
        turn = tightest_box(points, _EDGE, reach.rectangle()[0].angle).angle
        angles += [turn, turn + np.pi / 2]
    sides = (Reach.of(points, _EDGE, angle + np.arange(4) * np.pi / 2).extent for angle in angles)
    return [
        replace(given, angle=angle, centre=box_from_sides(extent, angle).centre)
        for angle, extent in zip(angles, sides, strict=True)
    ]


def _swum_points(positions: Floats) -> Floats:
    """A sample (points, dimensions) in time order, without resting fish and stray points."""
    stride = max(1, positions.shape[0] * positions.shape[1] // _SAMPLE)
    before, points, after = positions[:-2:stride], positions[1:-1:stride], positions[2::stride]
    longer = np.linalg.norm([points - before, after - points], axis=-1).max(axis=0)
    steady = np.sort(longer[np.linalg.norm(after - 2 * points + before, axis=-1) < longer])
    if len(steady) < _FEWEST:
        return np.empty((0, positions.shape[2]))
    # Half the distance is covered in longer steps than this, however long the fish rested.
    travel = np.cumsum(steady[: int(0.99 * len(steady))])
    usual = steady[np.searchsorted(travel, travel[-1] / 2)]
    points = points[(longer > 0.15 * usual) & (longer < 5 * usual)]
    bulk = Reach.of(points, _BULK, own_directions(points)[::3])
    beyond = points[:, :2] @ np.array([np.cos(bulk.angles), np.sin(bulk.angles)]) - bulk.extent
    return points[beyond.max(axis=1) <= _end_of_crowd(beyond.max(axis=1), bulk.size)]


def _end_of_crowd(beyond: Floats, size: float) -> float:
    """How far past the first outline the points go on without a gap, as real paths do."""
    outer = np.r_[0.0, np.sort(beyond[beyond > 0]), np.inf]
    return outer[np.argmax(np.diff(outer) > 0.02 * size)]


def _is_a_wall(points: Floats, reach: Reach, misfit: float) -> bool:
    """A wall has a simple shape, stops the fish sharply, and stops them there again and again."""
    if not reach.size > 0:
        return False
    softness = 1 - Reach.of(points, _BULK, reach.angles).size / reach.size
    halves = [Reach.of(half, _EDGE, reach.angles).extent for half in np.array_split(points, 2)]
    disagreement = np.abs(halves[0] - halves[1]).mean() / reach.size
    return bool(misfit < 0.04 * reach.size and softness < 0.15 and disagreement < 0.1)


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
