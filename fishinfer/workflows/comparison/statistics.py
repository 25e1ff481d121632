"""Differences between groups of recordings, with intervals that hold for few of them.

One linear model serves every design. Its errors are the bias-reduced, cluster-robust ones of Bell
and McCaffrey (2002), with Satterthwaite's degrees of freedom. For independent recordings that is
Welch's test, and for the same fish tested twice it is the paired t test. statsmodels' own cluster
and mixed-model errors assume many subjects.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtrit
from statsmodels.regression.linear_model import GLS, OLS
from statsmodels.stats.multitest import multipletests

from fishinfer.core.arrays import Floats
from fishinfer.workflows.comparison.design import Design

LEVEL = 0.05
_MOST_CORRELATION = 0.99


@dataclass(frozen=True, eq=False)
class Effect:
    """A combination of a model's coefficients, for each column of its values.

    Attributes:
        value: (columns,).
        shares: (subjects, columns) each subject's share of the error.
        freedom: the degrees of freedom of the standard error.
        least_error: what the recordings' own standard errors imply, whatever their scatter.
    """

    value: Floats
    shares: Floats
    freedom: float
    least_error: float = 0.0

    @property
    def standard_error(self) -> Floats:
        return np.maximum(np.sqrt((self.shares**2).sum(axis=0)), self.least_error)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        margin = stdtrit(self.freedom, 1 - LEVEL / 2) * self.standard_error
        return self.value - margin, self.value + margin

    @property
    def p_value(self) -> float:
        """Of all columns being zero. For curves, with Box's approximation to the distribution."""
        if np.isnan(self.value).any():
            return math.nan
        scatter = float((self.shares**2).sum())
        if scatter < 1e-24:
            return 1.0  # every recording sits at a limit of a parameter: no scatter to judge by
        directions = scatter**2 / ((self.shares.T @ self.shares) ** 2).sum()
        ratio = (self.value**2).sum() / (self.standard_error**2).sum()
        return float(fdtrc(directions, directions * self.freedom, ratio))


class GroupModel:
    """Each group's mean at the average of the covariates, and the covariates' effects.

    Args:
        values: (recordings,) or (recordings, columns); NaN for a recording that has none.
        errors: (recordings,) the standard error of each value, where that is known.

    What the recordings cannot support comes out as NaN.
    """

    def __init__(self, design: Design, values: Floats, errors: Floats | None = None) -> None:
        values = values.reshape(len(values), -1)
        rows = np.asarray(np.isfinite(values).all(axis=1))
        rows &= design.take(rows).replicates[design.group] >= 2
        self.design, self._values = design.take(rows), values[rows]
        self._errors = np.zeros(rows.sum()) if errors is None else np.nan_to_num(errors[rows])
        self._present = np.unique(self.design.group)
        self._usable = rows.any() and not self.design.confounded and self.design.spare > 0
        self.covariates: list[tuple[str, str]] = []
        if self._usable:
            self._fit()

    def mean(self, group: int) -> Effect:
        return self._of_groups({group: 1.0})

    def difference(self, first: int, second: int) -> Effect:
        """The second group's mean less the first's."""
        return self._of_groups({first: -1.0, second: 1.0})

    def covariate(self, place: int) -> Effect:
        """The slope of one of `covariates`."""
        combination = np.eye(len(self._weights))[len(self._present) + place]
        return self._effect(combination / self._scales[place])

    def _fit(self) -> None:
        design, values = self.design, self._values
        self.covariates, adjustments = design.adjustments()
        self._scales = adjustments.std(axis=0)
        predictors = np.c_[design.indicators(), adjustments / self._scales]
        self._members = design.subject[:, None] == np.unique(design.subject)
        identity = np.eye(len(values))
        correlation = _correlation(predictors, self._members, values) if design.repeated else 0.0
        same = design.subject[:, None] == design.subject
        covariance = correlation * same + (1 - correlation) * identity if correlation else None
        model = GLS(values, predictors, covariance)
        self._whitening, self._weights = model.whiten(identity), np.linalg.pinv(model.wexog)
        self._residual_maker = identity - model.wexog @ self._weights
        self._residuals = self._residual_maker @ model.whiten(values)
        # Groups may scatter unequally, which costs degrees of freedom.
        squares, left = (self._residuals**2).sum(axis=1), np.diag(self._residual_maker)
        group = np.searchsorted(self._present, design.group)
        seen = np.bincount(group, squares) / (np.bincount(group, left) + 1e-12)
        least = np.bincount(group, self._errors**2) / np.bincount(group)
        self._variances = np.maximum(seen, least)[group]

    def _of_groups(self, factors: dict[int, float]) -> Effect:
        if not (self._usable and np.isin(list(factors), self._present).all()):
            return self._unknown()
        combination = np.zeros(len(self._weights))
        combination[np.searchsorted(self._present, list(factors))] = list(factors.values())
        return self._effect(combination)

    def _effect(self, combination: Floats) -> Effect:
        weights = combination @ self._weights
        corrected = np.zeros(self._members.shape)
        for subject, rows in enumerate(self._members.T):
            # Residuals are smaller than the errors, most of all where a subject has much leverage.
            sizes, axes = np.linalg.eigh(self._residual_maker[np.ix_(rows, rows)])
            seen = sizes > 1e-9
            if (abs(weights[rows] @ axes[:, ~seen]) > 1e-6 * abs(weights).max()).any():
                return self._unknown()  # it rests on one subject, whose error leaves no residual
            axes = axes[:, seen]
            corrected[rows, subject] = axes / np.sqrt(sizes[seen]) @ axes.T @ weights[rows]
        paths = self._residual_maker @ corrected
        expected = paths.T * (self._variances / (self._variances.max() or 1) + 1e-12) @ paths
        raw = weights @ self._whitening
        return Effect(
            raw @ self._values,
            corrected.T @ self._residuals,
            float(np.trace(expected) ** 2 / (expected**2).sum()),
            float(np.linalg.norm(raw * self._errors)),
        )

    def _unknown(self) -> Effect:
        nothing = np.full((1, self._values.shape[1]), np.nan)
        return Effect(nothing[0], nothing, math.nan)


def holm(p_values: Floats) -> Floats:
    """Adjusted for the number of tests that could be made; NaN stays NaN."""
    adjusted, made = np.array(p_values, dtype=float), ~np.isnan(p_values)
    if made.any():
        adjusted[made] = multipletests(adjusted[made], method="holm")[1]
    return adjusted


def _correlation(predictors: Floats, members: Floats, values: Floats) -> float:
    """Between recordings of one subject. It only sets weights, so a rough value does no harm."""
    about_subjects = np.c_[predictors, members]
    spare = len(values) - np.linalg.matrix_rank(about_subjects)
    residuals = values - about_subjects @ np.linalg.lstsq(about_subjects, values, rcond=1e-10)[0]
    total = (OLS(values, predictors).fit().resid ** 2).sum() / (len(values) - predictors.shape[1])
    if spare < 2 or total < 1e-24:
        return 0.0
    return float(np.clip(1 - (residuals**2).sum() / spare / total, 0, _MOST_CORRELATION))
