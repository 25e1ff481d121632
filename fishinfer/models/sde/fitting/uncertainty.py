"""Intervals and tests that allow for autocorrelation and for differences between recordings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Floats
from fishinfer.models.sde.fitting.penalties import invert
from fishinfer.models.sde.fitting.scores import Scores
from fishinfer.models.sde.fitting.scoring import Solution

_BORROWED_BLOCKS = 10  # the weight of the model's own variance beside that of the blocks
_SMALLEST_OPTIONAL = 0.08  # an optional term weaker than this is within the filter's own error


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Covariances of the free unknowns.

    Attributes:
        within: from the variation inside the recordings.
        between: from the variation among them; None if they agree as closely as chance allows.
    """

    within: Floats
    between: Floats | None
    blocks: int
    recordings: int

    @classmethod
    def of(cls, solution: Solution) -> Uncertainty:
        scores, penalty = solution.scores, solution.penalty.matrix
        inverse = invert(solution.information + penalty)
        inside, among = _score_variances(scores)
        count, blocks = len(np.unique(scores.recordings)), len(scores.counts)
        scale = scores.dispersion**2
        within = inverse @ (inside / scale + penalty) @ inverse
        informed = np.diag(inside) > 0
        ratios = np.diag(among)[informed] / np.diag(inside)[informed]
        differ = count > 1 and ratios.max() > stats.f.isf(
            0.01 / len(ratios), count - 1, blocks + _BORROWED_BLOCKS
        )
        between = inverse @ (among / scale) @ inverse if differ else None
        return cls(within, between, blocks, count)

    def half_widths(self, gradients: Floats, allowance: Floats | float = 0.0) -> Floats:
        """Half the 95% interval of quantities with `gradients` (quantities, free).

        `allowance` is the standard deviation of the method's own error.
        """
        within = ((gradients @ self.within) * gradients).sum(axis=1)
        squared = stats.t.isf(0.025, self.blocks + _BORROWED_BLOCKS) ** 2 * (within + allowance**2)
        if self.between is not None:
            excess = ((gradients @ self.between) * gradients).sum(axis=1) - within
            squared += stats.t.isf(0.025, self.recordings - 1) ** 2 * np.maximum(excess, 0)
        return np.sqrt(squared)


def _score_variances(scores: Scores) -> tuple[Floats, Floats]:
    """The variance of the total score, judged from blocks within recordings and from recordings."""
    labels, recording = np.unique(scores.recordings, return_inverse=True)
    totals = np.zeros((len(labels), scores.scores.shape[1]))
    np.add.at(totals, recording, scores.deviations)
    counts = np.bincount(recording, scores.counts)
    inside = scores.deviations - (scores.counts / counts[recording])[:, None] * totals[recording]
    blocks, freedom = len(recording), len(recording) - len(labels)
    expected = scores.dispersion * scores.information
    pooled = (blocks * inside.T @ inside + _BORROWED_BLOCKS * expected) / (
        freedom + _BORROWED_BLOCKS
    )
    shares = counts / counts.sum()
    return pooled, totals.T @ totals / max(1 - shares @ shares, 1e-9)


def term_p_value(solution: Solution, term: str) -> float:
    """A Wald test of the term's size, charged for the freedom spent on its shape as well."""
    layout, structure = solution.layout, solution.layout.structure
    members, sizes = layout.members(term), ~layout.logarithmic
    for shape in structure.shapes:
        sizes[structure.blocks[shape.name]] = bool(shape.unit)
    size, shape_only = (members & sizes)[layout.free], (members & ~sizes)[layout.free]
    if not size.any():
        return np.nan
    curvature = solution.information + solution.penalty.matrix
    freedom = (invert(curvature) * solution.information).sum(axis=1)[size | shape_only].sum()
    held = invert(curvature[np.ix_(~shape_only, ~shape_only)])
    covariance = held[np.ix_(size[~shape_only], size[~shape_only])]
    estimate, scores = solution.vector[layout.free][size], solution.scores
    spread, expected = (np.diag(m)[size].sum() for m in (scores.score_variance, scores.information))
    excess = max(spread / max(expected * scores.dispersion, 1e-300), 1.0)
    return float(stats.chi2.sf(estimate @ invert(covariance) @ estimate / excess, max(freedom, 1)))


def held_out_support(solution: Solution, name: str) -> bool:
    """Whether a parameter, fitted without each block in turn, predicts that block better than 0.

    The refits are one Newton step from the solution, with all other unknowns free to adjust.
    """
    layout, scores = solution.layout, solution.scores
    index = layout.structure.index[name]
    estimate, place = solution.vector[index], int(layout.free[:index].sum())
    row = invert(solution.information + solution.penalty.matrix)[place]
    information = scores.counts / scores.counts.sum() / row[place]
    at_zero = scores.deviations @ row / row[place] / scores.dispersion + information * estimate
    if len(at_zero) < 5 or abs(estimate) < _SMALLEST_OPTIONAL:
        return False
    refitted = (at_zero.sum() - at_zero) / (information.sum() - information)
    gains = refitted * at_zero - information * refitted**2 / 2
    return bool(gains.sum() > 2 * np.sqrt(len(gains)) * gains.std(ddof=1))
