"""The tables of a fit: parameters with intervals, and functions with bands."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats
from fishinfer.models.curves import Curve, Spline, Table
from fishinfer.models.sde.fitting.layout import Layout
from fishinfer.models.sde.fitting.problem import Problem
from fishinfer.models.sde.fitting.scoring import Solution
from fishinfer.models.sde.fitting.uncertainty import Uncertainty
from fishinfer.models.shapes import Shape, band_allowance, density_around, grid_of, visited

PARAMETER_COLUMNS = ["name", "estimate", "lower", "upper", "unit", "note"]
FUNCTION_COLUMNS = ["function", "x", "value", "lower", "upper", "density"]
_LEAST_METHOD_ERROR, _METHOD_ERROR_PER_RADIAN = 0.025, 0.35
_TIED = 0.6  # correlation of two estimates


def _method_error(solution: Solution) -> float:
    """The standard deviation, relative to an estimate, that stands for the filter's own error.

    The filter is exact only for linear equations. They are the less linear the less it knows of a
    fish's heading, as with noisy tracks or few frames. benchmarks/intervals.py tests the two
    constants, on other truths and conditions than those that set them.
    """
    vague = _METHOD_ERROR_PER_RADIAN * np.sqrt(solution.scores.heading_variance)
    return float(np.hypot(_LEAST_METHOD_ERROR, vague))


def parameter_table(problem: Problem, solution: Solution, uncertainty: Uncertainty) -> pd.DataFrame:
    layout, vector = solution.layout, solution.vector
    widths = np.zeros(len(vector))
    sizes = np.where(layout.logarithmic, 1.0, np.abs(vector))
    allowance = _method_error(solution) * sizes[layout.free]
    widths[layout.free] = uncertainty.half_widths(np.eye(len(allowance)), allowance)
    widths = np.where(layout.logarithmic, np.minimum(widths, 30), widths)
    estimates, lower, upper = (layout.values(vector + side * widths) for side in (0, -1, 1))
    at_bound = np.isclose(vector, layout.bounds[0]) | np.isclose(vector, layout.bounds[1])
    tied = _tied_to_limits(layout, uncertainty, at_bound)

    rows = []
    for k, parameter in enumerate(layout.structure.parameters):
        name, limits = parameter.name, (parameter.lower, parameter.upper)
        if name in problem.fixed:
            values, note = (problem.fixed[name],) * 3, "fixed"
        elif name in layout.structure.family.unsimulated:
            continue
        elif layout.free[k]:
            values = (estimates[k], *np.clip([lower[k], upper[k]], *limits))
            note = flag(*values, at_bound=at_bound[k])
            if name in tied and not note.startswith("undetermined"):
                note = f"undetermined: trades off against {tied[name]}, which is at a limit"
            if at_bound[k] or name in tied:  # the curvature at a limit says nothing of the truth
                values = (estimates[k], *limits)
        elif parameter.terms and name not in layout.structure.family.optional:
            values, note = (np.nan,) * 3, "not estimated: its term is absent"
        else:
            continue
        rows.append((name, *values, parameter.unit, note))
    order = {p.name: k for k, p in enumerate(layout.structure.family.parameters)}
    rows.sort(key=lambda row: order.get(row[0], len(order)))
    return pd.DataFrame(rows, columns=PARAMETER_COLUMNS)


def _tied_to_limits(layout: Layout, uncertainty: Uncertainty, at_bound: Flags) -> dict[str, str]:
    """Unknowns that would move with one that is held at a limit, each with that one's name."""
    names = dict(enumerate(parameter.name for parameter in layout.structure.parameters))
    free, scale = np.flatnonzero(layout.free), np.sqrt(np.diag(uncertainty.within))
    close = np.abs(uncertainty.within) > _TIED * np.outer(scale, scale)
    pairs = free[np.argwhere(close & at_bound[free])]
    return {names[own]: names[held] for own, held in pairs if own in names and held in names}


def flag(estimate: float, lower: float, upper: float, at_bound: bool = False) -> str:
    """What a reader must know before using an estimate; empty if it is well determined."""
    if at_bound:
        return "undetermined: at the limit of its allowed range"
    if lower <= 0 <= upper:
        return "undetermined: cannot be told from zero"
    spread = max(upper - estimate, estimate - lower) / abs(estimate)
    if not spread < 1:
        return "undetermined: uncertain by more than a factor of 2"
    return f"poorly determined: uncertain by {spread:.0%}" if spread > 0.18 else ""


def function_table(problem: Problem, solution: Solution, uncertainty: Uncertainty) -> pd.DataFrame:
    layout, vector = solution.layout, solution.vector
    stored = layout.model(vector).functions
    shapes = [shape for shape in layout.structure.shapes if layout.members(shape.term).any()]
    if not shapes:
        return pd.DataFrame(columns=FUNCTION_COLUMNS)
    grids = {shape.name: _grid(layout, stored[shape.name], shape.name) for shape in shapes}
    densities = {
        s.name: density_around(grids[s.name], visited(s.variable, problem.senses)) for s in shapes
    }
    estimate = {name: layout.functions(vector)[name](grid) for name, grid in grids.items()}

    def values_at(point: Floats) -> Floats:
        curves = layout.functions(point)
        found = {name: curves[name](grid) for name, grid in grids.items()}
        return np.concatenate(list(scaled_like(found, estimate, densities, shapes).values()))

    values, steps = values_at(vector), 1e-4 * np.sqrt(np.diag(uncertainty.within))
    shifted = np.tile(vector, (len(steps), 1))
    shifted[:, layout.free] += np.diag(steps)
    changes = np.array([values_at(row) - values for row in shifted])
    error = _method_error(solution)
    allowance = np.concatenate([band_allowance(error, estimate[n], densities[n]) for n in estimate])
    widths = uncertainty.half_widths(changes.T / steps, allowance)
    names = np.repeat(list(grids), [len(grid) for grid in grids.values()])
    x, density = np.concatenate(list(grids.values())), np.concatenate(list(densities.values()))
    columns = (names, x, values, values - widths, values + widths, density)
    return pd.DataFrame(dict(zip(FUNCTION_COLUMNS, columns, strict=True)))


def scaled_like(
    values: dict[str, Floats],
    reference: Mapping[str, Floats],
    densities: Mapping[str, Floats],
    shapes: Sequence[Shape],
) -> dict[str, Floats]:
    """The same forces, with each function of an angle the size of the `reference` where fish were.

    Only a product is measured. Scaled over all angles, every factor would be as uncertain as the
    angles that no fish took.
    """
    values = dict(values)
    for shape in shapes:
        own, wanted = (densities[shape.name] @ v[shape.name] ** 2 for v in (values, reference))
        if shape.basis == "fourier" and own > 0 and wanted > 0:
            strength = next(s.name for s in shapes if s.term == shape.term and s.unit)
            values[shape.name] = values[shape.name] * np.sqrt(wanted / own)
            values[strength] = values[strength] * np.sqrt(own / wanted)
    return values


def _grid(layout: Layout, stored: Curve, name: str) -> Floats:
    fitted = layout.curves[name]
    if isinstance(fitted, Spline) and isinstance(stored, Table):
        return np.arange(0, fitted.reach + stored.step, stored.step, dtype=float)
    return grid_of(fitted)
