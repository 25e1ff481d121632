"""What a fish would do without neighbours: predictors from its own past and from the wall.

They assume no model of the gait, only that its mean is a smooth function of these few things.
"""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.responses.moments import Moments
from fishinfer.measures.responses.regression import products, tents


class _Recent(NamedTuple):
    """Speeds are against the typical speed, and turns in radians a step, the latest first."""

    pace: Floats
    turns: Floats
    slowing: Floats


def _recent(moments: Moments) -> _Recent:
    past, typical = moments.own(moments.motion.past), moments.typical_speed
    return _Recent(
        np.log(moments.speed / typical),
        np.angle(past[:-1] * past[1:].conj()),
        (np.abs(past[1:]) - moments.speed) / typical,
    )


def gait_predictors(moments: Moments) -> Floats:
    """(count, rows) from the fish's recent speeds and turns, and in 3D its depth."""
    motion, (pace, turns, slowing) = moments.motion, _recent(moments)
    by_pace = [np.ones_like(pace), np.tanh(pace)]
    parts = [
        tents(pace / 0.6 + 2.5, 5),
        products(np.sin(turns), by_pace),
        products(slowing, by_pace),
        products(moments.own(motion.usual_speed) / moments.typical_speed, by_pace),
        products(np.sin(turns[:2]), np.tanh(3 * slowing[:2])),
        np.cos(turns[:3]),
        np.tanh(3 * turns[:3]),
        np.abs(slowing[:3]),
    ]
    if motion.depths:
        depth = moments.own(motion.depths.depth)
        sinking = moments.own(motion.depths.past) / moments.typical_speed
        level = (depth - depth.mean()) / (depth.std() + 1e-9)
        speeds = moments.own(motion.past_speeds) / moments.typical_speed
        parts += [tents(level + 2, 5), sinking, np.abs(sinking[:2]), speeds]
    return np.vstack(parts, dtype=np.float32)


def wall_predictors(moments: Moments) -> Floats:
    """(count, rows) from the nearest wall and the wall ahead, alone and with the gait."""
    wall, (pace, turns, slowing) = moments.wall, _recent(moments)
    away = np.log1p(2 * wall.distance / moments.motion.body_length)
    away /= np.quantile(away, 0.99) + 1e-9
    fine, coarse = tents(6 * away, 7), tents(2 * away, 3)
    cos, sin, one = wall.angle.real, wall.angle.imag, np.ones(len(moments))
    head_on = np.tanh(5 * sin) * np.maximum(cos, 0)
    by_speed = products([one, sin, cos, sin * cos], [np.tanh(pace), np.tanh(3 * slowing[1])])
    return np.vstack(
        [
            products(fine, [one, sin, sin * cos, sin * cos**2, head_on, cos, cos**2, cos**3]),
            products(coarse, by_speed),
            products(coarse, products([one, cos, sin], np.sin(turns[:2]))),
            products(
                tents(np.log2(wall.time + 0.01) + 3, 7), [one, wall.side, np.tanh(8 * wall.side)]
            ),
        ]
    )


def place_predictors(moments: Moments) -> Floats:
    """(count, rows) from where in the tank the fish is, and where it has lately been.

    Two fish that like the same corner would otherwise seem to like each other.
    """
    offset = moments.position - moments.position.mean()
    place = offset / (np.sqrt(np.mean(np.abs(offset) ** 2)) + 1e-9)
    heading, sense = moments.heading, (place.conj() * moments.heading).imag
    waves = np.array([place, place**2, place**3])
    homes = (moments.own(moments.motion.usual_place) - moments.position) * heading.conj()
    homes /= np.abs(homes) + moments.motion.body_length
    parts = np.vstack([heading, waves, waves * sense, waves * heading.conj(), homes])
    return np.vstack([parts.real, parts.imag])


def own_predictors(moments: Moments) -> Floats:
    """All of them, with a constant for each fish: one may be the faster, or tend to one side."""
    parts = [gait_predictors(moments), moments.fish == np.unique(moments.fish)[:, None]]
    if moments.motion.arena.has_wall:
        parts += [wall_predictors(moments), place_predictors(moments)]
    return np.vstack(parts, dtype=np.float32)
