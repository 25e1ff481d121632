"""A few seconds of one fish's swimming, summed up in numbers that a classifier can be given.

None changes in a mirror or with the fish's place in the tank, as no model knows of those.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.measures.observables.segment import Segment
from fishinfer.tracks.kinematics.result import Kinematics

SECONDS = 3.0
_TRACKED = 0.8  # share of a window; asking for all of it would drop the close encounters
_MOST_FISH = 12


class Windows:
    """Cuts the (frames, fish) quantities of like pieces of track into (windows, frames)."""

    def __init__(self, pieces: Sequence[Kinematics]) -> None:
        self._pieces, self._fps = pieces, pieces[0].fps
        self._frames = max(round(SECONDS * self._fps), 3)
        self._fish = np.flatnonzero(Segment(pieces[0]).judged)[:_MOST_FISH]
        self._kept = self._cut(attrgetter("usable")).mean(axis=1) >= _TRACKED
        self._known: dict[str, Floats] = {}

    def __call__(self, quantity: str) -> Floats:
        if quantity not in self._known:
            self._known[quantity] = self._cut(attrgetter(quantity))[self._kept]
        return self._known[quantity]

    def neighbour_speed(self) -> Floats:
        return self._cut(lambda tracks: tracks.of_neighbour(tracks.speed))[self._kept]

    def persistence(self, quantity: str, seconds: float) -> Floats:
        values = _standard(self(quantity))
        lag = min(max(round(seconds * self._fps), 1), self._frames - 1)
        return _mean(values[:, lag:] * values[:, :-lag])

    def _cut(self, quantity: Callable[[Kinematics], Array]) -> Floats:
        parts = []
        for values in map(quantity, self._pieces):
            whole = len(values) // self._frames * self._frames
            parts.append(values[:whole, self._fish].T.reshape(-1, self._frames))
        return np.concatenate(parts, dtype=np.float32)


class Feature(NamedTuple):
    label: str
    unit: str
    values: Callable[[Windows], Floats]


def _mean(values: Floats) -> Floats:
    seen = np.isfinite(values)
    return np.where(seen, values, 0).sum(axis=1) / seen.sum(axis=1)


def _spread(values: Floats) -> Floats:
    return np.sqrt(_mean((values - _mean(values)[:, None]) ** 2))


def _standard(values: Floats) -> Floats:
    about = values - _mean(values)[:, None]
    return about / np.sqrt(_mean(about * about))[:, None]


def _correlation(first: Floats, second: Floats) -> Floats:
    return _mean(_standard(first) * _standard(second))


def _peakedness(values: Floats) -> Floats:
    return np.sqrt(_mean(values * values)) / _mean(np.abs(values))


def _least(values: Floats) -> Floats:
    return np.fmin.reduce(values, axis=1)


def _skew(values: Floats) -> Floats:
    standard = _standard(values)
    return _mean(standard * standard * standard)


# fmt: off
FEATURES = {
    "speed": Feature("mean speed", "cm/s", lambda w: _mean(w("speed"))),
    "speed_variation": Feature(
        "variation of the speed, over its mean", "",
        lambda w: _spread(w("speed")) / _mean(w("speed"))),
    "lowest_speed": Feature("lowest speed", "cm/s", lambda w: _least(w("speed"))),
    "thrust": Feature(
        "size of the forward acceleration", "cm/s²", lambda w: _spread(w("a_parallel"))),
    "thrust_skew": Feature(
        "skew of the forward acceleration (high for kicks and glides)", "",
        lambda w: _skew(w("a_parallel"))),
    "thrust_peaks": Feature(
        "suddenness of the changes of speed", "", lambda w: _peakedness(w("a_parallel"))),
    "thrust_smoothness": Feature(
        "persistence of the forward acceleration over 0.1 s", "",
        lambda w: w.persistence("a_parallel", 0.1)),
    "thrust_reversal": Feature(
        "persistence of the forward acceleration over 0.25 s", "",
        lambda w: w.persistence("a_parallel", 0.25)),
    "thrust_rhythm": Feature(
        "recurrence of the forward acceleration after 0.5 s", "",
        lambda w: w.persistence("a_parallel", 0.5)),
    "swerve": Feature(
        "size of the sideways acceleration", "cm/s²", lambda w: _spread(w("a_perpendicular"))),
    "swerve_peaks": Feature(
        "suddenness of the turns", "", lambda w: _peakedness(w("a_perpendicular"))),
    "swerve_smoothness": Feature(
        "persistence of the sideways acceleration over 0.1 s", "",
        lambda w: w.persistence("a_perpendicular", 0.1)),
    "swerve_rhythm": Feature(
        "recurrence of the sideways acceleration after 0.5 s", "",
        lambda w: w.persistence("a_perpendicular", 0.5)),
    "turning_with_thrust": Feature(
        "coincidence of turning with speeding up", "",
        lambda w: _correlation(np.abs(w("a_perpendicular")), w("a_parallel"))),
    "turn_rate": Feature("mean turn rate", "rad/s", lambda w: _mean(np.abs(w("turn_rate")))),
    "wall_distance": Feature(
        "mean distance to the wall", "cm", lambda w: _mean(w("wall_distance"))),
    "wall_approach": Feature(
        "least distance to the wall", "cm", lambda w: _least(w("wall_distance"))),
    "wall_following": Feature(
        "swimming along the wall (1) or across it (0)", "",
        lambda w: _mean(np.sin(w("wall_angle")) ** 2)),
    "pair_distance": Feature(
        "mean distance to the neighbour", "cm", lambda w: _mean(w("neighbour_distance"))),
    "pair_approach": Feature(
        "least distance to the neighbour", "cm", lambda w: _least(w("neighbour_distance"))),
    "pair_variation": Feature(
        "variation of the distance to the neighbour", "cm",
        lambda w: _spread(w("neighbour_distance"))),
    "alignment": Feature(
        "alignment with the neighbour", "", lambda w: _mean(np.cos(w("heading_difference")))),
    "single_file": Feature(
        "swimming in file (1) or abreast (0)", "",
        lambda w: _mean(np.cos(w("viewing_angle")) ** 2)),
    "speed_coupling": Feature(
        "correlation with the neighbour's speed", "",
        lambda w: _correlation(w("speed"), w.neighbour_speed())),
}
# fmt: on


def window_features(pieces: Sequence[Kinematics]) -> Floats:
    """(windows, `FEATURES`), piece by piece. NaN where one does not apply."""
    windows = Windows(pieces)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.column_stack([feature.values(windows) for feature in FEATURES.values()])
