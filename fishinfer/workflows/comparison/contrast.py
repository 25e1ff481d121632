"""Groups of recordings compared: by their responses, by plain measures, and by a fitted model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.results import Result, to_output
from fishinfer.core.wording import counted, listed
from fishinfer.workflows.comparison.effects import Effects
from fishinfer.workflows.comparison.fits import Fitted, Fitting, compare_fits
from fishinfer.workflows.comparison.measuring import PLAIN, RESPONSES, UNITS, measure
from fishinfer.workflows.comparison.power import Change, Changes, changes_of
from fishinfer.workflows.comparison.statistics import LEVEL
from fishinfer.workflows.comparison.trials import SETS, Trials, content_key
from fishinfer.workflows.workers import complete, key_of

MODEL_QUESTION = "Do the two sets follow different rules?"


def contrast(trials: Trials, fitting: Fitting | None, changes: list[Change]) -> Contrast:
    design, keys = trials.design, [content_key(each) for each in trials.tracks]
    jobs = {key_of("measures", key): each for key, each in zip(keys, trials.tracks, strict=True)}
    measured = complete(measure, jobs, "Measuring each recording")
    rows = [measured[key_of("measures", key)] for key in keys]
    values, errors = (pd.DataFrame([{q: row[q][k] for q in UNITS} for row in rows]) for k in (0, 1))
    effects = Effects(design, values, errors)
    if effects.differences["p_value"].isna().all():
        raise FishinferError(
            "Too few recordings have enough swimming to measure. Give at least 2 in each group; "
            "`fishinfer inspect` shows what cleaning dropped."
        )
    spacing = values["spacing"].to_numpy()
    fitted = compare_fits(trials, keys, spacing, fitting) if fitting else Fitted()
    names = np.array([each.name for each in trials.tracks], dtype=object)
    return Contrast(
        effects=effects,
        trials=_trial_table(trials, effects),
        table=fitted.table,
        functions=fitted.functions,
        fitted=fitted,
        family=fitting.family.name if fitting else "",
        recordings=tuple(tuple(names[design.group == k]) for k in range(len(design.groups))),
        confounded=trials.confounded,
        changes=tuple(changes),
        notes=(*trials.notes, *_unmeasured(values, names), *fitted.notes),
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Contrast(Result):
    """How groups of recordings differ. Each recording, or each subject, is one replicate.

    Attributes:
        effects: the comparison that needs no model, with the tables `answers`, `differences`,
            `means` and `covariates`.
        trials: each recording's group, subject, value for each question, and covariates.
        table: the fitted model's name, unit, first, second, p_value, adjusted_p_value, different.
            A set's value is the mean of a parameter, or the root-mean-square of a function where
            the fish were. P-values are adjusted by Holm's method for the number of rows.
        functions: as `functions.csv`, with each `set`'s mean and its 95% interval.
        fitted: also each recording's parameters, and what the functions mean.
        family: the model's, or "" if none was asked for.
        recordings: their names, by group.
        confounded: the covariates that cannot be told from the groups.
        changes: those that the user wants to be able to detect.
        notes: what the reader must know.
    """

    effects: Effects
    trials: pd.DataFrame
    table: pd.DataFrame
    functions: pd.DataFrame
    fitted: Fitted = field(default_factory=Fitted)
    family: str
    recordings: tuple[tuple[str, ...], ...]
    confounded: tuple[str, ...] = ()
    changes: tuple[Change, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def groups(self) -> tuple[str, ...]:
        return self.effects.design.groups

    @property
    def different(self) -> list[str]:
        """The parameters and functions of the fitted model that differ between the sets."""
        return self.table.loc[self.table["different"], "name"].unique().tolist()

    @property
    def answers(self) -> dict[str, str]:
        """The findings in plain words, by question."""
        found = {
            "Do the fish respond differently?": self._answer(RESPONSES) + self._other_situations(),
            "Do they swim differently?": self._answer(tuple(PLAIN)),
        }
        if self.family:
            question = (
                MODEL_QUESTION if len(self.groups) == 2 else MODEL_QUESTION.replace("two ", "")
            )
            found[question] = self._model_answer()
        return found

    def trials_needed(self, detect: Changes = None) -> pd.DataFrame:
        """The replicates for each group that would show a change four times in five.

        Args:
            detect: "30%" for every question, or such as {"alignment": 3, "speed": "10%"}, in each
                question's unit or as a share of the larger mean. By default 10% to 100%.
        """
        return self.effects.trials_needed(changes_of(detect))

    def to_frame(self) -> pd.DataFrame:
        """The fitted model's `table`, or the `effects.answers` if no model was asked for."""
        return (self.table if self.family else self.effects.answers).copy()

    def __repr__(self) -> str:
        return to_output("describe", self)

    def _answer(self, questions: tuple[str, ...]) -> str:
        table = self.effects.differences
        rows = table[table["question"].isin(questions)]
        if rows["p_value"].isna().all():
            return "Cannot say: too few recordings show enough swimming."
        if (rows := rows[rows["different"]]).empty:
            return self._not_found()
        names = rows["question"].str.replace("_", " ")
        if len(self.groups) > 2:
            return self._yes(f", in {listed(names.unique().tolist())}")
        ways = [
            f"{listed(each.tolist())} {'is' if len(each) == 1 else 'are'} {way}"
            for way, each in names.groupby(np.where(rows["difference"] > 0, "higher", "lower"))
        ]
        where = "the second set" if self.groups == SETS else f"the group {self.groups[1]}"
        return self._yes(f". In {where}, {', and '.join(ways)}")

    def _other_situations(self) -> str:
        """A response is a mean over the distances and speeds that its own group kept."""
        table = self.effects.differences
        unlike = table.loc[table["unadjusted_p_value"] < LEVEL, "question"]
        names = [name for name in ("spacing", "speed") if name in set(unlike)]
        if not (names and table.loc[table["question"].isin(RESPONSES), "different"].any()):
            return ""
        return (
            f" The groups are also unlike in {listed(names)}, which can change the size of a "
            "response whose rule is the same."
        )

    def _model_answer(self) -> str:
        if self.table.empty:
            return f"Cannot say: the {self.family} model could not be fitted."
        table = self.effects.differences
        responses = table.loc[table["question"].isin(RESPONSES) & table["different"], "question"]
        if self.different:
            found = self._yes(f", in {listed(self.different)}")
            found += f" That is by the fitted {self.family} model."
            if responses.size:
                names = listed(responses.str.replace("_", " ").unique().tolist())
                found += f" The responses, which need no model, differ in {names}."
            return found
        if responses.size:
            return f"Their responses differ, but no single term of the {self.family} model does."
        return self._not_found()

    def _yes(self, finding: str) -> str:
        doubt = f" The cause may as well be {listed(self.confounded)}." if self.confounded else ""
        return f"Yes{finding}.{doubt}"

    def _not_found(self) -> str:
        *sizes, last = map(len, self.recordings)
        sizes_text = listed([*map(str, sizes), counted(last, "recording")], most=100)
        return f"No difference was found with {sizes_text}. That does not show them to be alike."


