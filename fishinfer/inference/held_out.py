"""Fitting on alternate blocks of time, and scoring the blocks between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.estimate import Estimate, FitData, FitOptions
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kinematics.result import Kinematics

_BLOCKS = 120  # in all; each is at least `_SHORTEST_BLOCK` s long
_SHORTEST_BLOCK = 10.0
_FEWEST_BLOCKS = 4
_SHARED_SLOTS = 12
_SCORED = 5  # frames for each that is fitted, since scoring takes one cheap pass
_SHORTEST_SCORED = 5.0  # s of a block


@dataclass(frozen=True, eq=False)
class Candidate:
    """An estimate, and its log density of each held-out position; NaN where it gives none."""

    name: str
    estimate: Estimate
    densities: Floats

    @property
    def complexity(self) -> int:
        rule = self.estimate.model.neighbourhood
        extras = (bool(rule.blind_angle), rule.summed, rule.kind == "influential")
        return self.estimate.freedom + sum(extras)


@dataclass(frozen=True)
class Difference:
    """One candidate's log score less another's, in nats per minute of one fish, with 95% limits."""

    score: float
    lower: float
    upper: float
    minutes: float


class Split:
    """The blocks of some recordings, which are the same for every candidate.

    Each is fitted to about `most_frames` fish-frames, in the form and with the values of `options`.
    """

    def __init__(
        self, batch: Sequence[Kinematics], most_frames: float, options: FitOptions | None = None
    ) -> None:
        self.most_frames = most_frames
        self._options = replace(options or FitOptions(), most_frames=most_frames, rough=True)
        self._data = FitData(batch, Neighbourhood(), slots=_SHARED_SLOTS)
        length = max(sum(t.recording.duration for t in batch) / _BLOCKS, _SHORTEST_BLOCK)
        times = {t: np.indices(t.usable.shape)[0] / t.fps for t in batch}
        self._blocks = {t: time // length for t, time in times.items()}
        # All score the same start of each block: samples of their own would seldom overlap.
        share = 2 * _SCORED * most_frames / max(sum(t.usable.sum() for t in batch), 1)
        scored = max(share * length, _SHORTEST_SCORED)
        self._unseen: dict[Kinematics, Flags] = {
            t: (self._blocks[t] % 2 == 1) & (time % length < scored) for t, time in times.items()
        }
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
        seen = data.only({t: blocks % 2 == 0 for t, blocks in self._blocks.items()})
        fixed = {**self._options.fixed, **dict.fromkeys(without, 0.0)}
        estimate = family.fit(seen, replace(self._options, fixed=fixed, near=near))
        densities = estimate.log_densities(data.only(self._unseen), 2 * _SCORED * self.most_frames)
        return Candidate(name, estimate, np.concatenate([each.ravel() for each in densities]))

    def best(self, candidates: Sequence[Candidate]) -> Candidate:
        """The best scorer, unless a simpler candidate is as good; the first if none can be told."""

        def highest(among: Sequence[Candidate]) -> Candidate:
            return reduce(lambda a, b: b if self.difference(b, a).score > 0 else a, among)

        top = highest(candidates)
        tied = [
            top,
            *(c for c in candidates if c is not top and self.difference(c, top).upper >= 0),
        ]
        simplest = min(each.complexity for each in tied)
        return highest([each for each in tied if each.complexity == simplest])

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
