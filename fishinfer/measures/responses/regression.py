"""Least squares with controls removed first, and errors from blocks of time.

statsmodels gives the same numbers (see the tests). It is not used here because one set of controls
serves a dozen regressions, and because loading it takes as long as all of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Floats, Integers

_RIDGE = 0.01  # in rows: it only settles what the data leave open


@dataclass(frozen=True, eq=False)
class Estimate:
    """Numbers of any shape, with each block of time's share of their error, (blocks, ...).

    The shares add like the numbers, so a difference of estimates has the right standard error.
    """

    value: Floats
    errors: Floats

    @property
    def standard_error(self) -> Floats:
        return np.sqrt((self.errors**2).sum(axis=0))

    def __getitem__(self, index: int | slice) -> Estimate:
        return Estimate(self.value[index], self.errors[:, index])

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(self.value - other.value, self.errors - other.errors)

    @staticmethod
    def mean(estimates: Sequence[Estimate]) -> Estimate:
        values, errors = zip(*((each.value, each.errors) for each in estimates), strict=True)
        return Estimate(np.mean(values, axis=0), np.mean(errors, axis=0))


class Controls:
    """Predictors (count, rows) whose share is removed from outcomes and from causes alike.

    `block` (rows,) numbers the blocks of time, which are fewer than `blocks`.
    """

    def __init__(self, predictors: Floats, block: Integers, blocks: int) -> None:
        exact = predictors.astype(float)
        variances, directions = np.linalg.eigh(exact @ exact.T)
        kept = variances > 1e-8 * variances[-1]
        whitening = (directions[:, kept] / np.sqrt(variances[kept])).T
        self.basis = whitening.astype(np.float32) @ predictors.astype(np.float32, copy=False)
        self.block, self.blocks = block, blocks

    def remove(self, values: Floats) -> Floats:
        values = values.astype(np.float32, copy=False)
        return values - (values @ self.basis.T) @ self.basis

    def by_block(self, values: Floats) -> Floats:
        """Sums (blocks, count) of (count, rows)."""
        return np.array([np.bincount(self.block, each, self.blocks) for each in values], float).T


class Regression:
    """Of one outcome (rows,) on `causes` (count, rows), beside the controls."""

    def __init__(self, controls: Controls, causes: Floats, outcome: Floats) -> None:
        self.controls, self.causes = controls, controls.remove(causes)
        exact = self.causes.astype(float)
        self.inverse = np.linalg.inv(exact @ exact.T + _RIDGE * np.eye(len(exact)))
        outcome = controls.remove(outcome)
        self.coefficients = self.inverse @ (exact @ outcome)
        self.residuals = outcome - self.coefficients @ exact
        # Residuals are smaller than the errors, and successive rows share half of their horizon.
        rows, fitted = len(outcome), len(controls.basis) + len(causes)
        used = len(np.unique(controls.block))
        self.inflation = np.sqrt(rows / max(rows - 2 * fitted, 1) * used / max(used - 1, 1))

    def estimate(self, combinations: Floats) -> Estimate:
        """Linear `combinations` (count, causes) of the coefficients."""
        shares = self._row_weights(combinations) * self.residuals
        errors = self.inflation * self.controls.by_block(shares)
        return Estimate(combinations @ self.coefficients, errors)

    def estimates_for(self, combinations: Floats, outcomes: Floats) -> Estimate:
        """(combinations, outcomes) for other `outcomes` (count, rows), which may hold NaN."""
        known = ~np.isnan(outcomes)
        outcomes = self.controls.remove(np.where(known, outcomes, 0))
        coefficients = outcomes @ self.causes.T @ self.inverse
        residuals = outcomes - coefficients.astype(np.float32) @ self.causes
        errors = [self.controls.by_block(w * residuals) for w in self._row_weights(combinations)]
        share = np.maximum(known.mean(axis=1), 1e-9)  # a lost track counted as no response
        value = combinations @ coefficients.T
        return Estimate(value / share, self.inflation * np.stack(errors, axis=1) / share)

    def _row_weights(self, combinations: Floats) -> Floats:
        return (combinations @ self.inverse).astype(np.float32) @ self.causes


def tents(position: Floats, count: int) -> Floats:
    """(count, rows) weights that interpolate linearly between 0, 1, ... and stay flat beyond."""
    inside = np.clip(position, 0, count - 1).astype(np.float32)
    return np.maximum(1 - np.abs(inside - np.arange(count, dtype=np.float32)[:, None]), 0)


def products(first: Floats | Sequence[Floats], second: Floats | Sequence[Floats]) -> Floats:
    """Every row of `first` times every row of `second`."""
    one, other = np.asarray(first, np.float32), np.asarray(second, np.float32)
    return (one[:, None] * other[None]).reshape(-1, one.shape[-1])
