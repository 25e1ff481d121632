"""Each response over distance, angle and time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.responses.moments import FUTURE_STEPS
from fishinfer.measures.responses.regression import Estimate, Regression, tents
from fishinfer.measures.responses.sizes import Measurement, SocialRegression

_DISTANCES = 2 ** np.arange(-1, 5.1, 0.5)  # body lengths
_WALL_DISTANCES = 2 ** np.arange(-2, 4.1)
_ANGLES = np.linspace(0, 180, 7)
_TIMES = 0.1 * np.arange(1, FUTURE_STEPS)  # s; for a slow video, only some of them are known
_FEWEST = 100  # moments behind one point


class Curve(NamedTuple):
    """A response's size (points,) along `x`, in cm, degrees or s; NaN where data are too few."""

    response: str
    variable: str
    x: Floats
    value: Floats
    error: Floats


def curves_of(found: Measurement, body_length: float) -> Iterator[Curve]:
    """Distances are at multiples of `body_length`, so that recordings share their points."""
    moments = found.moments
    by_step = {"turning": moments.turning_by_step(), "speeding": moments.speeding_by_step()}
    for outcome, social in found.regressions.items():
        yield from _over_places(social, body_length)
        for name, size in social.sizes.items() if outcome in by_step else ():
            course = social.regression.estimates_for(size[None], by_step[outcome])[0]
            yield _over_time(found, name, course)
    if found.at_wall:
        chosen, regression = found.at_wall
        course = regression.estimates_for(np.ones((1, 1)), by_step["turning"][:, chosen])[0]
        yield from (*_over_wall(found, body_length), _over_time(found, "wall", course))


def _curve(name: str, variable: str, x: Floats, estimate: Estimate, counts: Floats) -> Curve:
    known = np.where(counts >= _FEWEST, 1.0, np.nan)
    return Curve(name, variable, x, known * estimate.value, known * estimate.standard_error)


def _over_places(social: SocialRegression, body_length: float) -> Iterator[Curve]:
    """Each point is the size that the response has among the moments around that point."""
    axes = {"distance": _DISTANCES * body_length, "viewing_angle": _ANGLES}
    sums: dict[tuple[str, str], Floats] = {}
    for other in social.neighbours:
        doublings = np.log2(other.distance * other.moments.motion.body_length / body_length)
        distances = other.share * tents(2 * (doublings + 1), len(_DISTANCES))
        angles = other.share * tents(abs(np.angle(other.bearing, deg=True)) / 30, len(_ANGLES))
        for name, (predictors, cue, weight) in social.causes(other)[0].items():
            # A cue that is itself a function of the angle is drawn with it, and not divided out.
            sense = {"attraction": np.sign(cue), "keeping_up": np.ones_like(cue)}.get(name, cue)
            for variable, near, by in (
                ("distance", distances, cue),
                ("viewing_angle", angles * weight, sense),
            ):
                parts = [(near * by) @ predictors.T, near @ by**2, near.sum(axis=1)]
                sums[name, variable] = sums.get((name, variable), 0) + np.column_stack(parts)
    for (name, variable), total in sums.items():
        slopes = total[:, :-2] / np.maximum(total[:, -2:-1], 1e-12)
        estimate = social.regression.estimate(social.combination(name, slopes))
        yield _curve(name, variable, axes[variable], estimate, total[:, -1])


def _over_wall(found: Measurement, body_length: float) -> Iterator[Curve]:
    """The turn away from the nearest wall: by distance when heading for it, by angle when near."""
    moments, wall = found.moments, found.moments.wall
    away, angle = np.sign(wall.angle.imag), abs(np.angle(wall.angle, deg=True))
    doublings = np.log2(wall.distance / body_length + 1e-3)
    by_distance = tents(doublings + 2, len(_WALL_DISTANCES)) * (angle < 90)
    by_angle = tents(angle / 30, len(_ANGLES)) * (doublings < 1)
    controls = found.all_but_wall
    for variable, x, near in (
        ("distance", _WALL_DISTANCES * body_length, by_distance),
        ("viewing_angle", _ANGLES, by_angle),
    ):
        estimate = Regression(controls, near * away, moments.turning).estimate(np.eye(len(x)))
        yield _curve("wall", variable, x, estimate, near.sum(axis=1))


def _over_time(found: Measurement, name: str, course: Estimate) -> Curve:
    timing = found.moments.motion.timing
    return on_common_times(name, timing.lag, timing.seconds, course)


def on_common_times(name: str, first: float, step: float, course: Estimate) -> Curve:
    """A time course, from its own even steps onto times that every frame rate shares."""
    times = first + step * np.arange(len(course.value))
    known = np.where(first - 0.051 < _TIMES, 1.0, np.nan)
    value, error = (np.interp(_TIMES, times, y) for y in (course.value, course.standard_error))
    return Curve(name, "time", _TIMES, known * value, known * error)
