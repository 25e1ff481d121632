"""Writing a comparison into a folder: every file, or none."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from fishinfer.core.wording import listed
from fishinfer.output.figures import comparison as figures
from fishinfer.output.report.page import save_picture, write_page
from fishinfer.tracks.io.write import write_table

if TYPE_CHECKING:
    from fishinfer.workflows.comparison.result import Contrast, Ranking

_RANKING = (
    "Each model was fitted to alternate blocks of time and scored on the blocks between them, by "
    "the likelihood of the raw positions. The 95% intervals come from the scatter of those blocks, "
    "so they describe these recordings. Where two models cannot be told apart, the simpler wins. "
    "A good score means good predictions one frame ahead; fishinfer run tests whole simulations."
)
_CONTRAST = (
    "The model was fitted to each recording alone, and the recordings were compared by Welch's "
    "test, for a function over the values that the fish visited. P-values are adjusted for the "
    "number of comparisons by Holm's method, so sets of like fish are called different at most "
    "about one time in twenty."
)


def plot_ranking(ranking: Ranking) -> Figure:
    return figures.plot_ranking(ranking.table)


def plot_contrast(contrast: Contrast) -> Figure:
    return figures.plot_contrast(contrast.table, contrast.functions, contrast.family)


def save_ranking(ranking: Ranking, draft: Path) -> None:
    title, caption = "Which model predicts your fish best?", "Held-out scores, with 95% intervals."
    _write(ranking, draft, title, listed(ranking.recordings), caption, _RANKING)


def save_contrast(contrast: Contrast, draft: Path) -> None:
    first, second = (listed(names, 5) for names in contrast.recordings)
    subtitle = f"First: {first} · second: {second} · {contrast.family} model"
    caption = "Each set's mean over its recordings. A band is the 95% interval of that mean."
    write_table(contrast.functions, draft / "comparison_functions.csv")
    _write(contrast, draft, "Do the two sets differ?", subtitle, caption, _CONTRAST)


def _write(
    result: Ranking | Contrast, draft: Path, title: str, subtitle: str, caption: str, method: str
) -> None:
    write_table(result.table, draft / "comparison.csv")
    write_page(
        "comparison.html",
        draft / "comparison.html",
        title=title,
        subtitle=subtitle,
        result=result,
        picture=save_picture(result.plot(), draft, "comparison", "The comparison", caption),
        method=method,
    )
