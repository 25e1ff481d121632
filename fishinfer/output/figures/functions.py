"""A model's functions, each over the density of its variable (Escobedo et al. 2025)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import uniform_filter1d

from fishinfer.core.arenas import Arena, Circle
from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.inference.term_effects import term_acceleration
from fishinfer.models.family import get_family
from fishinfer.models.fit import function_table
from fishinfer.models.model import Model
from fishinfer.models.senses import Body
from fishinfer.models.shapes import Shape
from fishinfer.output.figures.panels import add_legend, label, mark_angles, new_panels, with_unit
from fishinfer.output.figures.style import BLUE, GREY, PALE, VERMILION, plain

_RARE = 0.02  # the share of the data in the least visited places, where a curve is faded
_ESTIMATE: dict = {"color": BLUE, "lw": 1.8, "label": "estimate"}
_FADED: dict = {"color": BLUE, "lw": 1.1, "alpha": 0.4, "label": "few data"}
_AFTER: dict = {"color": VERMILION, "lw": 1.4, "ls": "--", "label": "after calibration"}
_BAND: dict = {"color": BLUE, "alpha": 0.22, "lw": 0, "label": "95% interval"}
_DENSITY: dict = {"color": PALE, "alpha": 0.7, "lw": 0, "label": "time spent"}


def plot_functions(
    functions: pd.DataFrame, after: pd.DataFrame | None = None, *, family: str = "separable"
) -> Figure:
    """A panel for each function of a table such as `functions.csv`.

    Args:
        functions: function, x, value and, if known, lower, upper and density.
        after: function, x and value after calibration.
        family: the one whose labels and units the functions have.
    """
    if functions.empty:
        raise FishinferError("This fit has parameters and no functions. Use fit.model.plot().")
    shapes = {shape.name: shape for shape in get_family(family).shapes}
    tables = dict(list(functions.groupby("function", sort=False)))
    names = [name for name in shapes if name in tables] + [n for n in tables if n not in shapes]
    figure, panels = new_panels(len(names))
    for axes, name in zip(panels, names, strict=True):
        moved = None if after is None else after.loc[after["function"] == name, ["x", "value"]]
        _draw(axes, tables[name], None if moved is None else moved.to_numpy(float))
        name_panel(axes, str(name), shapes.get(name))
    _legend(figure, functions, after is not None)
    return figure


def plot_model(model: Model) -> Figure:
    """A model's functions or, if it is all parameters, the responses that they give."""
    if model.functions:
        return plot_functions(function_table(model), family=model.family)
    model.definition.in_tank(
        f"The {model.family} model has no functions to draw. Use to_frame() for its "
        "parameters, or plot a simulation of it."
    )
    terms = [term for term in model.gains if term in ("wall", *model.definition.social_terms)]
    figure, panels = new_panels(len(terms), columns=2 if len(terms) == 4 else 3)
    speed = model.parameters.get("mu_u") or model.parameters.get("speed") or 10.0
    for axes, term in zip(panels, terms, strict=True):
        _draw_response(axes, model, term, speed)
    figure.suptitle(f"The response of a fish that swims at {speed:.3g} cm/s", fontsize=9, y=0.99)
    return figure


def _draw(axes: Axes, table: pd.DataFrame, after: Floats | None) -> None:
    columns = table.reindex(columns=["x", "value", "lower", "upper", "density"])
    x, value, lower, upper, density = columns.to_numpy(float).T
    known = well_sampled(density)
    if np.nan_to_num(density).any():
        height = 0.28 * density / np.nanmax(density)
        axes.fill_between(x, height, transform=axes.get_xaxis_transform(), **_DENSITY)
    axes.axhline(0, color=GREY, lw=0.6)
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.08, lw=0)
    axes.fill_between(x, lower, upper, where=known.tolist(), **_BAND)
    axes.plot(x, value, **_FADED)
    axes.plot(x, np.where(known, value, np.nan), **_ESTIMATE)
    shown = [value[known], lower[known], upper[known], np.zeros(1)]
    if after is not None and len(after):
        axes.plot(*after.T, **_AFTER)
        shown.append(after[:, 1])  # all of it: the exported model follows it everywhere
    # A band balloons where there are no data, and must not flatten the part that is known.
    values = np.concatenate(shown)
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = 0.12 * (high - low) or 1.0
    axes.set_ylim(low - 1.5 * margin, high + margin)
    axes.margins(x=0)


