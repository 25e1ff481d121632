"""Means over bins, with standard errors that allow for autocorrelation.

Successive frames are nearly copies of each other, and the fish of a group move together. So the
independent unit is a block of time with all its fish, and the errors are cluster-robust ones.
"""

from collections.abc import Sequence

import numpy as np

from fishinfer.core.arrays import Floats, Integers


def bin_index(values: Sequence[Floats], edges: Sequence[Floats]) -> Integers:
    """The flat index of each sample's bin among even `edges`, or −1 if it is outside or NaN."""
    index, inside = np.zeros(len(values[0])), np.ones(len(values[0]), dtype=bool)
    for value, edge in zip(values, edges, strict=True):
        bins = len(edge) - 1
        inside &= (value >= edge[0]) & (value <= edge[-1])
        place = np.floor((value - edge[0]) * (bins / (edge[-1] - edge[0])))
        index = index * bins + np.minimum(place, bins - 1)
    return np.where(inside, index, -1).astype(np.int64)


class Ratio:
    """Σ a / Σ b over blocks, for each bin, accumulated in constant memory."""

    def __init__(self, bins: int) -> None:
        self._a, self.total, self._aa, self._ab, self._bb = np.zeros((5, bins))

    def add(self, a: Floats, b: Floats) -> None:
        """Take in the sums (blocks, bins) of some more blocks."""
        self._a += a.sum(axis=0)
        self.total += b.sum(axis=0)
        self._aa += np.einsum("ij,ij->j", a, a)
        self._ab += np.einsum("ij,ij->j", a, b)
        self._bb += np.einsum("ij,ij->j", b, b)

    @property
    def blocks(self) -> Floats:
        """How many equally filled blocks the data are worth (Kish's effective number)."""
        return self.total**2 / np.maximum(self._bb, 1)

    @property
    def mean(self) -> Floats:
        return self._a / np.where(self.total > 0, self.total, np.nan)

    @property
    def standard_error(self) -> Floats:
        scatter = np.maximum(self._aa - 2 * self.mean * self._ab + self.mean**2 * self._bb, 0)
        return np.sqrt(scatter / np.where(self.blocks > 1, self.total**2 - self._bb, np.nan))


class Tally:
    """The running sums of one map: each response per sample, and the share of samples per bin."""

    def __init__(self, bins: int, responses: int) -> None:
        self.means = [Ratio(bins) for _ in range(responses)]
        self.share = Ratio(bins)

    def add(self, block: Integers, index: Integers, responses: Sequence[Floats]) -> None:
        """Take in whole blocks, numbered from 0. Samples with index −1 lie off the map."""
        shape = (int(block.max(initial=0)) + 1, len(self.share.total) + 1)
        cell = block * shape[1] + index + 1

        def summed(weights: Floats | None) -> Floats:
            return np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape).astype(float)

        counts = summed(None)
        on_map = counts[:, 1:]
        self.share.add(on_map, np.broadcast_to(counts.sum(axis=1, keepdims=True), on_map.shape))
        for mean, response in zip(self.means, responses, strict=True):
            mean.add(summed(response)[:, 1:], on_map)