def _trial_table(trials: Trials, effects: Effects) -> pd.DataFrame:
    design, tracks = trials.design, trials.tracks
    facts = {
        "recording": [each.name for each in tracks],
        "group": [design.groups[k] for k in design.group],
        "subject": pd.factorize(design.subject)[0] + 1,
        "fish": [each.recording.fish for each in tracks],
        "minutes": [each.usable.mean() * each.recording.duration / 60 for each in tracks],
        "frozen_share": [each.quality.shares["frozen"] for each in tracks],
    }
    errors = effects.errors[list(RESPONSES)].add_suffix("_error")
    table = pd.concat([pd.DataFrame(facts), effects.values, errors], axis=1)
    renamed = {name: f"{name}_in_design" for name in table}
    return table.join(design.covariates.reset_index(drop=True).rename(columns=renamed))


def _unmeasured(values: pd.DataFrame, names: np.ndarray) -> list[str]:
    """Recordings that lack a value which others have, by what they lack."""
    lacking: dict[tuple[str, ...], list[str]] = {}
    for name, row in zip(names, values.dropna(axis=1, how="all").to_dict("records"), strict=True):
        questions = tuple(str(q).replace("_", " ") for q in row if math.isnan(row[q]))
        lacking.setdefault(questions, []).append(name)
    return [
        f"{listed(recordings)} gave no value for {listed(questions)}, for lack of swimming, of a "
        "neighbour or of a wall."
        for questions, recordings in lacking.items()
        if questions
    ]
