"""The kinds of observable.

Each reduces a piece of track to a *tally*: sums that can be added over pieces. Pooling recordings,
leaving one out and resampling simulations are then all sums of tallies. Methods that take a tally
accept leading axes, for many resamples at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.observables.segment import Segment, Signals

_BINS = 36
_TAIL = 0.005  # the share of real values left to each outer bin of an unbounded variable
_FEWEST_IN_A_MAP_BIN = 30


@dataclass(frozen=True, eq=False)
class Observable:
    """Something measured in the same way on real and on simulated fish.

    Attributes:
        label, unit: of the measured variable.
        description: what it tells, in plain words.
        needs: what a recording must have, from "wall", "partner", "group" (3 or more) and "depth".
    """

    name: str
    label: str
    unit: str
    description: str
    needs: tuple[str, ...]
    kind: ClassVar[str]
    metric: ClassVar[str] = "rms"
    fewest: ClassVar[int] = 200  # samples, under which no verdict is given

    @property
    def social(self) -> bool:
        """Whether it involves another fish."""
        return not {"partner", "group"}.isdisjoint(self.needs)

    def grid(self, real: Sequence[Segment]) -> Floats:
        """The bin edges or the lags, chosen from the real fish."""
        raise NotImplementedError

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        raise NotImplementedError

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        """What is drawn against `x`."""
        raise NotImplementedError

    def samples(self, tally: Floats) -> float:
        raise NotImplementedError

    def x(self, grid: Floats) -> Floats:
        return (grid[1:] + grid[:-1]) / 2

    def distance(self, real: Floats, other: Floats, grid: Floats) -> Floats:
        return _root_mean_square(self.curve(real, grid) - self.curve(other, grid))

    @property
    def statistic(self) -> str | None:
        """The name of the one number that `summary` gives, if there is such a number."""
        return None

    def summary(self, tally: Floats, grid: Floats) -> Floats:
        return np.full(self.curve(tally, grid).shape[:-1], np.nan)


def hellinger(first: Floats, second: Floats) -> Floats:
    """√(1 − Σ √(pq)) between histograms along the last axis: 0 if alike, 1 if disjoint."""
    p, q = (_ratio(counts, counts.sum(axis=-1, keepdims=True)) for counts in (first, second))
    return np.sqrt(((np.sqrt(p) - np.sqrt(q)) ** 2).sum(axis=-1) / 2)


@dataclass(frozen=True, eq=False)
class Distribution(Observable):
    """A histogram. A limit of None follows the data, and what lies past it counts in an outer bin.

    The tally is the count under the range, the bins, the count over it, and the sum of the values.
    """

    values: Callable[[Segment], Floats]
    lower: float | None = 0.0
    upper: float | None = None
    kind: ClassVar[str] = "distribution"
    metric: ClassVar[str] = "hellinger"

    def grid(self, real: Sequence[Segment]) -> Floats:
        seen = np.concatenate([self._finite(segment) for segment in real])
        low, high = np.quantile(seen, [_TAIL, 1 - _TAIL]) if seen.size else (0.0, 1.0)
        low = low if self.lower is None else self.lower
        high = high if self.upper is None else self.upper
        return np.linspace(low, max(high, low + 1e-6), _BINS + 1)

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        values = self._finite(segment)
        place = np.floor((values - grid[0]) / (grid[1] - grid[0])) + 1
        place = np.clip(place, self.lower is not None, _BINS + (self.upper is None))
        return np.append(np.bincount(place.astype(int), minlength=_BINS + 2), values.sum())

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        total = tally[..., :-1].sum(axis=-1, keepdims=True)
        return _ratio(tally[..., 1:-2], total * np.diff(grid))

    def samples(self, tally: Floats) -> float:
        return float(tally[:-1].sum())

    def distance(self, real: Floats, other: Floats, grid: Floats) -> Floats:
        return hellinger(real[..., :-1], other[..., :-1])

    @property
    def statistic(self) -> str:
        return "mean"

    def summary(self, tally: Floats, grid: Floats) -> Floats:
        return _ratio(tally[..., -1], tally[..., :-1].sum(axis=-1))

    def _finite(self, segment: Segment) -> Floats:
        values = self.values(segment)
        if values.ndim == 2 and not segment.judged.all():
            values = values[:, segment.judged]
        return values[np.isfinite(values)]


@dataclass(frozen=True, eq=False)
class Survival(Observable):
    """The share of waits that outlast a time, from a life table.

    A wait that a gap cuts short counts for as long as it was watched. Dropping it instead would
    make real fish, whose tracks have gaps, seem to wait less than simulated ones. The tally is the
    waits that ended and those that were cut short, by bin.
    """

    waits: Callable[[Segment], tuple[Floats, Floats]]
    kind: ClassVar[str] = "survival"
    fewest: ClassVar[int] = 30

    def grid(self, real: Sequence[Segment]) -> Floats:
        seen = np.concatenate([part for segment in real for part in self.waits(segment)])
        longest = np.quantile(seen, 0.95) if seen.size else 10.0
        frame = max(1 / segment.tracks.fps for segment in real)
        # Waits are whole frames, so bins are too, or they would hold unequal numbers of values.
        return np.arange(11) * frame * np.ceil(max(longest, 1.0) / 10 / frame)

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        places = (np.searchsorted(grid[1:], part + 1e-9) for part in self.waits(segment))
        return np.array([np.bincount(place, minlength=len(grid)) for place in places], float)

    def x(self, grid: Floats) -> Floats:
        return grid

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        ended, cut_short = tally[..., 0, :], tally[..., 1, :]
        watched = np.cumsum((ended + cut_short)[..., ::-1], axis=-1)[..., ::-1] - cut_short / 2
        goes_on = 1 - np.nan_to_num(_ratio(ended, watched))[..., :-1]
        start = _ratio(watched[..., :1], watched[..., :1])
        return np.cumprod(np.concatenate([start, goes_on], axis=-1), axis=-1)

    def samples(self, tally: Floats) -> float:
        return float(tally[0].sum())


class Wait(Survival):
    """The distribution of the same waits."""

    metric: ClassVar[str] = "hellinger"
    kind: ClassVar[str] = "wait"

    def x(self, grid: Floats) -> Floats:
        return Observable.x(self, grid)

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        return self._shares(tally, grid)[..., :-1] / np.diff(grid)

    def distance(self, real: Floats, other: Floats, grid: Floats) -> Floats:
        return hellinger(self._shares(real, grid), self._shares(other, grid))

    def _shares(self, tally: Floats, grid: Floats) -> Floats:
        return np.abs(np.diff(super().curve(tally, grid), append=0.0))


@dataclass(frozen=True, eq=False)
class Correlation(Observable):
    """Σ a(t)·b(t + lag) / √(Σ a² Σ b²), for lags up to `longest` s, and back if `both_ways`."""

    signals: Callable[[Segment], Signals]
    longest: float
    both_ways: bool = False
    kind: ClassVar[str] = "correlation"

    def grid(self, real: Sequence[Segment]) -> Floats:
        share = np.linspace(-1, 1, 41) if self.both_ways else np.linspace(0, 1, 25)
        return _whole_frames(self.longest * share * np.abs(share), real)

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        now, later, kept = segment.at_lags(self.signals(segment), grid)
        products = [(now, later), (now, now), (later, later)]
        sums = [np.einsum("lnc,lnc->l", a, b) for a, b in products]
        return np.array([*sums, kept.sum(axis=1)])

    def x(self, grid: Floats) -> Floats:
        return grid

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        return _ratio(tally[..., 0, :], np.sqrt(tally[..., 1, :] * tally[..., 2, :]))

    def samples(self, tally: Floats) -> float:
        return float(np.median(tally[-1]))

    @property
    def statistic(self) -> str | None:
        return "lag of the peak" if self.both_ways else None

    def summary(self, tally: Floats, grid: Floats) -> Floats:
        curve = self.curve(tally, grid)
        highest = np.nan_to_num(curve, nan=-2).argmax(axis=-1)
        is_peak = (highest > 0) & (highest < len(grid) - 1) & self.both_ways
        return np.where(is_peak, grid[highest], np.nan)


class Displacement(Correlation):
    """The mean of ‖b(t + lag) − a(t)‖². Its distance is the relative error of its square root."""

    kind: ClassVar[str] = "displacement"

    def grid(self, real: Sequence[Segment]) -> Floats:
        lags = _whole_frames(np.geomspace(0.1, self.longest, 20), real)
        return lags[lags > 0]

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        squared = tally[..., 1, :] + tally[..., 2, :] - 2 * tally[..., 0, :]
        return _ratio(np.maximum(squared, 1e-12), tally[..., 3, :])

    def distance(self, real: Floats, other: Floats, grid: Floats) -> Floats:
        return _root_mean_square(np.log(self.curve(other, grid) / self.curve(real, grid)) / 2)


@dataclass(frozen=True, eq=False)
class ForceMap(Observable):
    """Mean acceleration by the neighbour's place, flattened from (left–right, front–back).

    The distance is the root-mean-square difference over the bins, weighted by their samples, as a
    share of the real fish's root-mean-square acceleration. It is NaN if the other map is empty
    where the real fish spent most of their time.
    """

    values: Callable[[Segment], Floats]
    kind: ClassVar[str] = "map"
    fewest: ClassVar[int] = 3000

    def grid(self, real: Sequence[Segment]) -> Floats:
        seen = np.concatenate([np.hypot(*self._points(segment)[:2]) for segment in real])
        return np.linspace(-1, 1, 11) * (np.quantile(seen, 0.85) + 1e-6 if seen.size else 1.0)

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        ahead, left, values = self._points(segment)
        bins = len(grid) - 1
        row, column = (np.searchsorted(grid, axis) - 1 for axis in (left, ahead))
        inside = (row >= 0) & (row < bins) & (column >= 0) & (column < bins)
        place, values = (row * bins + column)[inside], values[inside]
        return np.array([np.bincount(place, values**power, bins**2) for power in range(3)], float)

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        count = tally[..., 0, :]
        return _ratio(tally[..., 1, :], np.where(count < _FEWEST_IN_A_MAP_BIN, 0, count))

    def samples(self, tally: Floats) -> float:
        return float(tally[0].sum())

    def distance(self, real: Floats, other: Floats, grid: Floats) -> Floats:
        squared = (self.curve(real, grid) - self.curve(other, grid)) ** 2
        weight = real[..., 0, :] * np.isfinite(squared)
        mapped = (real[..., 0, :] * np.isfinite(self.curve(real, grid))).sum(axis=-1)
        shared = weight.sum(axis=-1)
        error = _ratio(np.nansum(weight * squared, axis=-1), shared * (shared > mapped / 2))
        return np.sqrt(_ratio(error * real[..., 0, :].sum(axis=-1), real[..., 2, :].sum(axis=-1)))

    def _points(self, segment: Segment) -> Floats:
        tracks = segment.tracks
        points = np.array([tracks.neighbour_ahead, tracks.neighbour_left, self.values(segment)])
        return points[:, segment.clear_of_wall & segment.judged & np.isfinite(points).all(axis=0)]


def _whole_frames(lags: Floats, real: Sequence[Segment]) -> Floats:
    fps = min(segment.tracks.fps for segment in real)
    return np.unique(np.round(lags * fps)) / fps + 0.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


def _root_mean_square(values: Floats) -> Floats:
    return np.sqrt(_ratio(np.nansum(values**2, axis=-1), np.isfinite(values).sum(axis=-1)))
