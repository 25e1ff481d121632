"""The tank that a recording is analysed in: found, or given and then located and checked."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishinfer.core.arenas import Arena, Oblong, Polygon
from fishinfer.core.arrays import Floats
from fishinfer.tracks.tanks.finding import surveyed_arena
from fishinfer.tracks.tanks.reach import Reach, box_from_sides, own_directions, tightest_box
from fishinfer.tracks.tanks.survey import EDGE, FEWEST, Survey

_NO_TANK = (
    "The tracks do not outline a tank, so the water is taken as open. If there was a wall, "
    "give it with --arena."
)
_TRACED = (
    "No known shape of tank fits the tracks, so the region that the fish visit was traced and "
    "taken as the tank. Look at it with `fishinfer inspect -o DIR`, or give the real outline as "
    "--arena polygon:FILE."
)
_LOOSELY_PLACED = (
    "The tracks do not fill the given tank, so its centre is a guess and distances to the "
    "wall are unreliable. Check its size, and give its centre too in --arena."
)


class Placed(NamedTuple):
    """A tank with its centre located, where it came from in words, and any doubts about it."""

    arena: Arena
    origin: str
    warnings: tuple[str, ...] = ()


def place_arena(
    given: Arena | None, positions: Floats, body_length: float, check: bool = False
) -> Placed:
    """The tank of tracks (frames, fish, 2 or 3). `check` compares it with where the fish swam."""
    survey = Survey(positions)
    placed = _found(survey, body_length) if given is None else _located(given, survey, body_length)
    if not (check and placed.arena.has_wall) or len(survey.points) < FEWEST:
        return placed
    doubts = (
        _empty_island(placed.arena, survey, body_length),
        _unreached_wall(placed.arena, survey, body_length) if given else _soft_wall(placed, survey),
    )
    return placed._replace(warnings=(*placed.warnings, *filter(None, doubts)))


def _found(survey: Survey, body_length: float) -> Placed:
    arena = surveyed_arena(survey)
    # The jitter of a fish that never moved can have a sharp outline too.
    if not arena.has_wall or max(arena.inradius, arena.length / 8) <= body_length / 2:
        return Placed(Arena(), "no tank found", (_NO_TANK,))
    if isinstance(arena, Polygon):
        return Placed(arena, "traced around the region that the fish visit", (_TRACED,))
    return Placed(arena, "found at the reach of the fish")


def _located(given: Arena, survey: Survey, body_length: float) -> Placed:
    if given.centre is not None or not given.has_wall:
        return Placed(given, "given")
    points = survey.points
    if len(points) < FEWEST:
        points = survey.positions[~np.isnan(survey.positions[..., 0])]

    def holds(tank: Arena) -> bool:
        return bool(
            np.mean(tank.contains(points[:, 0], points[:, 1], margin=body_length / 4)) >= 0.998
        )

    if holds(at_origin := replace(given, centre=(0.0, 0.0))):
        return Placed(at_origin, "given, centred on the origin")
    reach = Reach.of(points, EDGE, own_directions(points))
    places = _places(given, points, reach)
    located = next(filter(holds, places), places[0])
    if reach.size > 0.85 * Reach.of(located.outlines()[0], 0, reach.angles).size:
        return Placed(located, "given, centred on the tracks")
    return Placed(located, "given, centred on tracks that do not fill it", (_LOOSELY_PLACED,))


def _places(given: Arena, points: Floats, reach: Reach) -> list[Arena]:
    """The given tank centred on the tracks. An oblong with no angle may also turn to fit them."""

    def middle(angle: float) -> tuple[float, float] | None:
        sides = Reach.of(points, EDGE, angle + np.arange(4) * np.pi / 2).extent
        return box_from_sides(sides, angle).centre

    if not isinstance(given, Oblong):
        return [replace(given, centre=centre) for centre in (reach.circle()[0].centre, middle(0))]
    angles = [given.angle]
    if not given.angle:
        box = tightest_box(points, EDGE, reach.rectangle()[0].angle)
        angles += [s.angle + turn for s in (box, reach.ellipse()[0]) for turn in (0, np.pi / 2)]
    return [replace(given, angle=angle, centre=middle(angle)) for angle in angles]


def _empty_island(arena: Arena, survey: Survey, body_length: float) -> str | None:
    if not survey.reach.has_area or survey.laps < 5:
        return None
    for patch in survey.coverage.patches:
        x, y, radius = patch.disc
        in_water = min(radius, arena.wall(x, y).distance)
        wide = in_water > (0.22 if patch.retreat < 0.5 else 0.3) * arena.length
        if in_water > max(radius, body_length) / 2 and (
            patch.is_walled or (wide and patch.passes >= 10)
        ):
            cause = (
                "They turn back at its edge as at a wall, but it is taken for water."
                if patch.is_walled
                else "They may only have kept to the wall, so it is taken for water."
            )
            return (
                f"No fish entered an island {2 * radius:.3g} cm across around ({x:.1f}, {y:.1f}). "
                f"{cause} If an obstacle stands there, give --arena ring:INNER,OUTER or "
                "polygon:FILE."
            )
    return None


def _unreached_wall(arena: Arena, survey: Survey, body_length: float) -> str | None:
    closest = np.quantile(arena.wall(*survey.points.T).distance, 0.001)
    if closest < max(body_length, 0.1 * arena.inradius) or survey.laps < 3:
        return None
    return (
        f"The fish never reach the wall: they stay {closest:.3g} cm or more from it, so the tracks "
        "say little of how they respond to it. Check the tank's size in --arena, and --scale."
    )


def _soft_wall(found: Placed, survey: Survey) -> str | None:
    distance = found.arena.wall(*survey.points.T).distance
    if np.mean(distance < 0.1 * found.arena.inradius) > 0.01:
        return None
    return (
        "The fish seldom come near the wall that was found, and may never reach the real one. "
        "Give the tank with --arena."
    )
