"""Figures of a sweep. The first two varied settings are the axes; cells share any others."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge

from fishinfer.measures.analysis.patterns import PATTERNS
from fishinfer.models.storage import to_json
from fishinfer.output.figures import style
from fishinfer.output.figures.groups import STATE_COLOURS
from fishinfer.output.figures.saving import write_all
from fishinfer.tracks.io.write import write_json
from fishinfer.workflows.sweeps.result import Sweep

_COLOURS = (style.PURPLE, style.BLUE, style.SKY, style.ORANGE, style.GREEN, style.INK, style.PALE)
_PATTERN_COLOURS = dict(zip(PATTERNS, _COLOURS, strict=True))
_MEASURES = ("polarisation", "rotation", "cohesion", "elongation", "neighbour_distance", "speed")
_MOST_TICKS = 15
_MOST_LINES = 8


def save_sweep(sweep: Sweep, draft: Path) -> None:
    write_json({"vary": sweep.varied, "model": to_json(sweep.model)}, draft / "sweep.json")
    figures = {"phase_diagram": plot_sweep(sweep), "measures": plot_measures(sweep)}
    write_all(draft, {"sweep": sweep.table, "cells": sweep.cells()}, figures)


def plot_sweep(sweep: Sweep) -> Figure:
    """A pie for each cell: of the time in each state and, for schools, of the runs' patterns."""
    schools = sweep.table["pattern"].notna().any()
    columns, rows = (len(values) for values in _grid(sweep))
    panel = (float(np.clip(0.6 * columns + 2.6, 4.6, 10)), float(np.clip(0.6 * rows + 1.3, 2.2, 9)))
    figure, grid = style.new_figure(1, 1 + schools, panel=panel)
    _draw_pies(grid[0, 0], sweep, sweep.table, STATE_COLOURS, "share of time")
    if schools:
        draw_patterns(grid[0, 1], sweep)
    _name_pooled(figure, sweep)
    return figure


def draw_patterns(axes: Axes, sweep: Sweep) -> None:
    shares = pd.DataFrame({name: sweep.table["pattern"] == name for name in PATTERNS})
    _draw_pies(axes, sweep, shares, _PATTERN_COLOURS, "share of runs")


def plot_measures(sweep: Sweep) -> Figure:
    """Means with standard errors against the first setting, with a line for each of the second."""
    figure, grid = style.new_figure(2, 3)
    (across, lines), (column, row), names = _grid(sweep), _places(sweep), list(sweep.varied)
    numeric = not any(isinstance(value, str) for value in across)
    x = np.array(across if numeric else range(len(across)))
    drawn = np.unique(np.linspace(0, len(lines) - 1, _MOST_LINES).round().astype(int))
    for axes, name in zip(grid.flat, _MEASURES, strict=True):
        values = sweep.table[f"measured_{name}" if name in sweep.varied else name]
        for line in drawn:
            cells = values[row == line].groupby(column[row == line]).agg(["mean", "sem"])
            points = (part[np.argsort(x)] for part in (x, *cells.to_numpy().T))
            axes.errorbar(*points, marker="o", markersize=3, label=style.plain(str(lines[line])))
        axes.set(xlabel=style.plain(names[0]), ylabel=name.replace("_", " "))
        axes.update_datalim([(x[0], 0)])
        axes.autoscale_view()
        if not numeric:
            axes.set_xticks(x, [style.plain(str(value)) for value in across])
    if len(names) > 1:
        grid[0, 0].legend(title=style.plain(names[1]), fontsize=8, title_fontsize=8, frameon=False)
    _name_pooled(figure, sweep)
    return figure


def _draw_pies(
    axes: Axes, sweep: Sweep, shares: pd.DataFrame, colours: dict[str, str], title: str
) -> None:
    for cell, mean in shares[list(colours)].groupby(list(_places(sweep))).mean().iterrows():
        ends = 90 + 360 * np.r_[0, np.cumsum(mean.fillna(0))]
        for colour, start, end in zip(colours.values(), ends, ends[1:], strict=False):
            if end > start:
                axes.add_patch(Wedge(cell, 0.42, start, end, facecolor=colour))
    names = [*map(style.plain, sweep.varied), ""]
    for axis, values, name in zip((axes.xaxis, axes.yaxis), _grid(sweep), names, strict=False):
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [style.plain(str(values[tick])) for tick in ticks])
        axis.set_label_text(name)
    columns, rows = map(len, _grid(sweep))
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(-0.5, rows - 0.5), aspect="equal")
    axes.set_title(title, fontsize=10)
    keys = [Patch(color=colour, label=name) for name, colour in colours.items()]
    axes.legend(handles=keys, fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def _grid(sweep: Sweep) -> list[list]:
    return [*sweep.varied.values(), [""]][:2]


def _places(sweep: Sweep) -> list[np.ndarray]:
    """Each run's column and row."""
    places = [
        np.array([values.index(value) for value in sweep.table[name]])
        for name, values in sweep.varied.items()
    ]
    return [*places, 0 * places[0]][:2]


def _name_pooled(figure: Figure, sweep: Sweep) -> None:
    if others := list(sweep.varied)[2:]:
        figure.suptitle(style.plain(f"pooled over {', '.join(others)}"), fontsize=9)
