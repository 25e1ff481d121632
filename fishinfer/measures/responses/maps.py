"""Force maps of all the swimming, each with the share of every other cause removed.

A bin holds the mean of what one cause explains plus what nothing explains: a partial residual.
Left and right are folded together, so angles run from 0° to 180°.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.measures.responses.moments import Moments
from fishinfer.measures.responses.neighbours import Neighbour
from fishinfer.measures.responses.own_state import wall_predictors
from fishinfer.measures.responses.pooling import combine
from fishinfer.measures.responses.regression import Regression
from fishinfer.measures.responses.sizes import Measurement, SocialRegression, enough
from fishinfer.tracks.kinematics.result import Kinematics

_RINGS = np.array([0, 0.12, 0.22, 0.35, 0.5, 0.72, 1])
_ANGLES = np.linspace(0, 180, 7)
_FEWEST_MOMENTS, _FEWEST_BLOCKS = 30, 5
_WIDEST_TURN_ERROR = 12.0  # °/s
_WIDEST_SPEED_ERROR = 0.25  # typical speeds a second
_ACROSS = {  # by map: the outcome, the cause, and the variable beside the distance
    "turning_by_place": ("turning", "attraction", "viewing_angle"),
    "speeding_by_place": ("speeding", "keeping_up", "viewing_angle"),
    "turning_by_heading": ("turning", "alignment", "heading_difference"),
    "speeding_by_speed": ("speeding", "speed_matching", "speed_difference"),
}


class MapScales(NamedTuple):
    """In cm and cm/s: how far the maps of a batch reach."""

    neighbour: float
    wall: float
    speed: float

    @classmethod
    def of(cls, batch: Sequence[Kinematics]) -> MapScales:
        def usual(name: str, share: float) -> float:
            values = np.concatenate([getattr(each, name)[::5].ravel() for each in batch])
            known = values[values > 0]
            return float(f"{np.quantile(known, share):.2g}") if known.size else 1.0

        # Pairs that part at times would stretch the map over the tank, and blur where they meet.
        most = min(usual("neighbour_distance", 0.9), 2.5 * usual("neighbour_distance", 0.5))
        reach = max(most, 4 * batch[0].body_length)
        return cls(reach, usual("wall_distance", 0.97), usual("speed", 0.5))


@dataclass(frozen=True, eq=False)
class ResponseMap:
    """Arrays are (distance bins, bins of `variable`). A mean is NaN where data cannot support it.

    Attributes:
        outcome: "turning" in °/s, towards the side that the cue is on (for the wall, away from
            it), or "speeding" in cm/s².
        distances, edges: of the bins, in cm, and in degrees or cm/s.
        count: moments, each one fish at one time.
    """

    name: str
    outcome: str
    variable: str
    distances: Floats
    edges: Floats
    mean: Floats
    standard_error: Floats
    count: Floats


class _Binned:
    """Weighted means of the rows in each bin, with errors from the blocks of time."""

    def __init__(self, moments: Moments, distances: Floats, edges: Floats) -> None:
        self.moments, self.distances, self.edges = moments, distances, edges
        self.shape = len(distances) - 1, len(edges) - 1
        blocks = int(moments.motion.block[-1]) + 1
        self.weights, self.sums = np.zeros((2, self.shape[0] * self.shape[1], blocks))

    def add(self, distance: Floats, across: Floats, weight: Floats, values: Floats) -> Integers:
        """Returns each row's bin; a row that is off the map has no weight in it."""
        ring = np.digitize(distance, self.distances[1:-1])
        cell = ring * self.shape[1] + np.digitize(across, self.edges[1:-1])
        place = cell * self.weights.shape[1] + self.moments.block
        for total, each in ((self.weights, weight), (self.sums, weight * values)):
            total += np.bincount(place, each, total.size).reshape(total.shape)
        return cell

    def finish(self, name: str, outcome: str, variable: str, error: Floats) -> ResponseMap:
        count = self.weights.sum(axis=1)
        mean = self.sums.sum(axis=1) / np.maximum(count, 1e-9)
        scatter = np.linalg.norm(self.sums - mean[:, None] * self.weights, axis=1)
        error = np.hypot(error, scatter / np.maximum(count, 1e-9))
        thin = (count < _FEWEST_MOMENTS) | ((self.weights > 0).sum(axis=1) < _FEWEST_BLOCKS)
        arrays = (each.reshape(self.shape) for each in (np.where(thin, np.nan, mean), error, count))
        return ResponseMap(name, outcome, variable, self.distances, self.edges, *arrays)


