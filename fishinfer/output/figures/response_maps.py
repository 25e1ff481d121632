"""Force maps of all the swimming. The fish heads up the page, with its left on the left."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from fishinfer.core.arrays import Floats
from fishinfer.output.figures.panels import add_colour_bar, label, new_panels
from fishinfer.output.figures.style import DIVERGING, INK

if TYPE_CHECKING:
    from fishinfer.measures.responses.maps import ResponseMap

_PANELS = {
    "turning_by_place": "Turning, by the neighbour's place",
    "speeding_by_place": "Speeding, by the neighbour's place",
    "turning_by_heading": "Turning, by the neighbour's heading",
    "speeding_by_speed": "Speeding, by the neighbour's speed",
    "turning_by_wall": "Turning, by the wall",
    "speeding_by_wall": "Speeding, by the wall",
}
_AXES = {
    "viewing_angle": ("left ←   (cm)   → right", "behind ←   (cm)   → ahead"),
    "heading_difference": ("it heads left ←   (°)   → right", "distance (cm)"),
    "speed_difference": ("it is slower ←   (cm/s)   → faster", "distance (cm)"),
    "wall_angle": ("wall on the left ←   (°)   → right", "distance to the wall (cm)"),
}
_BARS = {"turning": "right ←   turn (°/s)   → left", "speeding": "slows ←   (cm/s²)   → speeds up"}
_UNSUPPORTED = "#B8B8B8"
_ARC = 6  # pieces to a sector, so that it looks round
_FISH = [(0, 3), (1, -2), (0, -1), (-1, -2), (0, 3)]


def plot_response_maps(maps: Mapping[str, ResponseMap]) -> Figure | None:
    shown = [maps[name] for name in _PANELS if name in maps]
    if not shown:
        return None
    figure, panels = new_panels(len(shown), 2, panel=(4.2, 3.25), beside=0.72)
    for axes, found in zip(panels, shown, strict=True):
        edges, values = _unfolded(found)
        draw = _draw_around if found.variable == "viewing_angle" else _draw_grid
        mesh = draw(axes, found, edges, values)
        # Noise alone must look pale, so the scale is never under three standard errors.
        sizes = np.fmax(abs(found.mean), 3 * found.standard_error)[~np.isnan(found.mean)]
        limit = float(np.quantile(sizes, 0.95)) if sizes.size else 1.0
        mesh.set(cmap=colormaps[DIVERGING].with_extremes(bad=_UNSUPPORTED), clim=(-limit, limit))
        add_colour_bar(axes, mesh, _BARS[found.outcome])
        label(axes, _PANELS[found.name], *_AXES[found.variable])
    return figure


def _unfolded(found: ResponseMap) -> tuple[Floats, Floats]:
    """Edges from the fish's left to its right, and the values with turns positive to the left."""
    if found.variable == "speed_difference":
        return found.edges, found.mean
    sign = -1 if found.outcome == "turning" else 1
    left, right = (sign, 1) if found.variable == "wall_angle" else (1, sign)
    edges = np.r_[-found.edges[:0:-1], found.edges]
    return edges, np.hstack([left * found.mean[:, ::-1], right * found.mean])


def _draw_around(axes: Axes, found: ResponseMap, edges: Floats, values: Floats) -> QuadMesh:
    angles = np.radians(np.linspace(edges[0], edges[-1], _ARC * (len(edges) - 1) + 1))
    x, y = (np.outer(found.distances, wave(angles)) for wave in (np.sin, np.cos))
    mesh = axes.pcolormesh(x, y, np.repeat(values, _ARC, axis=1), edgecolors="face", lw=0.2)
    axes.plot(0, 0, marker=_FISH, ms=13, c=INK, mec="w")
    axes.set_aspect("equal")
    return mesh


def _draw_grid(axes: Axes, found: ResponseMap, edges: Floats, values: Floats) -> QuadMesh:
    if found.variable != "speed_difference":
        axes.set_xticks([-180, -90, 0, 90, 180], ["180", "90", "0", "90", "180"])
    return axes.pcolormesh(edges, found.distances, values, edgecolors="face", lw=0.2)
