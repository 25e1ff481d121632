"""Tracks in their tank, with the points that cleaning dropped."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fishinfer.core.arrays import Floats
from fishinfer.core.recording import Recording
from fishinfer.output.figures import style
from fishinfer.tracks.io.write import staged
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.quality import PointStatus

MOST_PANELS = 24
_MOST_POINTS = 60_000
_STRETCH = 150  # frames drawn in a row when a recording is too long to draw whole
_ERRORS = (
    PointStatus.OUTSIDE,
    PointStatus.SPIKE,
    PointStatus.INVENTED,
    PointStatus.TOO_FAST,
    PointStatus.FRAGMENT,
)
_GROUPS = {
    "kept": ((PointStatus.KEPT,), style.SKY),
    "frozen": ((PointStatus.FROZEN,), style.INK),
    "tracking error": (_ERRORS, style.VERMILION),
    "missing": ((PointStatus.MISSING,), style.PALE),
}


def plot_tracks(items: Sequence[Recording | Kinematics]) -> Figure:
    """A view from above of each recording, and one from the side if it is 3D."""
    views = [
        (item, side)
        for item in items[:MOST_PANELS]
        for side in (False, True)[: _recording(item).dimensions - 1]
    ]
    deep = len(views) > len(items[:MOST_PANELS])
    figure, grid = _grid(len(views), 4 if deep or len(views) > 9 else 3, (3.6, 4.0), items)
    for axes, (item, side) in zip(grid, views, strict=True):
        _draw(axes, item, side)
    marks = {label: mark for axes in grid for mark, label in _legend_entries(axes)}
    if marks:
        figure.set_figheight(figure.get_figheight() + 0.3)
        figure.legend(
            marks.values(), marks, loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
    return figure


def plot_quality(items: Sequence[Kinematics]) -> Figure:
    """What became of the points of each recording, through time."""
    shown = items[:MOST_PANELS]
    figure, grid = _grid(len(shown), 1 if len(shown) < 5 else 2, (6.4, 1.6), items)
    for axes, tracks in zip(grid, shown, strict=True):
        parts = np.array_split(tracks.quality.statuses, min(120, tracks.recording.frames))
        minutes = np.cumsum([0, *map(len, parts)]) / tracks.fps / 60
        floor = np.zeros(len(parts))
        for label, (statuses, colour) in _GROUPS.items():
            top = floor + [np.isin(part, statuses).mean() for part in parts]
            axes.stairs(top, minutes, baseline=floor, fill=True, color=colour, label=label)
            floor = top
        axes.set(xlim=(0, minutes[-1]), ylim=(0, 1), xlabel="time (min)", ylabel="points")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_title(_short(tracks.name), fontsize=9, loc="left")
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return figure


def plot_recording(tracks: Recording | Kinematics) -> Figure:
    return plot_tracks([tracks])


plot_kinematics, plot_batch = plot_recording, plot_tracks


def save_figures(batch: Sequence[Kinematics], folder: str | Path) -> None:
    """Write figures/tracks and figures/quality, each as PNG and PDF."""

    with staged(folder) as draft:
        style.save_figure(plot_tracks(batch), draft / "figures", "tracks")
        style.save_figure(plot_quality(batch), draft / "figures", "quality")


def _grid(
    panels: int, most_columns: int, size: tuple[float, float], items: Sequence[object]
) -> tuple[Figure, list[Axes]]:
    columns = min(panels, most_columns)
    figure, grid = style.new_figure(-(-panels // columns), columns, panel=size)
    for axes in grid.flat[panels:]:
        axes.remove()
    if len(items) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(items)} recordings", fontsize=10)
    return figure, list(grid.flat[:panels])


def _legend_entries(axes: Axes) -> list[tuple]:
    return list(zip(*axes.get_legend_handles_labels(), strict=True))


def _recording(item: Recording | Kinematics) -> Recording:
    return item.recording if isinstance(item, Kinematics) else item


def _short(name: str) -> str:
    return style.plain(name if len(name) <= 40 else f"{name[:18]}…{name[-20:]}")


def _draw(axes: Axes, item: Recording | Kinematics, side: bool) -> None:
    recording, shown = _recording(item), [0, 2] if side else [0, 1]
    positions = item.position if isinstance(item, Kinematics) else item.positions
    x, y = np.moveaxis(_stretches(positions)[..., shown], -1, 0)
    axes.plot(x, y, lw=0.4, alpha=float(np.clip(1e4 / x.size, 0.3, 0.9)), rasterized=True)
    if isinstance(item, Kinematics):
        for label, marker in (("frozen", "."), ("tracking error", "x")):
            statuses, colour = _GROUPS[label]
            points = recording.positions[np.isin(item.quality.statuses, statuses)][:, shown]
            if len(points):
                thinned = points[:: 1 + len(points) // 1000].T
                axes.plot(*thinned, marker, c=colour, ms=3, mew=0.6, label=label, rasterized=True)
    unit, title = recording.length_unit, _short(recording.name)
    if item.arena is not None:
        for curve in [item.arena.section()] if side else item.arena.outlines():
            axes.plot(*curve.T, c=style.INK, lw=1)
        title += "\nfrom the side" if side else f"\n{item.arena.describe(unit)}"
    axes.set(xlabel=f"x ({unit})", ylabel=f"{'depth' if side else 'y'} ({unit})", aspect="equal")
    axes.yaxis.set_inverted(side)
    axes.set_title(title, fontsize=9)


def _stretches(positions: Floats) -> Floats:
    """Evenly spread stretches of at most 100 fish, parted by NaN, so that no line is invented."""
    positions = positions[:, :: 1 + (positions.shape[1] - 1) // 100]
    frames, fish = positions.shape[:2]
    every = 1 + frames * fish // _MOST_POINTS
    drawn = np.flatnonzero(np.arange(frames) // _STRETCH % every == 0)
    return np.insert(
        positions[drawn].astype(float), np.flatnonzero(np.diff(drawn) > 1) + 1, np.nan, 0
    )
