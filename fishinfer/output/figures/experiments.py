"""Groups of recordings, question by question: a dot for each trial, means, and their difference."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fishinfer.core.arrays import Floats, Integers
from fishinfer.output.figures import responses
from fishinfer.output.figures.panels import with_unit
from fishinfer.output.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    SKY,
    VERMILION,
    new_figure,
    plain,
)

if TYPE_CHECKING:
    from fishinfer.workflows.comparison.contrast import Contrast

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
_MEANINGS = {
    "attraction": "turn to a neighbour",
    "alignment": "turn to its heading",
    "speed_matching": "gap in speed closed",
    "wall": "turn away from it",
    "spacing": "mean, to the nearest fish",
    "speed": "mean speed",
    "polarisation": "1 if all head one way",
}
_PANEL = (3.1, 2.4)


def name_of(question: str) -> str:
    return responses.NAMES.get(question, question.capitalize())


def unit_in_words(unit: str) -> str:
    return unit.replace("deg", "°").replace("1/s", "per s")


def colour_of(group: int) -> str:
    return _COLOURS[group % len(_COLOURS)]


def measured(contrast: Contrast) -> list[str]:
    """The questions for which any recording has a value."""
    return [str(name) for name in contrast.effects.values.dropna(axis=1, how="all")]


def plot_questions(contrast: Contrast) -> Figure:
    questions = measured(contrast)
    columns = min(len(questions), 4 if len(contrast.groups) < 6 else 2)
    figure, grid = new_figure(-(-len(questions) // columns), columns, panel=_panel(contrast))
    table = contrast.effects.differences
    for axes, question in zip(grid.flat, questions, strict=False):
        _draw(axes, contrast, question)
        differs = table.loc[table["question"] == question, "different"].any()
        title = name_of(question) + ": differs" * bool(differs)
        axes.set_title(title, loc="left", size=9, weight="bold")
    for axes in grid.flat[len(questions) :]:
        axes.remove()
    return figure


def plot_question(contrast: Contrast, question: str) -> Figure:
    figure, grid = new_figure(panel=_panel(contrast))
    _draw(grid[0, 0], contrast, question)
    return figure


def _panel(contrast: Contrast) -> tuple[float, float]:
    return max(_PANEL[0], 0.4 * len(contrast.groups) + 0.8), _PANEL[1]


def _draw(axes: Axes, contrast: Contrast, question: str) -> None:
    effects, design = contrast.effects, contrast.effects.design
    values = effects.values[question].to_numpy()
    means = effects.means.query("question == @question")
    x = draw_dots(axes, design.group, values)
    for subject in np.unique(design.subject) if design.repeated else ():
        own = np.flatnonzero(design.subject == subject)
        own = own[np.argsort(x[own])]
        axes.plot(x[own], values[own], color=PALE, lw=0.9, zorder=1)
    for k, row in enumerate(means.itertuples()):
        _draw_interval(axes, k + 0.2, row.mean, row.lower, row.upper, colour_of(k))
    ticks = [_short(name) for name in design.groups]
    if len(ticks) == 2 and _draw_difference(axes, effects.differences, question):
        ticks.append("difference")
    if question in responses.NAMES and len(ticks) == len(design.groups):
        axes.axhline(0, color=GREY, lw=0.6, zorder=0)
    slanted: dict[str, Any] = {"rotation": 35, "ha": "right"} if len(ticks) > 4 else {}
    axes.set_xticks(range(len(ticks)), ticks, **slanted)
    unit = unit_in_words(means["unit"].iloc[0])
    axes.set(xlim=(-0.5, len(ticks) - 0.5), ylabel=with_unit(_MEANINGS[question], unit))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_difference(axes: Axes, differences: pd.DataFrame, question: str) -> bool:
    """On an axis of its own whose zero is the first mean, after Gardner and Altman (1986)."""
    row = differences.set_index("question").loc[question]
    if np.isnan(row["difference"]):
        return False
    first = row["first"]
    axes.hlines([first, row["second"]], [0.2, 1.2], 2.5, GREY, ":", lw=0.8, zorder=0)
    _draw_interval(axes, 2, row["second"], first + row["lower"], first + row["upper"], INK)
    own = axes.secondary_yaxis("right", functions=(lambda y: y - first, lambda y: y + first))
    own.tick_params(labelsize=8, length=3, color=GREY)
    own.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return True


def _draw_interval(
    axes: Axes, x: float, value: float, lower: float, upper: float, colour: str
) -> None:
    axes.plot([x, x], [lower, upper], color=colour, lw=1.6, zorder=3)
    axes.plot(x, value, "D", color=colour, mfc="white", mew=1.4, ms=4.5, zorder=4)


def draw_dots(axes: Axes, group: Integers, values: Floats) -> Floats:
    """Each group's dots side by side, in the order of the recordings. Returns their places."""
    members = pd.Series(group).groupby(group)
    x = group + 0.32 * ((members.cumcount() + 0.5) / members.transform("size")).to_numpy() - 0.28
    axes.scatter(x, values, 16, list(map(colour_of, group)), alpha=0.8, lw=0, zorder=2)
    return x


def _short(name: str) -> str:
    return plain("\n".join(textwrap.wrap(name, 10, max_lines=3, placeholder="…")))
