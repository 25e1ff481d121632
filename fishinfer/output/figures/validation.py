"""Real fish beside the model's and the null model's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from fishinfer.core.arrays import Floats
from fishinfer.inference.validation.verdicts import Comparison
from fishinfer.output.figures.panels import add_legend, label, mark_angles, new_panels, with_unit
from fishinfer.output.figures.style import BLUE, DIVERGING, GREY, INK, ORANGE, PALE

_STYLES: dict[str, dict] = {
    "parts": {"color": GREY, "lw": 0.6, "alpha": 0.6},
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
    handles: list = [Line2D([], [], **_STYLES[name]) for name in ("real", "parts", "model")]
    handles[1].set_label("each recording" if comparisons[0].between_recordings else "each third")
    handles.append(Patch(**_BAND))
    if any(np.isfinite(each.null).any() for each in comparisons):
        handles.append(Line2D([], [], **_STYLES["null"]))
    add_legend(figure, handles)
    return figure


def plot_map_comparisons(comparisons: Sequence[Comparison]) -> Figure:
    """A row for each force map: real, model and null model, on one colour scale."""
    figure, panels = new_panels(3 * len(comparisons), panel=(2.75, 2.6))
    figure.subplots_adjust(right=0.89, top=0.91, wspace=0.42)
    for row, comparison in enumerate(comparisons):
        seen = np.abs(comparison.real[np.isfinite(comparison.real)])
        limit = float(np.quantile(seen, 0.97)) if seen.size else 1.0
        for axes, name in zip(panels[3 * row :], ("real", "model", "null"), strict=False):
            image = _draw_map(axes, comparison.x, getattr(comparison, name), limit)
            title = _STYLES[name]["label"].capitalize()
            verdict = comparison.verdict if name == "model" else ""
            label(axes, title, "Neighbour to the left (cm)", "Neighbour ahead (cm)", verdict)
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
    observable = comparison.observable
    x, y = with_unit(observable.label, observable.unit), "Correlation"
    if observable.kind in ("distribution", "wait"):
        y = with_unit("Density", observable.unit and f"per {observable.unit}")
        axes.set_ylim(0, _highest(comparison))
        if getattr(observable, "upper", None) == np.pi:
            mark_angles(axes, 0.0)
    elif observable.kind == "survival":
        y = "Share still waiting"
        _logarithmic(axes, "y", comparison.real, 0.2, 1.0)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif observable.kind == "displacement":
        x, y = "Lag (s)", with_unit("Mean square", observable.unit)
        _logarithmic(axes, "x", comparison.x, 1.0)
        _logarithmic(axes, "y", np.append(comparison.real, comparison.model), 1.0)
    else:
        x = "Lag (s)"
        axes.axhline(0, color=PALE, lw=0.8, zorder=0)
    target = "; a calibration target" if comparison.calibration_target else ""
    label(axes, observable.label, x, y, comparison.verdict + target)


def _highest(comparison: Comparison) -> float:
    """No spike of the null model may flatten the rest."""
    shown = np.fmax.reduce([*comparison.real, *comparison.upper, *comparison.parts.flat, 0]) or 1
    return 1.08 * float(np.clip(np.fmax.reduce([*comparison.null, shown]), shown, 1.5 * shown))


def _logarithmic(axes: Axes, which: str, values: Floats, *also: float) -> None:
    """A logarithmic axis that shows the positive `values`, and `also` these."""
    shown = np.append(values[values > 0], also)
    axes.set(**{f"{which}lim": (shown.min() / 1.4, shown.max() * 1.4)})
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def _draw_map(axes: Axes, centres: Floats, values: Floats, limit: float) -> AxesImage:
    """The fish swims up the page, so its left is on the left."""
    reach = centres[-1] + (centres[1] - centres[0]) / 2
    image = axes.imshow(
        values.reshape(len(centres), -1).T,
        origin="lower",
        extent=(-reach, reach, -reach, reach),
        cmap=DIVERGING,
        vmin=-limit,
        vmax=limit,
        interpolation="none",
    )
    axes.invert_xaxis()
    axes.set_facecolor(PALE)
    axes.plot(0, 0, marker="^", color=INK, ms=6)
    return image
