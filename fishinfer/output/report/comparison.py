"""Writing a comparison into a folder: every file, or none."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from fishinfer.core.wording import counted, listed
from fishinfer.output.figures import comparison as figures
from fishinfer.output.figures import experiments as dots
from fishinfer.output.figures.style import save_figure
from fishinfer.output.report import experiments as words
from fishinfer.output.report.page import Picture, save_picture, write_page
from fishinfer.tracks.io.write import write_table
from fishinfer.workflows.comparison.measuring import PLAIN, RESPONSES

if TYPE_CHECKING:
    from fishinfer.workflows.comparison.contrast import Contrast
    from fishinfer.workflows.comparison.result import Ranking


def plot_ranking(ranking: Ranking) -> Figure:
    return figures.plot_ranking(ranking.table)


def plot_contrast(contrast: Contrast) -> Figure:
    return dots.plot_questions(contrast)


def describe_contrast(contrast: Contrast) -> str:
    return words.as_text(contrast)


def save_ranking(ranking: Ranking, draft: Path) -> None:
    caption = "Held-out scores, with 95% intervals."
    write_table(ranking.table, draft / "comparison.csv")
    write_page(
        "comparison.html",
        draft / "comparison.html",
        title="Which model predicts your fish best?",
        subtitle=listed(ranking.recordings),
        result=ranking,
        picture=save_picture(ranking.plot(), draft, "comparison", "The comparison", caption),
    )


def save_contrast(contrast: Contrast, draft: Path) -> None:
    effects = contrast.effects
    # Empty tables are written too, so that none of an earlier run is left over.
    tables = {
        "answers": effects.answers,
        "differences": effects.differences,
        "trials": contrast.trials,
        "trials_needed": effects.trials_needed(contrast.changes),
        "covariates": effects.covariates,
        "comparison": contrast.table,
        "comparison_functions": contrast.functions,
    }
    for name, table in tables.items():
        write_table(table, draft / f"{name}.csv")
    save_figure(contrast.plot(), draft / "figures", "answers")
    sizes = zip(contrast.groups, map(len, contrast.recordings), strict=True)
    write_page(
        "experiment.html",
        draft / "comparison.html",
        title=f"Do the {'two sets' if len(contrast.groups) == 2 else 'groups'} differ?",
        subtitle=" · ".join(f"{name}: {counted(size, 'recording')}" for name, size in sizes),
        result=contrast,
        words=words,
        responses=_cards(contrast, RESPONSES, draft),
        plain=_cards(contrast, tuple(PLAIN), draft),
        model_picture=None if contrast.table.empty else _model_picture(contrast, draft),
    )


def _cards(contrast: Contrast, questions: tuple[str, ...], draft: Path) -> list[dict[str, object]]:
    cards: list[dict[str, object]] = []
    for question in (each for each in dots.measured(contrast) if each in questions):
        rows = contrast.effects.differences.query("question == @question")
        figure = dots.plot_question(contrast, question)
        cards.append(
            {
                "picture": save_picture(figure, draft, question, dots.name_of(question), ""),
                "rows": list(rows.dropna(subset="difference").itertuples()),
                "different": rows["different"].any(),
                "unit": dots.unit_in_words(rows["unit"].iloc[0]),
            }
        )
    return cards


def _model_picture(contrast: Contrast, draft: Path) -> Picture:
    figure = figures.plot_fits(contrast.fitted, contrast.groups)
    caption = "Each set's mean over its recordings. A band is the 95% interval of that mean."
    if not (count := contrast.functions["function"].nunique()):
        caption, count = "A dot is one recording.", contrast.table["name"].nunique()
    if count > figures.MOST_PANELS:
        caption += f" These are the {figures.MOST_PANELS} of {count} that differ most clearly."
    return save_picture(figure, draft, "comparison", "The fitted model", caption)
