"""A comparison of groups, in words: for the terminal and for the page."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from fishinfer.core.wording import interval, listed, number, percent
from fishinfer.output.figures.experiments import measured, name_of, unit_in_words
from fishinfer.workflows.comparison.design import is_numeric
from fishinfer.workflows.comparison.power import MOST_TRIALS

if TYPE_CHECKING:
    from fishinfer.workflows.comparison.contrast import Contrast

_MOST_PRINTED = 24  # rows of the fitted model
_VERDICTS = {True: "yes", False: "not shown"}


def as_text(contrast: Contrast) -> str:
    answers = [f"{question} {answer}" for question, answer in contrast.answers.items()]
    parts = [*answers[:2], "", difference_table(contrast).to_string(index=False), ""]
    parts += ["The interval is that of the difference. P-values allow for the number of questions."]
    parts += [*adjustment(contrast), *needed_sentences(contrast)]
    if answers[2:]:
        parts += ["", *answers[2:]]
    if not (table := contrast.table).empty:
        if len(table) > _MOST_PRINTED:
            parts.append(f"Of {len(table)} comparisons, those with the smallest p-values:")
            table = table.nsmallest(max(_MOST_PRINTED // 2, table["different"].sum()), "p_value")
        parts.append(table.to_string(index=False, float_format=number))
    lines = "\n".join([*parts, *contrast.notes]).split("\n")
    # Names come from files, and must not steer a terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def difference_table(contrast: Contrast) -> pd.DataFrame:
    """For people to read, without the questions that no recording could answer."""
    table, two = contrast.effects.differences.dropna(subset="difference"), len(contrast.groups) == 2
    columns = [
        ("question", table["question"].map(name_of)),
        ("unit", table["unit"].map(unit_in_words)),
        *[("groups", table["first_group"] + " → " + table["second_group"])] * (not two),
        (contrast.groups[0] if two else "first", table["first"].map(number)),
        (contrast.groups[1] if two else "second", table["second"].map(number)),
        ("difference", table["difference"].map(number)),
        ("95% interval", table["lower"].combine(table["upper"], interval)),
        ("p", table["p_value"].map(p_in_words)),
        ("different", table["different"].map(_VERDICTS)),
    ]
    return pd.concat([values.rename(name) for name, values in columns], axis=1)


def p_in_words(p_value: float) -> str:
    return "<0.0001" if p_value < 1e-4 else "–" if math.isnan(p_value) else f"{p_value:.2g}"


def adjustment(contrast: Contrast) -> list[str]:
    names = [
        f"{name} ({'as a number' if is_numeric(values) else f'{values.nunique()} categories'})"
        for name, values in contrast.effects.design.covariates.items()
    ]
    return [f"Means and differences are adjusted for {listed(names, 50)}."] if names else []


def replicate(contrast: Contrast) -> str:
    return "subjects" if contrast.effects.design.repeated else "recordings"


def needed_sentences(contrast: Contrast) -> list[str]:
    """For the changes that the user asked about."""
    if not contrast.changes:
        return []
    sentences = []
    for row in _most_needed(contrast.effects.trials_needed(contrast.changes)).itertuples():
        change = f"{number(row.change)} {unit_in_words(row.unit)}".strip()
        sentences.append(
            f"To detect a change of {change} ({percent(row.share)}) in "
            f"{name_of(row.question).lower()} four times in five takes {_count(row.trials)} "
            f"{replicate(contrast)} in each group ({_count(row.lower)} to {_count(row.upper)})."
        )
    return sentences or ["The changes to detect are of questions that could not be measured."]


def needed_table(contrast: Contrast) -> pd.DataFrame:
    """Each question's smallest detectable change, and the trials for the usual changes."""
    needed, differences = contrast.effects.trials_needed(), contrast.effects.differences
    needed["share"] = needed["share"].map(lambda share: f"for {share:.0%}")
    trials = needed.groupby(["question", "share"], sort=False)["trials"].max().dropna()
    table = trials.map(_count).unstack(sort=False)
    now = differences.groupby("question").agg({"detectable": "max", "unit": "first"})
    table.insert(0, "detectable now", now["detectable"].map(number) + " " + now["unit"])
    table["detectable now"] = table["detectable now"].map(unit_in_words)
    return table.rename(index=name_of).reset_index()


def covariate_table(contrast: Contrast) -> pd.DataFrame:
    table = contrast.effects.covariates.dropna(subset="effect")
    return pd.DataFrame(
        {
            "question": table["question"].map(name_of),
            "covariate": table["covariate"],
            "change": table["levels"].replace("", "one more"),
            "effect": table["effect"],
            "95% interval": table["lower"].combine(table["upper"], interval),
            "unit": table["unit"].map(unit_in_words),
            "p": table["p_value"].map(p_in_words),
        }
    )


def model_table(contrast: Contrast) -> pd.DataFrame:
    table = contrast.table
    return table.assign(
        name=table["name"].str.replace("_", " "),
        p_value=table["p_value"].map(p_in_words),
        adjusted_p_value=table["adjusted_p_value"].map(p_in_words),
        different=table["different"].map(_VERDICTS),
    )


def trial_table(contrast: Contrast) -> pd.DataFrame:
    facts = ["recording", "group", *["subject"] * contrast.effects.design.repeated, "minutes"]
    return contrast.trials[[*facts, *measured(contrast)]]


def _most_needed(needed: pd.DataFrame) -> pd.DataFrame:
    """For each change, the pair of groups that takes the most trials."""
    place = needed.groupby(["question", "first_group", "second_group"]).cumcount()
    known = needed.assign(place=place).dropna(subset="trials")
    return known.loc[known.groupby(["question", "place"], sort=False)["trials"].idxmax()]


def _count(trials: float) -> str:
    return f"over {MOST_TRIALS:,}" if math.isinf(trials) else f"{trials:,.0f}"
