"""The points that a recipe is fitted to, taken from tracks that are smoothed in its own way."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.models.backend import jax
from fishinfer.models.dataset import Dataset, sample_senses
from fishinfer.models.fit import Residuals
from fishinfer.models.sde.fitting.problem import SHORTEST, Problem
from fishinfer.models.sde.fitting.scores import block_seconds
from fishinfer.models.senses import Senses

_RUN = 60.0  # s; a share of a recording is taken in runs this long, which keep its slow changes
_LONG_BLOCK = 30.0  # s; a biased model errs in the same way for as long as the speed stays alike
_PARTIAL_POINTS = 40_000
Tree = TypeVar("Tree")


def by_frame(dataset: Dataset, values: np.ndarray) -> np.ndarray:
    """(frames, fish, ...) from a dataset's (rows, ...)."""
    return values.reshape(-1, dataset.frames, *values.shape[1:]).swapaxes(0, 1)


def by_row(values: np.ndarray) -> np.ndarray:
    """The inverse of `by_frame`."""
    return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])


def bridged(dataset: Dataset) -> Floats:
    """(frames, fish, dimensions) measured positions, with the gaps that cleaning filled."""
    smooth = dataset.motion[:, : dataset.measured.shape[1]]
    return by_frame(dataset, np.where(np.isnan(dataset.measured), smooth, dataset.measured))


def with_motion(dataset: Dataset, position: Floats, velocity: Floats) -> Dataset:
    """The dataset as seen through other (frames, fish, dimensions) estimates of the motion."""
    flat = [(0, 0), (0, 3 - position.shape[2])]
    motion = np.hstack([np.pad(by_row(values), flat) for values in (position, velocity)])
    present = np.isfinite(motion).all(axis=1)
    motion[~present] = np.nan
    absent = by_frame(dataset, ~present).sum(axis=1)
    fish = position.shape[1]
    return replace(
        dataset,
        motion=motion,
        focal=dataset.focal & present,
        joined=dataset.joined & present & np.roll(present, 1),
        informed=np.tile(absent <= (fish - 1) / 5, fish),
    ).with_neighbourhood(dataset.neighbourhood)


def share_of(datasets: Sequence[Dataset], most_frames: float) -> list[Dataset]:
    """The datasets with about `most_frames` left to explain, in runs spread evenly over them."""
    share = most_frames / max(sum(int(dataset.focal.sum()) for dataset in datasets), 1)
    if share >= 1:
        return list(datasets)
    kept = []
    for dataset in datasets:
        period = min(_RUN * dataset.fps / share, dataset.frames)
        phase = np.arange(len(dataset.focal)) % dataset.frames % period / period
        kept.append(dataset.only(np.abs(phase - 0.5) < share / 2))
    return kept


def chunked(arrays: Tree, count: int, size: int) -> Iterator[tuple[Tree, Floats]]:
    """A tree of (..., count) arrays in pieces of `size`, with weights that are 0 on padding."""
    for start in range(0, count, size):
        places = np.arange(start, start + size)
        inside = np.minimum(places, count - 1)
        yield jax.tree.map(lambda a, at=inside: a[..., at], arrays), (places < count).astype(float)


def require_enough(problem: Problem, seconds: float, needs: str) -> None:
    if seconds < SHORTEST:
        raise FishinferError(
            f"{listed([dataset.tracks.name for dataset in problem.datasets], 4)}: "
            "the published recipe "
            f"needs {SHORTEST:.0f} s of {needs}, and found {seconds:.0f} s. Give longer "
            "recordings, or use --method likelihood."
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Every `strides`-th frame that the datasets have left to explain, end to end.

    Attributes:
        rows: the rows taken from each dataset.
        block: (points,) a label for each block of time. Fish that swim together share it.
        recordings: (blocks,) the dataset that each block is in.
    """

    datasets: tuple[Dataset, ...]
    strides: tuple[int, ...]
    rows: tuple[Integers, ...]
    block: Integers
    recordings: Integers

    @classmethod
    def of(cls, datasets: Sequence[Dataset], strides: Sequence[int]) -> Sample:
        rows = []
        for dataset, stride in zip(datasets, strides, strict=True):
            usable = np.flatnonzero(dataset.focal & dataset.informed)
            rows.append(usable[usable % dataset.frames % stride == 0])
        frames = [each % dataset.frames for dataset, each in zip(datasets, rows, strict=True)]
        counts = [len(np.unique(each)) * n for each, n in zip(frames, strides, strict=True)]
        total = sum(count / dataset.fps for count, dataset in zip(counts, datasets, strict=True))
        length = max(block_seconds(total), min(_LONG_BLOCK, total / 20))
        spans = [(f / t.fps / length).astype(int) for f, t in zip(frames, datasets, strict=True)]
        most = 1 + max(int(span.max(initial=0)) for span in spans)
        labels = np.concatenate([k * most + span for k, span in enumerate(spans)])
        used, block = np.unique(labels, return_inverse=True)
        return cls(tuple(datasets), tuple(strides), tuple(rows), block, used // most)

    @property
    def intervals(self) -> Floats:
        """(points,) the seconds from each point to the next."""
        steps = [
            stride / dataset.fps
            for dataset, stride in zip(self.datasets, self.strides, strict=True)
        ]
        return np.repeat(steps, [len(rows) for rows in self.rows])

    @property
    def seconds(self) -> float:
        return float(self.intervals.sum())

    def take(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """(points, ...) from each dataset's (rows, ...)."""
        return np.concatenate([each[rows] for each, rows in zip(values, self.rows, strict=True)])

    def senses(self) -> Senses:
        chosen = [dataset.only(self._flags(k)) for k, dataset in enumerate(self.datasets)]
        return sample_senses(chosen, sys.maxsize)

    def by_block(self, values: Floats) -> Floats:
        """(blocks, k) sums of (points, k)."""
        sums = np.zeros((len(self.recordings), values.shape[1]))
        np.add.at(sums, self.block, values)
        return sums

    def in_time(self, values: Floats) -> list[Floats]:
        """For each dataset, (points,) laid out fish after fish on an even grid, NaN between."""
        ends = np.cumsum([len(rows) for rows in self.rows])
        series = []
        for k, part in enumerate(np.split(values, ends[:-1])):
            dataset, stride = self.datasets[k], self.strides[k]
            grid = np.full(
                (len(dataset.focal) // dataset.frames, dataset.frames // stride + 8), np.nan
            )
            fish, frame = np.divmod(self.rows[k], dataset.frames)
            grid[fish, frame // stride] = part
            series.append(grid.ravel())
        return series

    def residuals(
        self, errors: Mapping[str, Floats], partial: Mapping[str, tuple[Floats, Floats]]
    ) -> Residuals:
        """From standardised errors, and from each term's acceleration and the error beside it."""
        rates = [
            dataset.fps / stride
            for dataset, stride in zip(self.datasets, self.strides, strict=True)
        ]
        alike = np.flatnonzero(np.isclose(rates, rates[0]))
        series = {name: self.in_time(values) for name, values in errors.items()}
        some = slice(None, None, 1 + len(self.block) // _PARTIAL_POINTS)
        return Residuals(
            rates[0],
            {name: np.concatenate([parts[k] for k in alike]) for name, parts in series.items()},
            {term: np.c_[own, own + rest][some] for term, (own, rest) in partial.items()},
        )

    def _flags(self, dataset: int) -> Flags:
        flags = np.zeros(len(self.datasets[dataset].focal), bool)
        flags[self.rows[dataset]] = True
        return flags
