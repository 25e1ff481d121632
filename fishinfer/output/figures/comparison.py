"""Held-out scores of models, and the functions of groups of recordings."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fishinfer.models.family import get_family
from fishinfer.output.figures.experiments import colour_of
from fishinfer.output.figures.functions import name_panel, well_sampled
from fishinfer.output.figures.panels import add_legend, label, new_panels, with_unit
from fishinfer.output.figures.style import BLUE, GREY, VERMILION, new_figure, plain

_TITLES = {
    "family": ("Families", "Score against the best"),
    "neighbourhood": ("Neighbourhoods", "Score against the best"),
    "term": ("Social terms", "Score that the term adds"),
}


def plot_ranking(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("question", sort=False))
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


def plot_fits(
    table: pd.DataFrame, functions: pd.DataFrame, family: str, groups: tuple[str, ...]
) -> Figure:
    """Each group's mean functions or, for a family that has none, its parameters."""
    tests = dict(list(table.groupby("name", sort=False)))
    curves = dict(list(functions.groupby("function", sort=False)))
    shapes = {shape.name: shape for shape in get_family(family).shapes}
    figure, panels = new_panels(len(curves or tests), columns=3 if curves else 4)
    colours = [colour_of(k) for k in range(len(groups))]
    for axes, name in zip(panels, curves or tests, strict=True):
        rows = tests[name]
        if curves:
            sets = curves[name].groupby("set", sort=False)
            for colour, (_, part) in zip(colours, sets, strict=True):
                part = part.where(pd.Series(well_sampled(part["density"].to_numpy()), part.index))
                axes.fill_between(part["x"], part["lower"], part["upper"], fc=colour, alpha=0.2)
                axes.plot(part["x"], part["value"], color=colour)
            axes.axhline(0, color=GREY, lw=0.6)
            name_panel(axes, name, shapes.get(name))
        else:  # the first rows set the first group against each other one
            means = [rows["first"].iloc[0], *rows["second"].iloc[: len(groups) - 1]]
            axes.bar(range(len(groups)), means, 0.6, color=colours)
            axes.set_xticks([])
            title = plain(name.replace("_", " "))
            label(axes, title, "", with_unit("Mean", rows["unit"].iloc[0]))
        if rows["different"].any():
            axes.set_title("differs", loc="right", size=9, color=VERMILION, y=1.0, pad=13)
    named = zip(groups, colours, strict=True)
    add_legend(figure, [Line2D([], [], color=c, label=f" {plain(n)}") for n, c in named])
    return figure
