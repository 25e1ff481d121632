"""Fitting on alternate blocks of time, and scoring the blocks between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.sde.fitting.dataset import Dataset
from fishinfer.models.sde.fitting.estimate import maximise, refit
from fishinfer.models.sde.fitting.layout import Layout
from fishinfer.models.sde.fitting.likelihood import Likelihood
from fishinfer.models.sde.fitting.problem import Problem
from fishinfer.models.sde.fitting.scoring import ROUGH, Solution

_BLOCKS = 120  # in all; each is at least `_SHORTEST_BLOCK` s long
_SHORTEST_BLOCK = 10.0
_FEWEST_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model, and its log density of each held-out position; NaN where it gives none."""

    name: str
    problem: Problem
    solution: Solution
    densities: Floats

    @property
    def freedom(self) -> int:
        return int(self.solution.layout.free.sum())


@dataclass(frozen=True)
class Difference:
    """One candidate's log score less another's, in nats per minute of one fish, with 95% limits."""

    score: float
    lower: float
    upper: float
    minutes: float


class Split:
    """The blocks of some recordings, which are the same for every candidate."""

    def __init__(self, datasets: Sequence[Dataset], most_frames: float) -> None:
        self.most_frames = most_frames
        total = sum(dataset.frames / dataset.fps for dataset in datasets)
        length = max(total / _BLOCKS, _SHORTEST_BLOCK)
        self._blocks = [(np.arange(len(t.focal)) % t.frames / t.fps // length) for t in datasets]
        offsets = np.cumsum([0, *(blocks.max() + 1 for blocks in self._blocks)])
        self._labels: Integers = np.concatenate(
            [blocks + offset for blocks, offset in zip(self._blocks, offsets, strict=False)]
        ).astype(int)
        self._minutes = np.repeat(
            [1 / t.fps / 60 for t in datasets], [len(t.focal) for t in datasets]
        )

    def fitted(self, name: str, problem: Problem) -> Candidate:
        solution = maximise(self._half(problem, 0), self.most_frames, tolerance=ROUGH)
        return self._scored(name, problem, solution)

    def refitted(self, name: str, problem: Problem, near: Candidate, layout: Layout) -> Candidate:
        """A variant of a candidate, with other neighbours or with more held still."""
        training = self._half(problem, 0)
        likelihood = Likelihood(training, self.most_frames)
        solution = refit(likelihood, training, near.solution, layout, tolerance=ROUGH)
        return self._scored(name, problem, solution)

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

    def _half(self, problem: Problem, parity: int) -> Problem:
        pairs = zip(problem.datasets, self._blocks, strict=True)
        return replace(problem, datasets=tuple(t.only(blocks % 2 == parity) for t, blocks in pairs))

    def _scored(self, name: str, problem: Problem, solution: Solution) -> Candidate:
        # Scoring takes one cheap pass, so it can use far more frames than fitting does.
        unseen = Likelihood(self._half(problem, 1), 5 * self.most_frames)
        densities = np.concatenate(unseen.by_row(solution.layout, solution.vector))
        return Candidate(name, problem, solution, densities)
