"""Force maps, drawn as the fish sees the world: heading up the page, its left on the left."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishinfer.measures.maps.kinds import HORIZONTAL, KINDS, PREDICTED, QUANTITIES, SIZES
from fishinfer.output.figures.map_sheets import SHEETS, Sheet
from fishinfer.output.figures.panels import add_colour_bar, label, new_panels
from fishinfer.output.figures.saving import write_all
from fishinfer.output.figures.style import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    PALE,
    SEQUENTIAL,
    VERMILION,
)

if TYPE_CHECKING:
    from fishinfer.measures.maps.result import ForceMaps, Map

__all__ = ["SHEETS", "Sheet", "list_force_maps", "plot_force_maps", "save_force_maps"]

_LEFT_IS_POSITIVE = ("neighbour_left", "heading_difference", "turn_rate")
_DOWN_IS_POSITIVE = ("depth_difference",)
_BAR = 0.8  # inches


def list_force_maps(maps: ForceMaps) -> list[str]:
    filled = {name for name, found in maps.items() if not found.thin.all()}
    modelled = "spatial" in maps and PREDICTED[0] in maps["spatial"].mean
    shown = [name for name, sheet in SHEETS.items() if filled & {p.map for p in sheet.panels}]
    return [name for name in shown if modelled or name != "model"]


def save_force_maps(maps: ForceMaps, draft: Path) -> None:
    write_all(draft, {"maps": maps.to_frame()}, maps.figures())


def plot_force_maps(maps: ForceMaps, sheet: str) -> Figure:
    panels = [panel for panel in SHEETS[sheet].panels if panel.map in maps]
    columns = min(SHEETS[sheet].columns, len(panels))
    if sheet == "quadrants":
        columns = len(panels) // len(HORIZONTAL)
    shared = sheet == "quadrants"  # those of a row are there to be compared, on one colour scale
    images = any(len(maps[panel.map].axes) == 2 for panel in panels)
    size = (2.7, 2.7) if shared else (3.9, 3.0) if images else (3.2, 2.5)
    figure, grid = new_panels(len(panels), columns, size, _BAR * (images and not shared))
    if shared:
        figure.subplots_adjust(right=1 - _BAR / figure.get_figwidth())
    for place, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        found = maps[panel.map]
        if len(found.axes) == 1:
            _draw_curve(axes, maps, found, panel.response)
            continue
        row = [maps[other.map] for other in panels if other.response == panel.response]
        _draw_image(axes, maps, found, panel.response, row if shared else [found])
        if not shared or place % columns == columns - 1:
            _add_colour_bar(axes, maps, found, panel.response)
    return figure


def _label(maps: ForceMaps, name: str) -> str:
    return f"{QUANTITIES[name].label} ({'°' if maps.unit(name) == 'rad' else maps.unit(name)})"


def _label_response(maps: ForceMaps, name: str) -> str:
    return f"{QUANTITIES[name].label} ({maps.unit(name)})"


def _in_degrees(found: Map, values: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [
        np.degrees(value) if QUANTITIES[name].unit == "rad" else value
        for name, value in zip(found.axes, values, strict=True)
    ]


def _label_axes(axes: Axes, maps: ForceMaps, found: Map, response: str = "") -> None:
    title, (x, *y) = "", (_label(maps, name) for name in found.axes)
    if quadrant := KINDS[found.name].quadrant:
        title = "Δφ from {:.0f}° to {:.0f}°".format(*np.degrees(quadrant)).replace("-", "−")
    label(axes, title, x, y[0] if y else _label_response(maps, response))
    for name, axis in zip(found.axes, (axes.xaxis, axes.yaxis), strict=False):
        if QUANTITIES[name].unit == "rad":
            axis.set_ticks([-180, -90, 0, 90, 180])


def _draw_curve(axes: Axes, maps: ForceMaps, found: Map, response: str) -> None:
    (x,), (edges,) = _in_degrees(found, found.centres), _in_degrees(found, found.edges)
    mean, margin = found.mean[response], 1.96 * found.standard_error[response]
    spread = 0.3 * found.count / found.count.max()
    axes.fill_between(x, spread, color=PALE, alpha=0.6, lw=0, transform=axes.get_xaxis_transform())
    axes.axhline(0, color=GREY, lw=0.6)
    axes.fill_between(x, mean - margin, mean + margin, color=BLUE, alpha=0.25, lw=0)
    axes.plot(x, mean, ".-", color=BLUE, ms=3, lw=1.2)
    if (modelled := found.mean.get(f"model_{response}")) is not None:
        axes.plot(x, modelled, "--", color=VERMILION, lw=1.2, label="model's equations")
        axes.legend(fontsize=7, frameon=False)
    axes.set_xlim(*edges[[0, -1]])
    _label_axes(axes, maps, found, response)


def _draw_image(axes: Axes, maps: ForceMaps, found: Map, response: str, alike: list[Map]) -> None:
    x, y = _in_degrees(found, found.edges)
    spatial = found.axes == KINDS["spatial"].axes
    if response == "density":
        values, colours, low, high = found.count / found.count.max(), SEQUENTIAL, 0.0, 1.0
    else:
        high = _colour_limit(alike, response)
        colours, low = (SEQUENTIAL, 0.0) if response in SIZES else (DIVERGING, -high)
        values = found.mean[response]
    axes.set_facecolor(PALE)
    axes.imshow(
        _refined(values).T,
        colormaps[colours],
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        aspect="equal" if spatial else "auto",
        interpolation="none",
    )
    if spatial:
        axes.plot(0, 0, marker=[(0, 3), (1, -2), (0, -1), (-1, -2), (0, 3)], ms=13, c=INK, mec="w")
    if spatial and response in ("density", *SIZES):
        _draw_arrows(axes, found, SIZES.get(response, HORIZONTAL[:2]))
    if response != "density" and found.thin.all():
        axes.text(0.5, 0.8, "too few data", transform=axes.transAxes, ha="center", size=8)
    axes.xaxis.set_inverted(found.axes[0] in _LEFT_IS_POSITIVE)
    axes.yaxis.set_inverted(found.axes[1] in _DOWN_IS_POSITIVE)
    _label_axes(axes, maps, found)


def _refined(values: np.ndarray, times: int = 8) -> np.ndarray:
    """Bicubic interpolation that neither paints a thin bin nor lets one darken its neighbours."""
    from scipy import ndimage

    thin = np.isnan(values)
    if not thin.all():
        nearest = ndimage.distance_transform_edt(thin, return_distances=False, return_indices=True)
        values = values[tuple(nearest)]
    fine = ndimage.zoom(np.nan_to_num(values), times, order=3, mode="nearest", grid_mode=True)
    return np.where(np.kron(thin, np.ones((times, times))), np.nan, fine)


def _colour_limit(alike: list[Map], response: str) -> float:
    response = response.removeprefix("model_")  # on the scale of what was measured
    sizes = np.abs(np.concatenate([found.mean[response][~found.thin] for found in alike]))
    return (float(np.quantile(sizes, 0.97)) if sizes.size else 0.0) or 1.0


def _add_colour_bar(axes: Axes, maps: ForceMaps, found: Map, response: str) -> None:
    density = response == "density"
    name = "time spent, against the fullest bin" if density else _label_response(maps, response)
    extend = "neither" if density else "max" if response in SIZES else "both"
    add_colour_bar(axes, axes.images[0], name, extend)


def _draw_arrows(axes: Axes, found: Map, responses: tuple[str, ...]) -> None:
    every = slice(None, None, max(1, len(found.count) // 15))
    ahead, left = (found.mean[name][every, every] for name in responses)
    sizes = np.hypot(left, ahead)[~found.thin[every, every]]
    if not sizes.any():
        return
    x, y = np.meshgrid(*(centre[every] for centre in found.centres), indexing="ij")
    longest = np.quantile(sizes[sizes > 0], 0.9)
    scale = longest * len(x) / np.ptp(found.edges[0])
    cut = longest / np.fmax(np.hypot(left, ahead), longest)
    axes.quiver(
        x, y, left * cut, ahead * cut, color="w", angles="xy", scale_units="xy", scale=scale
    )
