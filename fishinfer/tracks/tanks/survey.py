"""What the swimming in some tracks shows of their tank. Nothing depends on the unit of length."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.caching import cached_property
from fishinfer.tracks.tanks.empty import Coverage, Patch
from fishinfer.tracks.tanks.reach import Reach, own_directions

EDGE = 3e-4  # the share of the points that may lie beyond the wall in any one direction
FEWEST = 100  # points
_BULK = 0.01  # the same share for a first outline, which stray points cannot move
_SAMPLE = 40_000
_MOST_TRACED = 400_000  # points
_STRETCH = 200  # frames in a row, where a recording is too long to trace whole


@dataclass(frozen=True, eq=False)
class Survey:
    """Tracks of (frames, fish, 2 or 3), without resting fish and stray points."""

    positions: Floats

    @cached_property
    def _triples(self) -> tuple[Floats, Floats, Floats]:
        """A sample of the points, with their `_steps`."""
        stride = max(1, self.positions[..., 0].size // _SAMPLE)
        before, points, after = (self.positions[k : k - 2 or None : stride] for k in range(3))
        return points, *_steps(before, points, after)

    @cached_property
    def _usual_step(self) -> float:
        """Half the distance is covered in longer steps than this, however long the fish rested."""
        _, longer, bend = self._triples
        steady = np.sort(longer[bend < longer])
        if len(steady) < FEWEST:
            return np.nan
        travel = np.cumsum(steady[: int(0.99 * len(steady))])
        return float(steady[np.searchsorted(travel, travel[-1] / 2)])

    @cached_property
    def points(self) -> Floats:
        """A sample, (points, 2 or 3), in time order."""
        points, longer, _ = self._triples
        points = points[(longer > 0.15 * self._usual_step) & (longer < 5 * self._usual_step)]
        if not len(points):
            return points
        bulk = Reach.of(points, _BULK, own_directions(points)[::3])
        beyond = points[:, :2] @ np.array([np.cos(bulk.angles), np.sin(bulk.angles)]) - bulk.extent
        return points[beyond.max(axis=1) <= _first_gap(beyond.max(axis=1), bulk.size)]

    @cached_property
    def reach(self) -> Reach:
        return Reach.of(self.points, EDGE, own_directions(self.points))

    @property
    def softness(self) -> float:
        """The share of the reach that only the outermost 1% of the points cover."""
        return 1 - Reach.of(self.points, _BULK, self.reach.angles).size / self.reach.size

    @cached_property
    def uncertainty(self) -> float:
        """How far the reaches of the two halves of the recording differ, as a share of it."""
        halves = np.array_split(self.points, 2)
        first, second = (Reach.of(half, EDGE, self.reach.angles).extent for half in halves)
        return float(np.abs(first - second).mean()) / self.reach.size

    @property
    def laps(self) -> float:
        """Roughly how far the fish swam, in perimeters of their reach."""
        swum = len(self.points) / self._triples[1].size * self.positions[..., 0].size
        return swum * self._usual_step / (2 * np.pi * self.reach.size)

    @cached_property
    def coverage(self) -> Coverage:
        every = 1 + self.positions[..., 0].size // _MOST_TRACED
        positions = self.positions[np.arange(len(self.positions)) // _STRETCH % every == 0]
        longer, bend = _steps(positions[:-2], positions[1:-1], positions[2:])
        swimming = (longer > 0.15 * self._usual_step) & (longer < 5 * self._usual_step)
        # A tracker may bridge a gap by a straight line, right across an island.
        swimming &= bend >= 0.05 * np.median(bend[swimming]) - 1e-6 * self._usual_step
        return Coverage.of(positions[1:-1], swimming, self.points)

    @property
    def walled_patches(self) -> list[Patch]:
        return [patch for patch in self.coverage.patches if patch.is_walled]


def _steps(before: Floats, points: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The longer of the steps to and from each point, and the length of their difference."""
    steps = np.array([points - before, after - points, after - 2 * points + before])
    to, away, bend = np.sqrt(np.einsum("...i,...i", steps, steps))
    return np.maximum(to, away), bend


def _first_gap(beyond: Floats, size: float) -> float:
    """How far past the first outline the points go on without a gap, as real paths do."""
    outer = np.r_[0.0, np.sort(beyond[beyond > 0]), np.inf]
    return outer[np.argmax(np.diff(outer) > 0.02 * size)]
