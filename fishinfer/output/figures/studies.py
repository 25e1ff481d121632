"""Figures of the reproduced papers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from fishinfer.output.figures import style
from fishinfer.output.figures.groups import STATE_COLOURS, draw_school, plot_radial
from fishinfer.output.figures.saving import write_all
from fishinfer.tracks.io.write import write_json
from fishinfer.workflows.studies.result import Reproduction

if TYPE_CHECKING:
    from fishinfer.measures.maps.result import ForceMaps
    from fishinfer.workflows.studies.capacity import Giant
    from fishinfer.workflows.studies.findings import Finding

_SHEETS = ("spatial", "heading", "speed", "slices", "model", "motion")


def plot_reproduction(result: Reproduction) -> Figure:
    return next(iter(result.figures().values()))


def save_reproduction(result: Reproduction, draft: Path) -> None:
    rows = [finding._asdict() for finding in result.findings]
    summary = {"reference": result.reference, "method": result.method, "findings": rows}
    write_json(summary, draft / "summary.json")
    write_all(draft, {"comparison": result.to_frame(), **result.tables}, result.figures())


def draw_reproduction(result: Reproduction) -> dict[str, Figure]:
    return _STUDIES[result.study](*result.drawn)


def _three_zone(findings: list[Finding], sweeps: dict[str, pd.DataFrame]) -> dict[str, Figure]:
    return {"comparison": plot_findings(findings), "sweeps": plot_state_sweeps(sweeps)}


def _capacity(
    schools: dict[str, Giant], phases: pd.DataFrame, sizes: pd.DataFrame, exponent: float
) -> dict[str, Figure]:
    figures = {"schools": plot_giants(schools)}
    figures["phases_and_sizes"] = plot_phases_and_sizes(phases, sizes, exponent)
    for name, school in schools.items():
        if len(school.profiles):
            figures[f"radial_{name}"] = plot_radial(school.profiles, school.autocorrelation, name)
    return figures


def _separable(samples: dict[str, pd.DataFrame], peaks: Mapping[str, float]) -> dict[str, Figure]:
    return {"distributions": plot_distributions(samples, peaks)}


def _persistent_turn(
    table: pd.DataFrame, ramps: pd.DataFrame, flash: pd.DataFrame
) -> dict[str, Figure]:
    return {"polarisation": plot_against_speed(table, ramps), "flash_expansion": plot_flash(flash)}


def _speed_turn(
    nominal: ForceMaps, profiles: dict[str, pd.DataFrame], frames: dict[str, pd.DataFrame]
) -> dict[str, Figure]:
    sheets = {name: nominal.plot(name) for name in _SHEETS if name in nominal.sheets}
    return {
        **{f"maps_{name}": figure for name, figure in sheets.items()},
        "ablations": plot_projections(profiles),
        "groups": plot_distributions({name: frames[name] for name in ("pair", "five")}),
        "group_ablations": plot_distributions({n: f for n, f in frames.items() if n != "five"}),
    }


_STUDIES: dict[str, Callable[..., dict[str, Figure]]] = {
    "three-zone": _three_zone,
    "capacity": _capacity,
    "separable": _separable,
    "persistent-turn": _persistent_turn,
    "speed-turn": _speed_turn,
}


def plot_findings(findings: list[Finding]) -> Figure:
    """Our value over the published one, each with two standard errors."""
    rows = [row for row in findings if not isinstance(row.published, str) and row.published]
    figure, ((axes,),) = style.new_figure(panel=(7.5, 0.22 * len(rows) + 0.9))
    for place, row in enumerate(rows):
        published, colour = float(row.published), style.BLUE
        if row.verdict != "agrees":
            colour = style.VERMILION
        band = 2 * np.nan_to_num(row.published_error) / published
        axes.barh(place, 2 * band, left=1 - band, color=style.PALE)
        spread = 2 * np.nan_to_num(row.error) / published
        axes.errorbar(float(row.ours) / published, place, xerr=spread, fmt="o", ms=4, color=colour)
    axes.axvline(1, color=style.GREY, linewidth=0.8)
    axes.set_yticks(range(len(rows)), [row.quantity for row in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="ours ÷ published (grey), ± 2 standard errors")
    return figure


def plot_state_sweeps(sweeps: Mapping[str, pd.DataFrame]) -> Figure:
    """Figures 7 to 9 of Trucco (2023)."""
    measures = ("counter_rotations_per_minute", "counter_rotation_cycles", "torus_radius")
    figure, grid = style.new_figure(len(sweeps), 1 + len(measures))
    for (varied, cells), row in zip(sweeps.items(), grid, strict=True):
        for state, colour in STATE_COLOURS.items():
            line = style.GREY if colour == style.PALE else colour
            row[0].plot(cells[varied], cells[state], "o-", ms=3, color=line, label=state)
        row[0].set(xlabel=_label(varied), ylabel="share of time")
        for axes, name in zip(row[1:], measures, strict=True):
            axes.errorbar(cells[varied], cells[name], cells[f"{name}_error"], fmt="o-", ms=3)
            axes.set(xlabel=_label(varied), ylabel=_label(name))
    _legend(figure, grid[0, 0])
    return figure


def plot_giants(schools: Mapping[str, Giant]) -> Figure:
    figure, grid = style.new_figure(2, len(schools), panel=(3.8, 3.8))
    for (name, school), (top, side) in zip(schools.items(), grid.T, strict=True):
        draw_school(top, school.snapshot, side=False)
        draw_school(side, school.snapshot, side=True)
        fish, pattern = len(school.snapshot.offset), school.summary["pattern"]
        top.set_title(f"giant-{name}, {fish:,} fish: {pattern}", fontsize=10)
    return figure


def plot_phases_and_sizes(phases: pd.DataFrame, sizes: pd.DataFrame, exponent: float) -> Figure:
    figure, ((diagram, scaling),) = style.new_figure(1, 2, panel=(5.0, 3.4))
    _draw_phases(diagram, phases)
    area, fish = np.pi * sizes["outer_radius"] ** 2, sizes["fish"]
    through = np.exp(np.log(fish / area**exponent).mean())
    scaling.loglog(area, through * area**exponent, color=style.GREY, label="the published slope")
    scaling.loglog(area, fish, "o", label="ours")
    scaling.set(xlabel="π × outer radius²", ylabel="fish")
    for axis in (scaling.xaxis, scaling.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:,.0f}")
        axis.set_minor_formatter("")
    scaling.legend(fontsize=8, frameon=False)
    return figure


def _draw_phases(axes: Axes, runs: pd.DataFrame) -> None:
    """Each cell's commonest pattern. Cells that were not run stay empty."""
    cells = runs.groupby(["n_u", "lambda"])["pattern"].agg(lambda found: found.mode()[0]).unstack()
    for (row, column), pattern in np.ndenumerate(cells.fillna("").to_numpy()):
        colour = {"polarized": style.ORANGE, "splitting": style.GREY, "undetermined": style.GREY}
        axes.text(
            column, row, pattern, ha="center", va="center", color=colour.get(pattern, style.BLUE)
        )
    axes.set_xticks(range(cells.shape[1]), [f"{value:g}" for value in cells.columns])
    axes.set_yticks(range(len(cells)), [f"{value:g}" for value in cells.index])
    axes.set(
        xlabel="lambda",
        xlim=(-0.6, cells.shape[1] - 0.4),
        ylabel="n_u",
        ylim=(-0.5, len(cells) - 0.5),
    )


