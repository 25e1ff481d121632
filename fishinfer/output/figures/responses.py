"""The sizes of the responses, and their curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from fishinfer.measures.responses import QUESTIONS, UNITS
from fishinfer.output.figures.panels import add_legend, label, new_panels
from fishinfer.output.figures.style import BLUE, GREY, INK, ORANGE, PALE

if TYPE_CHECKING:
    from fishinfer.measures.responses import Responses
    from fishinfer.measures.responses.answers import Interval, Response
    from fishinfer.measures.responses.curves import Curve

NAMES = {
    "attraction": "Attraction",
    "alignment": "Alignment",
    "speed_matching": "Speed matching",
    "wall": "Wall",
    "keeping_up": "Keeping up",
    "depth_matching": "Depth matching",
}
_SIZES = {
    "attraction": "turn towards it",
    "alignment": "turn to its heading",
    "speed_matching": "gap closed",
    "wall": "turn away",
    "keeping_up": "speeding up",
    "depth_matching": "towards its depth",
}
_VARIABLES = {
    "distance": ("distance to the neighbour (cm)", "distance to the wall (cm)"),
    "viewing_angle": ("viewing angle (°, 0 is ahead)", "angle to the wall (°, 0 is head on)"),
    "time": ("time after the moment (s)",) * 2,
}


def unit_of(response: str) -> str:
    return UNITS[response].replace("deg", "°").replace("1/s", "per s")


def _size_label(response: str) -> str:
    return f"{_SIZES[response]} ({unit_of(response)})"


def plot_answers(result: Responses) -> Figure | None:
    """Each size beside that of strangers, and of each recording. None if nothing was measured."""
    shown = [result.answers[name] for name in QUESTIONS if np.isfinite(result.answers[name].size)]
    if not shown:
        return None
    figure, panels = new_panels(len(shown), 4, panel=(2.1, 2.3))
    several = len(result.each_recording) > 1
    for axes, response in zip(panels, shown, strict=True):
        sizes = [each[response.question].size for _, each in result.each_recording] * several
        _draw_answer(axes, response, sizes)
    handles = [
        Line2D([], [], color=BLUE, marker="o", label="95% interval"),
        *[Line2D([], [], color=INK, marker=".", ls="", label="a recording")] * several,
        Patch(color=PALE, label="too small to matter"),
    ]
    add_legend(figure, handles)
    return figure


def _draw_answer(axes: Axes, response: Response, sizes: list[float]) -> None:
    axes.axhspan(-response.negligible, response.negligible, color=PALE, alpha=0.6, lw=0)
    axes.axhline(0, color=GREY, lw=0.6)
    _draw_interval(axes, 0, response, BLUE)
    _draw_interval(axes, 1, response.strangers, ORANGE)
    axes.plot(0.2 + np.linspace(0, 0.2, len(sizes)), sizes, ".", color=INK, ms=4)
    social = response.question != "wall"
    axes.set_xticks([0, 1][: 1 + social], ["your fish", "strangers"][: 1 + social])
    axes.set_xlim(-0.5, 1.5 if social else 0.7)
    axes.use_sticky_edges = False
    title = f"{NAMES[response.question]}: {response.answer}"
    label(axes, title.replace("Speed matching", "Speed"), "", _size_label(response.question))


def _draw_interval(axes: Axes, x: float, found: Response | Interval, colour: str) -> None:
    axes.plot([x, x], [found.lower, found.upper], color=colour, lw=1.8)
    axes.plot(x, found.size, "o", color=colour, ms=5)


def plot_curves(result: Responses) -> Figure | None:
    """A row for each response; distance, angle and time across."""
    curves = {(each.response, each.variable): each for each in result.curves}
    rows = [name for name in NAMES if (name, "distance") in curves]
    if not rows:
        return None
    figure, panels = new_panels(3 * len(rows), 3, panel=(2.8, 1.85))
    places = [(name, variable) for name in rows for variable in _VARIABLES]
    for axes, (name, variable) in zip(panels, places, strict=True):
        if (name, variable) not in curves:
            axes.remove()
            continue
        _draw_curve(axes, curves[name, variable])
        first = variable == "distance"
        label(axes, NAMES[name] * first, _VARIABLES[variable][name == "wall"], _size_label(name))
    return figure


def _draw_curve(axes: Axes, curve: Curve) -> None:
    x, value, margin = curve.x, curve.value, 1.96 * curve.error
    axes.axhline(0, color=GREY, lw=0.6)
    axes.fill_between(x, value - margin, value + margin, color=BLUE, alpha=0.22, lw=0)
    axes.plot(x, value, ".-", color=BLUE, ms=3, lw=1.2)
    known = ~np.isnan(value)
    if curve.variable == "viewing_angle":
        axes.set(xlim=(0, 180), xticks=[0, 90, 180])
    elif curve.variable == "time":
        axes.set_xlim(0, x[-1])
    elif known.sum() > 1:
        low, high = x[known][[0, -1]]
        steps = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
        ticks = steps[(low <= steps) & (steps <= high)]
        axes.set(xscale="log", xlim=(low, high))
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())


def plot_delay(result: Responses) -> Figure | None:
    course = next((each for each in result.curves if each.response == "copying"), None)
    if course is None or np.isnan(course.value).all():
        return None
    figure, (axes,) = new_panels(1, panel=(2.4, 2.2))
    _draw_curve(axes, course)
    label(axes, "Copying a change of velocity", "time after the change (s)", "share copied (per s)")
    if np.isfinite(result.delay.size):
        axes.axvspan(result.delay.lower, result.delay.upper, color=ORANGE, alpha=0.2, lw=0)
        add_legend(figure, [axes.axvline(result.delay.size, color=ORANGE, label="reaction delay")])
    return figure
