"""Real fish beside the model's and the null model's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator, StrMethodFormatter

from fishinfer.arrays import Floats
from fishinfer.figures.panels import add_legend, label, mark_angles, new_panels, with_unit
from fishinfer.figures.style import BLUE, DIVERGING, GREY, INK, ORANGE, PALE
from fishinfer.validation.judging import Comparison

_STYLES: dict[str, dict] = {
    "parts": {"color": GREY, "lw": 0.6, "alpha": 0.6, "label": "each recording or third"},
    "null": {"color": ORANGE, "lw": 1.3, "ls": "--", "label": "no interactions"},
    "real": {"color": INK, "lw": 1.7, "label": "real"},
    "model": {"color": BLUE, "lw": 1.5, "label": "model"},
}
_BAND: dict = {"color": BLUE, "alpha": 0.22, "lw": 0, "label": "95% of simulations"}


def plot_comparisons(comparisons: Sequence[Comparison]) -> Figure:
    """A panel for each distribution or curve."""
    figure, panels = new_panels(len(comparisons), columns=2 if len(comparisons) == 4 else 3)
    for axes, comparison in zip(panels, comparisons, strict=True):
        _draw_curves(axes, comparison)
        _dress(axes, comparison)
    drawn = ["real", "parts", "model"]
    handles: list = [*(Line2D([], [], **_STYLES[name]) for name in drawn), Patch(**_BAND)]
    if any(np.isfinite(each.null).any() for each in comparisons):
        handles.append(Line2D([], [], **_STYLES["null"]))
    add_legend(figure, handles)
    return figure


def plot_map_comparisons(comparisons: Sequence[Comparison]) -> Figure:
    """A row for each force map: real, model and null model, on one colour scale."""
    figure, panels = new_panels(3 * len(comparisons), panel=(2.75, 2.6))
    figure.subplots_adjust(right=0.89, top=0.93, wspace=0.35)
    for row, comparison in enumerate(comparisons):
        seen = np.abs(comparison.real[np.isfinite(comparison.real)])
        limit = float(np.quantile(seen, 0.97)) if seen.size else 1.0
        for axes, name in zip(panels[3 * row :], ("real", "model", "null"), strict=False):
            image = _draw_map(axes, comparison.x, getattr(comparison, name), limit)
            title = _STYLES[name]["label"].capitalize()
            label(axes, title, "Neighbour to the right (cm)", "Neighbour ahead (cm)")
        bar = figure.colorbar(image, cax=axes.inset_axes((1.06, 0, 0.05, 1)))
        observable = comparison.observable
        bar.set_label(with_unit(observable.label.removesuffix(" map"), observable.unit), size=9)
        bar.ax.tick_params(labelsize=8)
    return figure


def _draw_curves(axes: Axes, comparison: Comparison) -> None:
    axes.fill_between(comparison.x, comparison.lower, comparison.upper, **_BAND)
    for name, style in _STYLES.items():
        axes.plot(comparison.x, getattr(comparison, name).T, **style)


def _dress(axes: Axes, comparison: Comparison) -> None:
    observable, x = comparison.observable, comparison.x
    variable = with_unit(observable.label, observable.unit)
    title = comparison.verdict + (" · calibrated on" if comparison.calibration_target else "")
    if observable.kind in ("distribution", "wait"):
        per_unit = f"per {observable.unit}" if observable.unit else ""
        label(axes, observable.label, variable, with_unit("Density", per_unit))
        axes.set_ylim(0, _highest(comparison))
        if getattr(observable, "upper", None) == np.pi:
            mark_angles(axes, 0.0)
    elif observable.kind == "survival":
        label(axes, observable.label, variable, "Share still waiting")
        _logarithmic(axes, "y", max(0.005, np.fmin.reduce([*comparison.real, 0.2]) / 3), 1.05)
    elif observable.kind == "displacement":
        label(axes, observable.label, "Lag (s)", with_unit("Mean square", observable.unit))
        if np.isfinite(comparison.real).any():
            _logarithmic(axes, "x", x[0], x[-1])
            _logarithmic(axes, "y", None, None)
    else:
        label(axes, observable.label, "Lag (s)", "Correlation")
        axes.axhline(0, color=PALE, lw=0.8, zorder=0)
    axes.text(1, 1, title, transform=axes.transAxes, ha="right", va="top", size=7.5, color="#555")


def _highest(comparison: Comparison) -> float:
    """Leave room for the verdict, and let no spike of the null model flatten the rest."""
    shown = np.fmax.reduce([*comparison.real, *comparison.model, *comparison.parts.flat, 1e-9])
    return 1.18 * float(np.clip(np.fmax.reduce([*comparison.null, shown]), shown, 1.5 * shown))


def _logarithmic(axes: Axes, which: str, lower: float | None, upper: float | None) -> None:
    axes.set(**{f"{which}lim": (lower, upper)} if lower else {})
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def _draw_map(axes: Axes, centres: Floats, values: Floats, limit: float) -> AxesImage:
    """The fish swims up the page, so its left is on the left."""
    reach = centres[-1] + (centres[1] - centres[0]) / 2
    image = axes.imshow(
        values.reshape(len(centres), -1).T[:, ::-1],
        origin="lower",
        extent=(-reach, reach, -reach, reach),
        cmap=DIVERGING,
        vmin=-limit,
        vmax=limit,
        interpolation="none",
    )
    axes.set_facecolor(PALE)
    axes.plot(0, 0, marker="^", color=INK, ms=6)
    return image
