"""Figures of a group as a whole."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from fishinfer.core.progress import track
from fishinfer.measures.analysis import counter_rotation
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.group_tracks import evenly
from fishinfer.measures.analysis.result import Analysis
from fishinfer.measures.analysis.snapshot import Snapshot, last_snapshot
from fishinfer.measures.analysis.states import HIGH, LOW, STATES, UNKNOWN
from fishinfer.output.figures import style
from fishinfer.output.figures.roles import plot_roles
from fishinfer.output.figures.saving import write_all
from fishinfer.tracks.io.write import write_json

STATE_COLOURS = dict(zip(STATES, (style.BLUE, style.ORANGE, style.GREEN, style.PALE), strict=True))
# Matplotlib's cyclic maps pass through white, in which fish would vanish.
_HEADINGS = LinearSegmentedColormap.from_list(
    "headings", [style.BLUE, style.GREEN, style.ORANGE, style.VERMILION, style.PURPLE, style.BLUE]
)


def plot_analysis(analysis: Analysis) -> Figure:
    return plot_order(analysis.groups[0])


def save_analysis(analysis: Analysis, draft: Path) -> None:
    """`summary.json`, the tables, and figures of the first four recordings."""
    write_json(analysis.summary, draft / "summary.json")
    write_all(draft, {"summary": analysis.to_frame()} | analysis.tables, {})
    for number, group in enumerate(track(analysis.groups[:4], "Drawing"), 1):
        suffix = f"_{number}" if number > 1 else ""
        write_all(draft, {}, {name + suffix: each for name, each in group_figures(group).items()})


def group_figures(group: Group) -> dict[str, Figure]:
    """Those that the recording has something for."""
    figures = {"order": plot_order(group)}
    if len(group.profiles):
        figures["radial"] = plot_radial(
            group.profiles, group.autocorrelation, group.name, _unit(group)
        )
    if len(group.events):
        figures["counter_rotation"] = plot_counter_rotation(group)
    if len(group.roles):
        figures["roles"] = plot_roles(group)
    return figures


def plot_order(group: Group) -> Figure:
    figure, grid = style.new_figure(2, 3, panel=(3.7, 3.0))
    pattern = f": {group.pattern}" if group.pattern else ""
    figure.suptitle(style.plain(group.name) + pattern)
    _draw_series(grid[0, 0], group)
    _draw_plane(grid[0, 1], group)
    shares = [100 * group.summary[state] for state in STATES]
    bars = grid[0, 2].bar(STATES, shares, color=list(STATE_COLOURS.values()))
    grid[0, 2].bar_label(bars, fmt="%.0f", fontsize=8)
    grid[0, 2].set(ylabel="share of time (%)")
    snapshot = last_snapshot(group)
    draw_school(grid[1, 0], snapshot, side=False, unit=_unit(group))
    if group.motion.recording.dimensions == 3:
        draw_school(grid[1, 1], snapshot, side=True, unit=_unit(group))
    else:
        grid[1, 1].hist(group.distances["elongation"].dropna(), 40, density=True)
        grid[1, 1].set(xlabel="elongation, capped at 20", ylabel="density")
    nearest = group.distances["neighbour_distance"].dropna()
    grid[1, 2].hist(nearest, np.linspace(0, 1.5 * nearest.quantile(0.99) or 1, 60), density=True)
    grid[1, 2].set(xlabel=f"mean nearest-neighbour distance{_unit(group)}", ylabel="density")
    return figure


def draw_school(axes: Axes, snapshot: Snapshot, side: bool, unit: str = "") -> None:
    """A frame seen along the axis of rotation, or a slice through that axis."""
    offset, heading, tilted = snapshot
    reach = 1.15 * np.nanmax(np.abs(offset)) or 1.0
    shown, up = np.isfinite(heading[:, 0]), 2 if side else 1
    sliced = side and len(offset) > 500
    if sliced:
        shown &= np.abs(offset[:, 1]) < 0.15 * reach
    fish = evenly(np.flatnonzero(shown), 4000)
    axes.quiver(
        *offset[fish][:, [0, up]].T,
        *heading[fish][:, [0, up]].T,
        np.arctan2(heading[fish, 1], heading[fish, 0]),
        cmap=_HEADINGS,
        clim=(-np.pi, np.pi),
        scale=float(np.clip(2 * np.sqrt(len(offset)), 12, 40)),
        width=0.004 if len(offset) > 500 else 0.007,
        pivot="middle",
        rasterized=True,
    )
    views = ("along the axis", "across the axis") if tilted else ("from above", "from the side")
    label = f"last frame, {'a slice ' if sliced else ''}{views[side]}{unit}"
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel=label)


def plot_radial(
    table: pd.DataFrame, autocorrelation: pd.DataFrame, title: str, unit: str = ""
) -> Figure:
    figure, ((density, occupancy, velocity, memory),) = style.new_figure(1, 4)
    figure.suptitle(style.plain(title))
    density.plot(table["radius"], table["density"])
    density.set(ylabel="fish per unit of area", ylim=(0, None))
    table = table[table["count"] >= 20]
    occupancy.plot(table["radius"], table["occupancy"])
    occupancy.set(ylabel="occupancy", ylim=(0, 1.05))
    if table["occupancy"].isna().all():
        occupancy.text(0.5, 0.5, "needs a body length", ha="center", transform=occupancy.transAxes)
    for name in ("speed", "tangential_speed", "radial_speed"):
        velocity.plot(table["radius"], table[name], label=name.replace("_", " "))
    velocity.set(ylabel="mean velocity")
    velocity.legend(fontsize=8, frameon=False)
    for axes in (density, occupancy, velocity):
        axes.set(xlabel=f"distance from the axis{unit}", xlim=(0, None))
    memory.axhline(0, color=style.PALE)
    memory.plot(autocorrelation["lag"], autocorrelation["correlation"])
    memory.set(xlabel="lag (s)", ylabel="autocorrelation of distance")
    return figure


def plot_counter_rotation(group: Group) -> Figure:
    """All counter-rotations, and the one of median length as in figure 12 of Trucco (2023)."""
    figure, ((raster, example),) = style.new_figure(1, 2, panel=(5.0, 3.2))
    figure.suptitle(style.plain(group.name))
    events, time = group.events, group.motion.time
    colours = np.where(events["lasting"], style.GREY, style.VERMILION)
    raster.hlines(events["fish"] + 1, time[events["first"]], time[events["last"]], colors=colours)
    raster.set(xlabel="time (s)", ylabel="counter-rotating fish", xlim=(time[0], time[-1]))
    typical = np.argsort((events["last"] - events["first"]).to_numpy())[len(events) // 2]
    fish, first, last = events[["fish", "first", "last"]].to_numpy()[typical]
    margin = round(2 * counter_rotation.WINDOW * group.motion.fps)
    frames = slice(max(first - margin, 0), last + margin)
    lines = counter_rotation.trace(group.motion, group.order, fish, frames, group.repulsion_radius)
    labels = ("turning with the school", "distance / radius", "repulsion coefficient")
    for label, values in zip(labels, lines.values(), strict=True):
        if np.isfinite(values).any():
            example.plot(time[frames], values, label=label)
    example.axvspan(time[first], time[last], color=style.PALE, zorder=0)
    example.axhline(counter_rotation.AGAINST, color=style.GREY, linestyle=":")
    example.set(xlabel=f"time (s), fish {style.plain(group.motion.recording.ids[fish])}")
    example.legend(fontsize=8, frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def plot_school_observables(stretches: pd.DataFrame) -> Figure:
    """Each observable over the held-back stretches: recorded, and simulated before and after."""
    names = stretches.columns.drop(["source", "stretch"])
    figure, grid = style.new_figure(2, -(-len(names) // 2), panel=(2.7, 2.5))
    colours = {"recorded": style.INK, "before": style.ORANGE, "after": style.BLUE}
    for axes, name in zip(grid.flat, names, strict=False):
        for place, (source, colour) in enumerate(colours.items()):
            values = stretches[name][stretches["source"] == source]
            across = place + np.linspace(-0.15, 0.15, len(values))
            axes.plot(across, values, "o", markersize=3, color=colour, alpha=0.6)
            axes.hlines(values.mean(), place - 0.3, place + 0.3, color=colour)
        axes.set_xticks(range(len(colours)), list(colours))
        axes.set(ylabel=name.replace("_", " "))
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
    figure.suptitle("Stretches that the search did not see, in the model's units", fontsize=10)
    return figure


def _draw_series(axes: Axes, group: Group) -> None:
    time, order = group.motion.time, group.order
    width = -(-len(time) // 600)  # long recordings are drawn as means over this many frames
    for name, colour in (("polarisation", style.ORANGE), ("rotation", style.BLUE)):
        values, starts = getattr(order, name), np.arange(0, len(time), width)
        known = np.add.reduceat(np.isfinite(values), starts)
        means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(known, known, np.nan)
        axes.plot(time[starts], means, color=colour, linewidth=0.9, label=name)
    axes.imshow(
        np.ma.masked_less(group.states[None], 0),
        cmap=ListedColormap(list(STATE_COLOURS.values())),
        clim=(0, len(STATES) - 1),
        extent=(time[0], time[-1], -0.08, -0.01),
        aspect="auto",
        interpolation="nearest",
    )
    axes.set(xlabel="time (s), with the state below", ylim=(-0.08, 1.02))
    axes.legend(fontsize=8, frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_plane(axes: Axes, group: Group) -> None:
    known = group.states != UNKNOWN
    x, y = group.order.polarisation[known], group.order.rotation[known]
    axes.hist2d(
        x, y, bins=np.linspace(0, 1, 41), cmap="Greys", norm="log", vmin=0.3, rasterized=True
    )
    corners = {"milling": (0, HIGH), "polar": (HIGH, 0), "swarm": (0, 0)}
    for state, corner in corners.items():
        axes.add_patch(Rectangle(corner, LOW, LOW, fill=False, color=STATE_COLOURS[state], lw=1.5))
    keys = [Patch(color=STATE_COLOURS[state], label=state) for state in corners]
    axes.legend(handles=keys, fontsize=8, frameon=False)
    axes.set(xlabel="polarisation", ylabel="rotation", aspect="equal")


def _unit(group: Group) -> str:
    """Unsmoothed tracks from a table may be in a model's units, so they go unlabelled."""
    return " (cm)" if group.motion.cleaned and group.motion.recording.length_unit == "cm" else ""
