"""Intervals for the recipes' estimates, from blocks of time and from recordings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.estimate import TRACKING_NOISE
from fishinfer.models.sde.fitting.problem import Problem
from fishinfer.models.sde.fitting.tables import PARAMETER_COLUMNS, flag

Row = tuple[float, float, float, str]  # estimate, lower, upper, note


@dataclass(frozen=True, eq=False)
class Spread:
    """Variances of some estimates: from blocks `within` recordings, and `between` recordings."""

    within: Floats
    between: Floats
    blocks: int
    recordings: int

    @classmethod
    def of(cls, influence: Floats, recordings: Integers) -> Spread:
        """From (blocks, estimates), how far each block moves each estimate."""
        _, recording, sizes = np.unique(recordings, return_inverse=True, return_counts=True)
        totals = np.zeros((len(sizes), influence.shape[1]))
        np.add.at(totals, recording, influence)
        blocks, shares = len(influence), sizes / len(influence)
        between = (totals**2).sum(axis=0) / max(1 - shares @ shares, 1e-9) * (len(sizes) > 1)
        if blocks < 2 * len(sizes):  # recordings so short that each is a block
            return cls(between, between, len(sizes), 1)
        inside = influence - (totals / sizes[:, None])[recording]
        within = (inside**2).sum(axis=0) * blocks / (blocks - len(sizes))
        return cls(within, between, blocks, len(sizes))

    @property
    def freedom(self) -> int:
        return max(self.blocks - self.recordings, 1)

    @property
    def differ(self) -> np.ndarray:
        """Where the recordings disagree by more than chance."""
        if self.recordings < 2:
            return np.zeros(len(self.within), bool)
        return self.between > self.within * stats.f.isf(0.01, self.recordings - 1, self.freedom)

    @property
    def half_widths(self) -> Floats:
        """Half of each 95% interval."""
        return np.where(
            self.differ,
            stats.t.isf(0.025, max(self.recordings - 1, 1)) * np.sqrt(self.between),
            stats.t.isf(0.025, self.freedom) * np.sqrt(self.within),
        )

    def p_values(self, estimates: Floats) -> Floats:
        """Against zero, for these recordings."""
        return 2 * stats.t.sf(np.abs(estimates) / np.sqrt(self.within), self.freedom)

    def notes(self) -> list[str]:
        if self.differ.any():
            return [
                f"The {self.recordings} recordings differ by more than chance. Where they do, the "
                "intervals are for the mean of such recordings."
            ]
        return []


def interval(estimate: float, half_width: float, at_bound: bool = False) -> Row:
    lower, upper = estimate - half_width, estimate + half_width
    return estimate, lower, upper, flag(estimate, lower, upper, at_bound)


def unknown(note: str) -> Row:
    return np.nan, np.nan, np.nan, note


def parameter_table(problem: Problem, found: Mapping[str, Row]) -> pd.DataFrame:
    """The table of a fit, from the rows that a recipe `found` and the values that were fixed."""
    noise = float(np.median([dataset.tracking_noise for dataset in problem.datasets]))
    known: dict[str, Row] = {
        TRACKING_NOISE.name: (noise, np.nan, np.nan, "not fitted: measured on the tracks"),
        **found,
        **{name: (value, value, value, "fixed") for name, value in problem.fixed.items()},
    }
    rows = []
    for parameter in (*problem.layout.structure.family.parameters, TRACKING_NOISE):
        if parameter.name in known:
            estimate, *ends, note = known[parameter.name]
            lower, upper = np.clip(ends, parameter.lower, parameter.upper)
            rows.append((parameter.name, estimate, lower, upper, parameter.unit, note))
        elif parameter.terms:
            absent = "not estimated: its term is absent"
            rows.append((parameter.name, np.nan, np.nan, np.nan, parameter.unit, absent))
    return pd.DataFrame(rows, columns=PARAMETER_COLUMNS)


def bias_note(reference: str, cause: str) -> str:
    return (
        f"This is the recipe of {reference}, and it is biased: {cause}. Its intervals show chance "
        "alone, and often miss the true value. Use the likelihood method to measure the fish."
    )
