"""Fitting on alternate blocks of time, and scoring the blocks between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.estimate import Estimate, FitData, FitOptions
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kinematics.result import Kinematics

_BLOCKS = 120  # in all; each is at least `_SHORTEST_BLOCK` s long
_SHORTEST_BLOCK = 10.0
_FEWEST_BLOCKS = 4
_SHARED_SLOTS = 12


@dataclass(frozen=True, eq=False)
class Candidate:
    """An estimate, and its log density of each held-out position; NaN where it gives none."""

    name: str
    estimate: Estimate
    densities: Floats


@dataclass(frozen=True)
class Difference:
    """One candidate's log score less another's, in nats per minute of one fish, with 95% limits."""

    score: float
    lower: float
    upper: float
    minutes: float


class Split:
    """The blocks of some recordings, which are the same for every candidate."""

    def __init__(self, batch: Sequence[Kinematics], most_frames: float) -> None:
        self.most_frames = most_frames
        self._data = FitData(batch, Neighbourhood(), slots=_SHARED_SLOTS)
        length = max(sum(t.recording.duration for t in batch) / _BLOCKS, _SHORTEST_BLOCK)
        self._blocks = {t: np.indices(t.usable.shape)[0] / t.fps // length for t in batch}
        offsets = np.cumsum([0, *(blocks.max() + 1 for blocks in self._blocks.values())])
        self._labels: Integers = np.concatenate(
            [b.ravel() + offset for b, offset in zip(self._blocks.values(), offsets, strict=False)]
        ).astype(int)
        self._minutes = np.repeat([1 / t.fps / 60 for t in batch], [t.usable.size for t in batch])

    def fitted(
        self,
        name: str,
        family: TankFamily,
        rule: Neighbourhood,
        near: Estimate | None = None,
        without: Sequence[str] = (),
    ) -> Candidate:
        """A family with one neighbourhood, or a variant of `near` that may go `without` terms."""
        data = replace(self._data, neighbourhood=rule)
        seen, unseen = (data.only({t: b % 2 == k for t, b in self._blocks.items()}) for k in (0, 1))
        fixed = dict.fromkeys(without, 0.0)
        options = FitOptions(fixed=fixed, most_frames=self.most_frames, rough=True, near=near)
        estimate = family.fit(seen, options)
        # Scoring takes one cheap pass, so it can use far more frames than fitting does.
        densities = estimate.log_densities(unseen, 5 * self.most_frames)
        return Candidate(name, estimate, np.concatenate([each.ravel() for each in densities]))

    def difference(self, first: Candidate, second: Candidate) -> Difference:
        """Over the positions that both predict, with the scatter of the blocks as its error."""
        gaps = first.densities - second.densities
        both = np.isfinite(gaps)
        sums, minutes = (np.bincount(self._labels[both], w[both]) for w in (gaps, self._minutes))
        sums, minutes = sums[minutes > 0], minutes[minutes > 0]
        if len(sums) < _FEWEST_BLOCKS:
            return Difference(np.nan, np.nan, np.nan, float(minutes.sum()))
        score = sums.sum() / minutes.sum()
        error = np.sqrt(len(sums)) * np.std(sums - score * minutes, ddof=1) / minutes.sum()
        reach = stats.t.isf(0.025, len(sums) - 1) * error
        return Difference(score, score - reach, score + reach, float(minutes.sum()))
