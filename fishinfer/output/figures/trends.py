"""Estimates against speed, group size or smoothing window, drawn from a fit's further tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fishinfer.inference.fitting.separate import informative
from fishinfer.output.figures.panels import add_legend, label, new_panels
from fishinfer.output.figures.style import BLUE, GREY, INK, plain

_AGAINST = {"speed": "Mean speed (cm/s)", "group_size": "Fish in the group"}
_POINT: dict = {"color": BLUE, "marker": "o", "ms": 4, "ls": ""}
_CLEAR: dict = {"color": INK, "lw": 1.4, "label": "trend"}
_UNCLEAR: dict = {"color": GREY, "lw": 1.0, "ls": "--", "label": "no clear trend"}


def table_figures(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Figure]]:
    """A file name and a figure for whatever `Fit.tables` holds that can be drawn."""
    for unit in ("fish", "recording"):
        if (fits := tables.get(f"per_{unit}")) is None or not {"name", *_AGAINST} <= set(fits):
            continue
        for against in _AGAINST:
            if len(informative(fits)) and (against == "speed" or fits[against].nunique() > 1):
                figure = plot_trends(fits, tables.get("trends"), unit, against)
                yield f"trends_{unit}_{against}", figure
    if (sweep := tables.get("window_sweep")) is not None and len(sweep):
        yield "window_sweep", plot_window_sweep(sweep)


def plot_trends(fits: pd.DataFrame, trends: pd.DataFrame | None, unit: str, against: str) -> Figure:
    """A panel for each parameter of `per_fish` or `per_recording`, with its line from `trends`."""
    groups = informative(fits).groupby("name", sort=False)
    lines = {} if trends is None else {(t.by, t.against, t.name): t for t in trends.itertuples()}
    figure, panels = new_panels(len(groups))
    for axes, (name, rows) in zip(panels, groups, strict=True):
        _draw_estimates(axes, rows, against)
        subtitle, ends = "", np.array([rows[against].min(), rows[against].max()])
        if line := lines.get((unit, against, name)):
            style = _UNCLEAR if line.lower <= 0 <= line.upper else _CLEAR
            axes.plot(ends, line.intercept + line.slope * ends, **style)
            subtitle = f"slope {line.slope:.2g} ± {line.upper - line.slope:.2g}".replace("-", "−")
        value = plain(rows["unit"].iloc[0])
        label(axes, plain(str(name)), _AGAINST[against], value, subtitle)
    styles = [_POINT | {"label": f"one {unit}, with 95% interval"}, _CLEAR, _UNCLEAR]
    add_legend(figure, [Line2D([], [], **style) for style in styles[: 3 if lines else 1]])
    return figure


def plot_window_sweep(sweep: pd.DataFrame) -> Figure:
    """Each estimate against the smoothing window, as in Zienkiewicz et al. (2018)."""
    groups = sweep.groupby("name", sort=False)
    figure, panels = new_panels(len(groups))
    for axes, (name, rows) in zip(panels, groups, strict=True):
        x, mean, spread = rows[["seconds", "mean", "sd"]].to_numpy(float).T
        axes.fill_between(x, mean - spread, mean + spread, color=BLUE, alpha=0.2, lw=0)
        axes.plot(x, mean, color=BLUE, lw=1.6)
        axes.set_ylim(bottom=0)
        label(axes, str(name), "Smoothing window (s)", rows["unit"].iloc[0])
    add_legend(figure, [Line2D([], [], color=BLUE, label="mean over fish, ± standard deviation")])
    return figure


def _draw_estimates(axes: Axes, rows: pd.DataFrame, against: str) -> None:
    x, estimate, lower, upper = rows[[against, "estimate", "lower", "upper"]].to_numpy(float).T
    axes.vlines(x, lower, upper, color=BLUE, lw=0.9, alpha=0.6)
    axes.plot(x, estimate, **_POINT)
    # One undetermined estimate must not flatten the rest.
    widths = (upper - lower)[np.isfinite(upper - lower)]
    margin = max(0.15 * np.ptp(estimate), 0.7 * float(np.median(widths)) if len(widths) else 0.0)
    if margin:
        axes.set_ylim(estimate.min() - margin, estimate.max() + margin)
    if against == "group_size":
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
