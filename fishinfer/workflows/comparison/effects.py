"""The tables of an experiment: each recording's values, and how the groups differ in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishinfer.core.caching import cached_property
from fishinfer.workflows.comparison.design import Design
from fishinfer.workflows.comparison.measuring import UNITS
from fishinfer.workflows.comparison.power import Change, Precision
from fishinfer.workflows.comparison.statistics import LEVEL, Effect, GroupModel, holm

ANSWER_COLUMNS = ["question", "first", "second", "lower", "upper", "p_value", "different"]
PAIR_COLUMNS = ["first_group", "second_group"]
_USUAL_CHANGES = (0.1, 0.25, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Effects:
    """How groups differ in each question, with recordings (or subjects) as the replicates.

    Attributes:
        values, errors: a row for each recording and a column for each question.
    """

    design: Design
    values: pd.DataFrame
    errors: pd.DataFrame

    @cached_property
    def _models(self) -> dict[str, GroupModel]:
        return {
            str(name): GroupModel(self.design, column.to_numpy(), self.errors[name].to_numpy())
            for name, column in self.values.items()
        }

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each question and pair of groups. Intervals are of second − first."""
        rows = [
            self._difference(name, model, *pair)
            for name, model in self._models.items()
            for pair in self.design.pairs
        ]
        table = pd.DataFrame(rows)
        table.insert(5, "p_value", holm(table["unadjusted_p_value"].to_numpy()))
        table.insert(6, "different", table["p_value"] < LEVEL)
        precisions = self._precisions(table)
        return table.assign(detectable=[each.detectable(each.replicates) for each in precisions])

    @property
    def answers(self) -> pd.DataFrame:
        """The content of answers.csv."""
        return self.differences[ANSWER_COLUMNS + PAIR_COLUMNS * (len(self.design.groups) > 2)]

    @property
    def means(self) -> pd.DataFrame:
        """Each group's mean at the average of the covariates, with its 95% interval."""
        rows = [
            (name, group, *_with_interval(model.mean(k)), UNITS[name])
            for name, model in self._models.items()
            for k, group in enumerate(self.design.groups)
        ]
        return pd.DataFrame(rows, columns=["question", "group", "mean", "lower", "upper", "unit"])

    @property
    def covariates(self) -> pd.DataFrame:
        """The change for one unit of a number, or between levels, with adjusted p-values."""
        rows = [
            (name, *label, *_with_interval(effect), UNITS[name], effect.p_value)
            for name, model in self._models.items()
            for k, label in enumerate(model.covariates)
            for effect in [model.covariate(k)]
        ]
        columns = ["question", "covariate", "levels", "effect", "lower", "upper", "unit", "p_value"]
        table = pd.DataFrame(rows, columns=columns)
        return table.assign(p_value=holm(table["p_value"].to_numpy(dtype=float)))

    def trials_needed(self, changes: Sequence[Change] = ()) -> pd.DataFrame:
        """Replicates for each group, with a 95% interval; by default for some usual changes."""
        table = self.differences
        changes = changes or [Change(q, size, True) for q in self.values for size in _USUAL_CHANGES]
        rows = []
        for row, precision in zip(table.itertuples(), self._precisions(table), strict=True):
            larger = max(abs(row.first), abs(row.second))
            for change in (each for each in changes if each.question == row.question):
                if larger > 0:
                    size = change.size * (larger if change.relative else 1)
                    needed = (precision.trials(size), *precision.trials_interval(size))
                    pair = (row.first_group, row.second_group)
                    rows.append((row.question, size, row.unit, size / larger, *needed, *pair))
        columns = ["question", "change", "unit", "share", "trials", "lower", "upper"]
        return pd.DataFrame(rows, columns=columns + PAIR_COLUMNS)

    def _difference(self, name: str, model: GroupModel, first: int, second: int) -> dict:
        effect, replicates = model.difference(first, second), model.design.replicates
        difference, lower, upper = _with_interval(effect)
        return {
            "question": name,
            "first": model.mean(first).value[0],
            "second": model.mean(second).value[0],
            "lower": lower,
            "upper": upper,
            "first_group": self.design.groups[first],
            "second_group": self.design.groups[second],
            "difference": difference,
            "unit": UNITS[name],
            "standard_error": effect.standard_error[0],
            "degrees_of_freedom": effect.freedom,
            "unadjusted_p_value": effect.p_value,
            "first_replicates": replicates[first],
            "second_replicates": replicates[second],
        }

    @staticmethod
    def _precisions(table: pd.DataFrame) -> list[Precision]:
        """At Bonferroni's level, which is Holm's if just one question differs."""
        level = LEVEL / max(table["p_value"].count(), 1)
        sizes = np.maximum(table[["first_replicates", "second_replicates"]].to_numpy(), 2)
        each = (table["standard_error"], table["degrees_of_freedom"], 2 / (1 / sizes).sum(axis=1))
        return [Precision(*parts, level) for parts in zip(*each, strict=True)]  # type: ignore[call-arg]


def _with_interval(effect: Effect) -> tuple[float, float, float]:
    lower, upper = effect.interval
    return float(effect.value[0]), float(lower[0]), float(upper[0])