def well_sampled(density: Floats) -> Flags:
    """All but the least visited places. Smoothing keeps a noisy density from making stripes."""
    density = uniform_filter1d(np.nan_to_num(density), 1 + 2 * (len(density) // 25), mode="nearest")
    ordered = np.sort(density)
    rare = ordered[np.searchsorted(ordered.cumsum(), _RARE * ordered.sum())]
    return density >= min(rare, density.mean() / 4)


def name_panel(axes: Axes, name: str, shape: Shape | None) -> None:
    if shape is None:
        label(axes, plain(_words(name)), "x", "Value")
        return
    variable = shape.variable_label[0].upper() + shape.variable_label[1:]
    value = with_unit("Strength", shape.unit) if shape.unit else "Factor"
    label(axes, _words(name), with_unit(variable, shape.variable_unit), value, shape.meaning)
    if shape.variable_unit == "rad":
        mark_angles(axes, axes.get_xlim()[0])


def _words(name: str) -> str:
    return {"adapt": "speed matching"}.get(name, name).replace("_", " ")


def _legend(figure: Figure, functions: pd.DataFrame, calibrated: bool) -> None:
    known = functions.reindex(columns=["lower", "density"]).notna().any()
    handles = [
        *([Patch(**_BAND)] if known["lower"] else []),
        *([Line2D([], [], **_FADED), Patch(**_DENSITY)] if known["density"] else []),
        *([Line2D([], [], **_AFTER)] if calibrated else []),
    ]
    if handles:
        add_legend(figure, [Line2D([], [], **_ESTIMATE), *handles])


def _draw_response(axes: Axes, model: Model, term: str, speed: float) -> None:
    """The fish heads along x from the origin, and one thing about its surroundings varies."""
    length = model.body_length or 3.0
    sweep, arena, sideways = np.linspace(-1, 1, 201), Arena(), True
    place, turn, own = 8 * length * sweep * 1j, 0 * sweep, 0j * sweep
    x, variable = place.imag, "Neighbour to the left (cm)"
    faster = 0 * sweep
    if term == "wall":
        x, variable = length * (5.5 + 4.5 * sweep), "Distance to the wall, met at 45° (cm)"
        arena = Circle(1e3 * length)
        own = (arena.inradius - x) * np.exp(-0.25j * np.pi)
    elif term == "alignment":
        place, turn = 2j * length + own, np.pi * sweep
        x, variable = turn, "Heading difference (rad)"
    elif term == "adapt":
        place, faster = 2j * length + own, 0.9 * speed * sweep
        x, variable, sideways = faster, "Neighbour faster by (cm/s)", False
    elif term != "attraction":
        place, variable, sideways = x + own, "Neighbour ahead (cm)", False

    def body(where: np.ndarray, heading: Floats, extra: Floats) -> Body:
        velocity = (speed + extra) * np.exp(1j * heading)
        return Body.moving(where.real, where.imag, 0 * x, velocity.real, velocity.imag, 0 * x)

    force = term_acceleration(
        model, term, body(own, 0 * x, 0 * x), body(place, turn, faster), arena
    )
    axes.axhline(0, color=GREY, lw=0.6)
    touching = (np.abs(place) < length / 2) & (term != "wall")  # no fit has seen bodies overlap
    axes.plot(x, np.where(touching, np.nan, force[int(sideways)]), **_ESTIMATE)
    direction = "Leftward" if sideways else "Forward"
    label(axes, _words(term), variable, f"{direction} accel. (cm/s²)")
    if term == "alignment":
        mark_angles(axes, -np.pi)
