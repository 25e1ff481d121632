"""Which recordings belong to which group, which show the same fish, and what else varied."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.wording import listed

_MOST_FOR_ALL_PAIRS = 4  # groups
_FEWEST_SPARE = 2  # degrees of freedom that covariates must leave for the scatter
_MUCH_WIDER = 1.5  # the factor on an interval at which a covariate's cost is worth a note


@dataclass(frozen=True, eq=False)
class Design:
    """One entry for each recording.

    Attributes:
        groups: the names of the groups, in the order in which they are compared.
        group: (recordings,) each one's place in `groups`.
        subject: (recordings,) equal where the same fish were recorded; subjects are the replicates.
        covariates: columns of numbers, or of text for categories.
    """

    groups: tuple[str, ...]
    group: Integers
    subject: Integers
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of_sizes(cls, groups: tuple[str, ...], sizes: list[int]) -> Design:
        """Groups of independent recordings, one after another."""
        return cls(groups, np.repeat(np.arange(len(groups)), sizes), np.arange(sum(sizes)))

    def take(self, rows: Flags | Integers) -> Design:
        covariates = self.covariates.iloc[rows] if self.covariates.size else self.covariates
        return Design(self.groups, self.group[rows], self.subject[rows], covariates)

    @property
    def replicates(self) -> Integers:
        """(groups,) the number of subjects in each."""
        return np.array([len(set(self.subject[self.group == k])) for k in range(len(self.groups))])

    @property
    def repeated(self) -> bool:
        return len(set(self.subject)) < len(self.subject)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The groups to compare. With many, all pairs would leave no power, so the first is the
        control."""
        every = combinations(range(len(self.groups)), 2)
        return [pair for pair in every if len(self.groups) <= _MOST_FOR_ALL_PAIRS or pair[0] == 0]

    def indicators(self) -> Floats:
        """(recordings, groups that have any) 1 in the column of a recording's group."""
        return (self.group[:, None] == np.unique(self.group)).astype(float)

    def adjustments(self) -> tuple[list[tuple[str, str]], Floats]:
        """Covariates as centred columns (recordings, columns), none a combination of the others.

        Each column's label is its covariate and, for a category, "level − first level".
        """
        labels: list[tuple[str, str]] = []
        columns = np.zeros((len(self.group), 0))
        for name, values in self.covariates.items():
            levels = values.unique()
            each = (
                {"": values}
                if is_numeric(values)
                else {f"{level} − {levels[0]}": values == level for level in levels[1:]}
            )
            for level, column in each.items():
                numbers = column.to_numpy(dtype=float)
                wider = np.c_[columns, numbers - numbers.mean()]
                if np.ptp(numbers) and _rank(wider) > len(labels):
                    labels, columns = [*labels, (str(name), level)], wider
        return labels, columns

    @property
    def confounded(self) -> bool:
        """Whether the covariates could account for any difference between some of the groups."""
        columns = np.c_[self.indicators(), self.adjustments()[1]]
        return _rank(columns) < columns.shape[1]

    @property
    def spare(self) -> int:
        """The degrees of freedom that are left to estimate the scatter."""
        return len(self.group) - self.indicators().shape[1] - len(self.adjustments()[0])

    def widening(self) -> float:
        """The largest factor by which the covariates widen the interval of a difference."""
        bare = self.indicators()
        variances = [
            np.linalg.inv(each.T @ each)[: bare.shape[1], : bare.shape[1]]
            for each in (bare, np.c_[bare, _unit_columns(self.adjustments()[1])])
        ]
        before, after = (
            np.array([v[i, i] + v[j, j] - 2 * v[i, j] for i, j in self.pairs]) for v in variances
        )
        return float(np.sqrt(after / before).max())


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind == "f"


def settled(given: Design) -> tuple[Design, list[str], list[str]]:
    """The design with the covariates that it can support, those confounded with the groups, and
    a sentence on each covariate that is left out or costs much."""
    design, confounded, notes = replace(given, covariates=pd.DataFrame()), [], []
    for name, values in given.covariates.items():
        if values.nunique() == 1:
            continue
        wider = replace(design, covariates=given.covariates[[*design.covariates, name]])
        if not wider.confounded and wider.spare >= _FEWEST_SPARE:
            design = wider
        elif not wider.confounded:
            notes.append(f"There are too few recordings to adjust for {name}, so it was left out.")
        elif nested := _as_replicates(design, values):
            design = nested
            notes.append(
                f"Each {name} is in one group only, so recordings that share one count as a single "
                "replicate. Remove that column if they are independent."
            )
        else:
            confounded.append(str(name))
            notes.append(
                f"The groups are confounded with {name}: a difference between them may be due to "
                "either, and no analysis can tell which. The comparison is not adjusted for it."
            )
    if design.covariates.size and (factor := design.widening()) > _MUCH_WIDER:
        notes.append(
            f"The groups differ so much in {listed(list(design.covariates))} that adjusting makes "
            f"the intervals up to {factor:.1f} times as wide, and may hide a real effect."
        )
    return design, confounded, notes


def _as_replicates(design: Design, values: pd.Series) -> Design | None:
    """The design with a category as its subjects, if each group has several of its own."""
    codes = values.factorize()[0]
    nested = replace(design, subject=codes)
    within_groups = nested.replicates.sum() == values.nunique()
    holds_subjects = len(set(zip(design.subject, codes, strict=True))) == len(set(design.subject))
    usable = within_groups and holds_subjects and nested.replicates.min() >= 2
    return nested if usable and not is_numeric(values) else None


def _unit_columns(columns: Floats) -> Floats:
    return columns / np.linalg.norm(columns, axis=0)


def _rank(columns: Floats) -> int:
    return int(np.linalg.matrix_rank(_unit_columns(columns), tol=1e-7))
