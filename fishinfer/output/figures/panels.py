"""Grids of small panels with fixed margins, which draw in half the time of a solved layout."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fishinfer.output.figures.style import new_figure

_PANEL = (2.8, 2.25)  # inches, with the margins below
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.66, 0.16, 0.5, 0.36
_LEGEND = 0.3
_ANGLES = {-2: "−π", -1: "−π/2", 0: "0", 1: "π/2", 2: "π"}


def new_panels(
    count: int, columns: int = 3, panel: tuple[float, float] = _PANEL, beside: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, row by row, with room for a legend on top.

    `panel` is the width and height of each in inches, of which `beside` is left for a colour bar.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = new_figure(rows, columns)
    width, height = max(columns, 2) * panel[0], rows * panel[1] + _LEGEND
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=_LEFT / width,
        right=1 - (_RIGHT + beside) / width,
        bottom=_BELOW / height,
        top=1 - (_ABOVE + _LEGEND) / height,
        wspace=(_LEFT + _RIGHT + beside) / (panel[0] - _LEFT - _RIGHT - beside),
        hspace=(_BELOW + _ABOVE) / (panel[1] - _BELOW - _ABOVE),
    )
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure, list(grid.flat[:count])


def label(axes: Axes, title: str, x: str, y: str, subtitle: str = "") -> None:
    """Name a panel. Places are given, because matplotlib would measure every tick to find them."""
    box = axes.get_position(original=True)
    figure = axes.get_figure(root=True)
    assert figure is not None
    width, height = box.size * figure.get_size_inches()
    axes.set_title(title, loc="left", size=9, weight="bold", y=1.0, pad=13 if subtitle else 6)
    if subtitle:
        axes.text(0, 1.02, subtitle, transform=axes.transAxes, size=7.5, va="bottom")
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_label_coords(0.5, -0.25 / height)
    axes.yaxis.set_label_coords(-0.44 / width, 0.5)


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """One row above the panels, naming the handles by their labels."""
    figure.legend(
        handles=handles,
        loc="upper center",
        ncols=len(handles),
        frameon=False,
        fontsize=8,
        columnspacing=1.4,
    )


def add_colour_bar(axes: Axes, image: ScalarMappable, name: str, extend: str = "neither") -> None:
    assert axes.figure is not None
    place = axes.inset_axes((1.04, 0, 0.05, 1))
    bar = axes.figure.colorbar(image, cax=place, ticks=MaxNLocator(4), extend=extend)
    bar.set_label(name, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_title("", y=1.0)


def mark_angles(axes: Axes, lower: float) -> None:
    """Ticks at quarter turns on an axis from `lower` to π."""
    quarters = [k for k in _ANGLES if k * math.pi / 2 >= lower - 0.1]
    axes.set_xticks([k * math.pi / 2 for k in quarters], [_ANGLES[k] for k in quarters])
    axes.set_xlim(quarters[0] * math.pi / 2, math.pi)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