def maps_of(found: Measurement, scales: MapScales) -> Iterator[ResponseMap]:
    if found.social:
        yield from (_social_map(found, name, scales) for name in _ACROSS)
    if found.moments.motion.arena.has_wall and enough(found.moments):
        yield from _wall_maps(found, scales)


def _position(other: Neighbour, outcome: str, variable: str) -> tuple[Floats, Floats]:
    """The value of `variable`, and the sign that folds the outcome."""
    if variable == "speed_difference":
        return other.faster, np.ones_like(other.faster)
    angle = np.angle(other.bearing if variable == "viewing_angle" else other.heading, deg=True)
    return abs(angle), np.sign(angle) if outcome == "turning" else np.ones_like(angle)


def _share_of(social: SocialRegression, cause: str, other: Neighbour) -> Floats:
    """The predictors of one cause for one neighbour, with the others at zero."""
    named, rest = social.causes(other)
    predictors = np.zeros_like(social.predictors)
    predictors[social.places[cause]] = named[cause].predictors
    if cause == "keeping_up":  # what is alike ahead and behind is of the place too
        predictors[-len(rest) :] = rest - social.predictors[-len(rest) :].mean(1, keepdims=True)
    return predictors


def _social_map(found: Measurement, name: str, scales: MapScales) -> ResponseMap:
    outcome, cause, variable = _ACROSS[name]
    social = found.regressions[outcome]
    edges = scales.speed * np.linspace(-1, 1, 9) if variable == "speed_difference" else _ANGLES
    bins, means = _Binned(found.moments, scales.neighbour * _RINGS, edges), 0.0
    fit = social.regression
    for other, as_fitted in zip(found.neighbours, social.neighbours, strict=True):
        predictors = _share_of(social, cause, as_fitted)
        values = fit.coefficients @ predictors + fit.residuals / np.maximum(other.share, 1e-3)
        across, sign = _position(other, outcome, variable)
        distance = other.distance * found.moments.motion.body_length
        inside = (distance < scales.neighbour) & (edges[0] <= across) & (across <= edges[-1])
        weight = inside * other.share
        cell = bins.add(distance, across, weight, sign * values)
        in_bin = cell == np.arange(len(bins.weights))[:, None]
        means += (in_bin * (sign * weight).astype(np.float32)) @ predictors.T
    means /= np.maximum(bins.weights.sum(axis=1, keepdims=True), 1e-9)
    return bins.finish(name, outcome, variable, fit.estimate(np.asarray(means)).standard_error)


def _wall_maps(found: Measurement, scales: MapScales) -> Iterator[ResponseMap]:
    moments, angle = found.moments, np.angle(found.moments.wall.angle, deg=True)
    distance, predictors = moments.wall.distance, wall_predictors(moments)
    for outcome, sign in (("turning", np.sign(angle)), ("speeding", 1)):
        fit = Regression(found.all_but_wall, predictors, getattr(moments, outcome))
        values = fit.coefficients @ predictors + fit.residuals
        # The controls hold a constant, which leaves the zero of the map open.
        values -= values.mean() - (moments.turning.mean() if outcome == "turning" else 0)
        bins = _Binned(moments, scales.wall * _RINGS, np.linspace(0, 180, 13))
        bins.add(distance, abs(angle), 1.0 * (distance < scales.wall), sign * values)
        yield bins.finish(f"{outcome}_by_wall", outcome, "wall_angle", np.zeros(1))


def pool_maps(maps: Sequence[ResponseMap], scales: MapScales) -> ResponseMap:
    """One kind of map over the recordings, without the bins that are too uncertain to read."""
    first = maps[0]
    means, errors = np.array([(each.mean, each.standard_error) for each in maps]).swapaxes(0, 1)
    mean, error, _ = combine(means, errors)
    # Recordings that differ widen the error, but only a lack of data empties a bin.
    precision = np.nansum(np.where(np.isnan(means), np.nan, 1 / (errors**2 + 1e-24)), axis=0)
    widest = (
        _WIDEST_TURN_ERROR if first.outcome == "turning" else _WIDEST_SPEED_ERROR * scales.speed
    )
    known = np.where(precision * np.maximum(widest, abs(mean) / 3) ** 2 > 1, 1.0, np.nan)
    count = np.sum([each.count for each in maps], axis=0)
    labels = first.name, first.outcome, first.variable, first.distances, first.edges
    return ResponseMap(*labels, known * mean, known * error, count)