def plot_projections(profiles: Mapping[str, pd.DataFrame]) -> Figure:
    """Figure S5 of Zienkiewicz et al. (2018)."""
    panels = {
        "speeding": ("neighbour ahead (cm)", "speeding up (cm/s²)"),
        "turning": ("neighbour to the left (cm)", "turning left (cm/s²)"),
        "aligning": ("heading difference (rad)", "angular (rad/s²)"),
    }
    figure, (row,) = style.new_figure(1, 3, panel=(3.6, 3.2))
    for axes, (name, labels) in zip(row, panels.items(), strict=True):
        axes.axhline(0, color=style.PALE)
        for condition, table in profiles.items():
            x, mean, error = table.loc[
                table["profile"] == name, ["x", "mean", "error"]
            ].T.to_numpy()
            _draw_band(axes, x, mean, (mean - 2 * error, mean + 2 * error), condition)
        axes.set(xlabel=labels[0], ylabel=labels[1])
    _legend(figure, row[0])
    return figure


def plot_distributions(
    samples: Mapping[str, pd.DataFrame], published: Mapping[str, float] | None = None
) -> Figure:
    """A panel for each column and a curve for each condition; `published` peaks are dashed."""
    pooled = pd.concat(samples)
    figure, grid = style.new_figure(math.ceil(pooled.shape[1] / 5), 5, panel=(2.6, 2.6))
    for axes, name in zip(grid.flat, pooled, strict=False):
        edges = np.linspace(0, pooled[name].quantile(0.98), 41)
        for condition, table in samples.items():
            density = np.histogram(table[name].dropna(), edges)[0] / table[name].count() / edges[1]
            axes.plot(edges[:-1] + edges[1] / 2, density, label=condition)
        if published and name in published:
            axes.axvline(published[name], color=style.INK, linestyle="--", label="published peak")
        axes.set(xlabel=_label(name), ylim=(0, None))
    grid[0, 0].set(ylabel="density")
    _legend(figure, grid[0, 0])
    return figure


def plot_against_speed(runs: pd.DataFrame, ramps: pd.DataFrame) -> Figure:
    """Figure 3C and video S7 of Gautrais et al. (2012): means, and bands of 95% of runs."""
    figure, (row,) = style.new_figure(1, 3, panel=(3.8, 3.4))
    panels = ((runs, "polarisation"), (runs, "pair_distance"), (ramps, "polarisation"))
    for axes, (table, name) in zip(row, panels, strict=True):
        for condition, part in table.groupby("condition", sort=False):
            values = part.groupby("speed")[name]
            band = values.quantile(0.025), values.quantile(0.975)
            _draw_band(axes, values.mean().index, values.mean(), band, str(condition))
        axes.set(xlabel="speed (cm/s)", ylabel=_label(name))
    row[1].set(ylabel="mean pair distance (cm)")
    for axes in (row[0], row[2]):
        axes.legend(fontsize=8, frameon=False)
    return figure


def plot_flash(flash: pd.DataFrame) -> Figure:
    """Video S8 of Gautrais et al. (2012): means, and the range of the runs."""
    figure, (row,) = style.new_figure(1, 3, panel=(3.8, 3.0))
    labels = {
        "speed": "speed (cm/s)",
        "radius": "group radius (cm)",
        "polarisation": "polarisation",
    }
    for axes, (name, label) in zip(row, labels.items(), strict=True):
        values = flash.groupby("time")[name]
        _draw_band(axes, values.mean().index, values.mean(), (values.min(), values.max()), name)
        axes.set(xlabel="time from the start of the dash (s)", ylabel=label, ylim=(0, None))
    return figure


def _draw_band(axes: Axes, x: np.ndarray, mean: np.ndarray, band: tuple, label: str) -> None:
    (line,) = axes.plot(x, mean, label=label)
    axes.fill_between(x, *band, color=line.get_color(), alpha=0.2, linewidth=0)


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=6, fontsize=8, frameon=False)


def _label(name: str) -> str:
    return name.replace("_deg", " (°)").replace("_", " ")
