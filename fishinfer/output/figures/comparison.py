"""Held-out scores of models, and the functions of groups of recordings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fishinfer.output.figures.experiments import colour_of, draw_dots
from fishinfer.output.figures.functions import name_panel, well_sampled
from fishinfer.output.figures.panels import add_legend, label, new_panels
from fishinfer.output.figures.style import BLUE, GREY, INK, new_figure, plain

if TYPE_CHECKING:
    from fishinfer.workflows.comparison.fits import Fitted

MOST_PANELS = 15
_TITLES = {
    "family": ("Families", "Score against the best"),
    "neighbourhood": ("Neighbourhoods", "Score against the best"),
    "term": ("Social terms", "Score that the term adds"),
}


def plot_ranking(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("question", sort=False))
    groups = [each for each in groups if each[0] == "term" or len(each[1]) > 1] or groups
    heights = [len(rows) + 1 for _, rows in groups]
    figure, grid = new_figure(len(groups), panel=(6.0, 1.9), height_ratios=heights)
    for axes, (question, rows) in zip(grid.flat, groups, strict=True):
        places = range(len(rows))
        colours = [BLUE if v in ("best", "as good", "needed") else GREY for v in rows["verdict"]]
        axes.axvline(0, color=GREY, lw=0.6)
        axes.hlines(places, rows["lower"], rows["upper"], colours, lw=2)
        axes.scatter(rows["score"], places, 22, colours, zorder=3)
        names = rows["candidate"].str.replace("_", " ") + " (" + rows["verdict"] + ")"
        axes.set_yticks(places, [plain(name) for name in names])
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"{_TITLES[question][1]} (nats/min)")
        axes.set_title(_TITLES[question][0], loc="left", size=9, weight="bold")
    return figure


def plot_fits(fitted: Fitted, groups: tuple[str, ...]) -> Figure:
    """Each group's mean functions or, for a family that has none, each recording's parameters."""
    tests = dict(list(fitted.table.groupby("name", sort=False)))
    curves = dict(list(fitted.functions.groupby("function", sort=False)))
    clearest = sorted(curves or tests, key=lambda name: tests[name]["p_value"].fillna(1).min())
    names = [name for name in curves or tests if name in clearest[:MOST_PANELS]]
    figure, panels = new_panels(len(names), columns=3 if curves else 4)
    colours = [colour_of(k) for k in range(len(groups))]
    for axes, name in zip(panels, names, strict=True):
        if curves:
            _draw_curves(axes, curves[name], colours)
            name_panel(axes, name, fitted.shapes[name])
        else:
            values = fitted.parameters[name]
            draw_dots(axes, values.index.to_numpy(), values.to_numpy())
            axes.set(xticks=[], xlim=(-0.7, len(groups) - 0.5))
            label(axes, plain(name.replace("_", " ")), "", tests[name]["unit"].iloc[0])
        if tests[name]["different"].any():
            axes.text(
                1,
                1,
                "differs",
                transform=axes.transAxes,
                color=INK,
                weight="bold",
                size=9,
                ha="right",
                va="top",
            )
    named = zip(groups, colours, strict=True)
    add_legend(figure, [Line2D([], [], color=c, label=f" {plain(n)}") for n, c in named])
    return figure


def _draw_curves(axes: Axes, curves: pd.DataFrame, colours: list[str]) -> None:
    for colour, (_, part) in zip(colours, curves.groupby("set", sort=False), strict=True):
        part = part.where(pd.Series(well_sampled(part["density"].to_numpy()), part.index))
        axes.fill_between(part["x"], part["lower"], part["upper"], fc=colour, alpha=0.2)
        axes.plot(part["x"], part["value"], color=colour)
    axes.axhline(0, color=GREY, lw=0.6)
