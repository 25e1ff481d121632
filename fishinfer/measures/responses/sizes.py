"""The size of each response in one recording."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.caching import cached_property
from fishinfer.measures.responses.moments import Moments, Motion, focal_fish
from fishinfer.measures.responses.neighbours import (
    Causes,
    Neighbour,
    accompanied,
    causes_of_diving,
    causes_of_speeding,
    causes_of_turning,
    nearest,
    strangers,
)
from fishinfer.measures.responses.own_state import gait_predictors, own_predictors
from fishinfer.measures.responses.regression import Controls, Estimate, Regression
from fishinfer.tracks.kinematics.result import Kinematics

QUESTIONS = ("attraction", "alignment", "speed_matching", "wall")
UNITS = {
    "attraction": "deg/s",
    "alignment": "deg/s",
    "speed_matching": "1/s",
    "wall": "deg/s",
    "keeping_up": "cm/s²",
    "depth_matching": "cm/s²",
}
FEWEST_MOMENTS, FEWEST_BLOCKS = 600, 8
_FEWEST_AT_WALL = 300
_WALL_CLOSE, _WALL_AHEAD = 2.0, 6.0  # horizons
_CLOSEST_SHARE = 0.05
_USUAL_TURN = 30.0  # degrees


class Size(NamedTuple):
    """One response in one recording. NaN if there is too little swimming to measure it.

    Attributes:
        value, standard_error: in the response's unit, one of `UNITS`.
        blocks: how many independent blocks of time the standard error rests on.
    """

    value: float = math.nan
    standard_error: float = math.nan
    blocks: int = 0


def response_sizes(tracks: Kinematics) -> dict[str, Size]:
    """The size of each of `QUESTIONS`, without curves or strangers. It never raises.

    Turns are in °/s: towards a neighbour at the side, to the heading of a neighbour that swims at
    right angles, and away from a wall ahead. Speed matching is in cm/s² per cm/s of difference.
    """
    found = Measurement(tracks)
    return {question: found.size(found.estimates.get(question)) for question in QUESTIONS}


def sizes_by_part(tracks: Kinematics, parts: int) -> Floats:
    """(parts, `QUESTIONS`) in equal parts of the time, too short to be measured alone.

    Each is the whole recording's size plus that part's pull on it, so their mean is that size.
    """
    found = Measurement(tracks, parts).estimates
    unknown = Estimate(np.array(np.nan), np.zeros(parts))
    estimates = (found.get(question, unknown) for question in QUESTIONS)
    return np.stack([each.value + parts * each.errors for each in estimates], axis=-1)


class SocialRegression:
    """One outcome on all its causes, each averaged over the neighbours.

    Attributes:
        predictors: (count, rows).
        places: by cause, which of the predictors are its own.
        sizes: by cause, the combination of coefficients (count,) that is its size.
    """

    def __init__(
        self, controls: Controls, neighbours: Sequence[Neighbour], causes: Causes, outcome: Floats
    ) -> None:
        self.neighbours, self.causes = neighbours, causes
        total: Floats | float = 0.0
        slopes: dict[str, Floats] = {}
        for other in neighbours:
            named, rest = causes(other)
            total += other.share * np.vstack([*(each.predictors for each in named.values()), rest])
            for name, (predictors, cue, weight) in named.items():
                weighted = other.share * weight * cue
                sums = np.append(predictors @ weighted, cue @ weighted)
                slopes[name] = slopes.get(name, 0) + sums
        self.predictors = np.asarray(total)
        self.places, self.sizes, start = {}, {}, 0
        for name, slope in slopes.items():
            self.places[name] = slice(start, start := start + len(slope) - 1)
            self.sizes[name] = self.combination(name, slope[:-1] / max(slope[-1], 1e-12))
        self.regression = Regression(controls, self.predictors, outcome)

    def combination(self, name: str, weights: Floats) -> Floats:
        """(..., count) from weights for the predictors of one cause."""
        padded = np.zeros((*weights.shape[:-1], len(self.predictors)))
        padded[..., self.places[name]] = weights
        return padded

    def estimates(self) -> dict[str, Estimate]:
        found = self.regression.estimate(np.array(list(self.sizes.values())))
        return {name: found[k] for k, name in enumerate(self.sizes)}


_Estimates = dict[str, Estimate]


def _kept_with_the_tracks(
    measure: Callable[[Measurement], _Estimates],
) -> Callable[[Measurement], _Estimates]:
    """Estimates are small, and a run asks for them thrice: to answer, to fit and to validate."""
    kept: WeakKeyDictionary[Kinematics, _Estimates] = WeakKeyDictionary()

    @wraps(measure)
    def once(found: Measurement) -> _Estimates:
        if found.blocks:
            return measure(found)
        if found.tracks not in kept:
            kept[found.tracks] = measure(found)
        return kept[found.tracks]

    return once


@dataclass(frozen=True, eq=False)
class Measurement:
    """The regressions of one recording, each made on first use. `blocks` is as for `Motion.of`."""

    tracks: Kinematics
    blocks: int | None = None

    @cached_property
    def _rows(self) -> tuple[Moments, bool]:
        moments = Motion.of(self.tracks, self.blocks).moments(focal_fish(self.tracks))
        together = moments.where(accompanied(moments))
        return (together, True) if enough(together) else (moments, False)

    @property
    def moments(self) -> Moments:
        """Those with a neighbour, if there are enough of them to be `social`; else all."""
        return self._rows[0]

    @property
    def social(self) -> bool:
        return self._rows[1]

    @cached_property
    def controls(self) -> Controls:
        return controls_of(self.moments, own_predictors(self.moments))

    @cached_property
    def neighbours(self) -> list[Neighbour]:
        return nearest(self.moments)

    @cached_property
    def turning(self) -> Floats:
        """In °/s, with the large turns capped.

        A few sharp turns hold most of the variance and little of any response. Dividing by the
        share that was not capped restores the scale, as in one step of Huber's estimator.
        """
        turns = self.moments.turning
        cap = max(_USUAL_TURN / self.moments.motion.timing.horizon, float(np.median(abs(turns))))
        return np.clip(turns, -cap, cap) / np.mean(abs(turns) <= cap)

    def regress_turning(self, neighbours: Sequence[Neighbour], ahead: float) -> SocialRegression:
        """A pull acts on where the neighbour will be, which its heading foretells. Unless places
        are taken `ahead` seconds on, that part of attraction passes for alignment."""
        moved = [replace(other, look_ahead=ahead) for other in neighbours]
        return SocialRegression(self.controls, moved, causes_of_turning, self.turning)

    def regress(self, neighbours: Sequence[Neighbour]) -> dict[str, SocialRegression]:
        moments, timing = self.moments, self.moments.motion.timing
        found = {
            "turning": self.regress_turning(neighbours, timing.look_ahead),
            "speeding": SocialRegression(
                self.controls, neighbours, causes_of_speeding, moments.speeding
            ),
        }
        if moments.motion.depths:
            sinking = moments.own(moments.motion.depths.future)
            diving = (sinking[timing.horizon_steps] - sinking[0]) / timing.horizon
            found["diving"] = SocialRegression(self.controls, neighbours, causes_of_diving, diving)
        return found

    @cached_property
    def regressions(self) -> dict[str, SocialRegression]:
        """By outcome."""
        return self.regress(self.neighbours) if self.social else {}

    @property
    @_kept_with_the_tracks
    def estimates(self) -> dict[str, Estimate]:
        """By response, for those that can be measured."""
        found = _estimates(self.regressions)
        return found | ({"wall": _slope(self.at_wall[1])} if self.at_wall else {})

    @property
    @_kept_with_the_tracks
    def of_strangers(self) -> dict[str, Estimate]:
        """The social responses to the same neighbours at other times, which must be nil."""
        if not self.social:
            return {}
        each = [_estimates(self.regress(others)) for others in strangers(self.moments)]
        return {name: Estimate.mean([found[name] for found in each]) for name in each[0]}

    def apart_from_wall(self, chosen: Flags) -> Controls:
        """The gait and the neighbours, in the `chosen` rows."""
        part = self.moments.where(chosen)
        social = [
            each.predictors[place, chosen]
            for each in self.regressions.values()
            for place in each.places.values()
        ]
        return controls_of(part, np.vstack([gait_predictors(part), *social]))

    @cached_property
    def all_but_wall(self) -> Controls:
        return self.apart_from_wall(np.ones(len(self.moments), bool))

    @cached_property
    def at_wall(self) -> tuple[Flags, Regression] | None:
        """Turning away from a wall that is close ahead: the rows, and their regression."""
        moments, motion = self.moments, self.moments.motion
        if not (motion.arena.has_wall and enough(moments)):
            return None
        # Fish that turn early are seldom that close, so their closest approaches are taken.
        share = max(_CLOSEST_SHARE, 1.5 * _FEWEST_AT_WALL / len(moments))
        close = np.quantile(moments.wall.time, share) / motion.timing.horizon
        reach = np.clip(close, _WALL_CLOSE, _WALL_AHEAD) * motion.timing.horizon
        chosen = moments.wall.time < reach
        if not enough(moments.where(chosen), _FEWEST_AT_WALL):
            return None
        away = np.sign(moments.wall.side[None, chosen])
        return chosen, Regression(self.apart_from_wall(chosen), away, moments.turning[chosen])

    @cached_property
    def before_wall(self) -> tuple[Estimate, Estimate] | None:
        """What fish do that cannot touch the wall within the horizon. Any fish turns on a touch.

        These are the turn away in °/s, and the share of its speed lost a second at 1 s from it.
        """
        moments, timing = self.moments, self.moments.motion.timing
        if not self.at_wall:
            return None
        wall, travel = moments.wall, moments.speed * (timing.horizon + 1.3 * timing.seconds)
        approach = travel * (np.maximum(wall.angle.real, 0) + 0.15)
        clear = wall.distance > moments.motion.body_length / 2 + approach
        ahead = clear & (wall.time < _WALL_AHEAD * timing.horizon)
        if not enough(moments.where(ahead), _FEWEST_AT_WALL):
            return None
        away, soon = np.sign(wall.side), 1 / np.maximum(wall.time, 0.5)
        slowing = -moments.speeding / moments.typical_speed
        turn, slow = (
            _slope(Regression(self.apart_from_wall(rows), cause[None, rows], outcome[rows]))
            for rows, cause, outcome in ((ahead, away, moments.turning), (clear, soon, slowing))
        )
        return turn, slow

    @staticmethod
    def size(estimate: Estimate | None) -> Size:
        if estimate is None:
            return Size()
        blocks = int(np.count_nonzero(estimate.errors))
        return Size(float(estimate.value), float(estimate.standard_error), blocks)


def enough(moments: Moments, fewest: int = FEWEST_MOMENTS) -> bool:
    return len(moments) >= fewest and len(np.unique(moments.block)) >= FEWEST_BLOCKS


def controls_of(moments: Moments, predictors: Floats) -> Controls:
    return Controls(predictors, moments.block, int(moments.motion.block[-1]) + 1)


def _slope(regression: Regression) -> Estimate:
    return regression.estimate(np.ones((1, 1)))[0]


def _estimates(regressions: dict[str, SocialRegression]) -> dict[str, Estimate]:
    return {k: v for each in regressions.values() for k, v in each.estimates().items()}
