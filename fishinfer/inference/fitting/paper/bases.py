"""The unknowns as Escobedo et al. (2025) have them: free tables, and two quartics.

The likelihood fits smooth splines and cubics in their place, which need fewer data.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from fishinfer.core.arrays import Array, Flags, Floats, namespace
from fishinfer.core.caching import cached_property
from fishinfer.models.backend import jax
from fishinfer.models.curves import TABLE_LENGTH, Spline, Table
from fishinfer.models.sde.equations import Scales
from fishinfer.models.sde.fitting.layout import Layout, Structure
from fishinfer.models.sde.fitting.penalties import Penalty, first_penalty

_QUARTICS = ("comfort_depth", "vertical_offset")  # its equations S12 and S13


@dataclass(frozen=True, eq=False)
class LinearSpline(Spline):
    """A table being fitted: its coefficients are its values at 0, `step`, 2·`step`, …, `reach`."""

    step: Array

    def splines(self, x: Array) -> Array:
        xp = namespace(x)
        place = xp.clip(x, 0.0, self.reach) / self.step
        knots = np.arange(len(self.coefficients)).reshape(-1, *[1] * place.ndim)
        return xp.maximum(1 - xp.abs(place - knots), 0.0)

    def tabulated(self) -> Table:
        return Table(self(self.step * np.arange(TABLE_LENGTH)), float(self.step))


jax.tree_util.register_dataclass(LinearSpline, [field.name for field in fields(LinearSpline)], [])


@dataclass(frozen=True)
class _Structure(Structure):
    @cached_property
    def blocks(self) -> dict[str, slice]:
        usual, end, blocks = Structure(self.family, self.dimensions).blocks, len(self.index), {}
        for shape in self.shapes:
            count = usual[shape.name].stop - usual[shape.name].start + (shape.name in _QUARTICS)
            count = TABLE_LENGTH if shape.basis == "table" else count
            blocks[shape.name], end = slice(end, end + count), end + count
        return blocks

    @property
    def size(self) -> int:
        return max(block.stop for block in self.blocks.values())


def in_published_bases(layout: Layout) -> Layout:
    """The same blank functions over the same ranges. Only their coefficients are free."""
    usual, curves = layout.structure, {}
    start, free = [layout.start[: len(usual.index)]], [np.zeros(len(usual.index), bool)]
    for shape in usual.shapes:
        curve, block = layout.curves[shape.name], usual.blocks[shape.name]
        values, loose = layout.start[block], layout.free[block]
        if isinstance(curve, Spline):
            step, values = np.float64(curve.tabulated().step), np.zeros(TABLE_LENGTH)
            last = math.ceil(curve.reach / step)
            # A last value that was held at zero, as the wall's is, stays so.
            loose = loose.any() & (np.arange(TABLE_LENGTH) < last + loose[-1])
            curve = LinearSpline(values, last * step, np.float64(0), step)
        elif shape.name in _QUARTICS:
            values, loose = np.append(values, 0.0), np.append(loose, loose[-1])
        curves[shape.name] = replace(curve, coefficients=values)
        start.append(values)
        free.append(loose)
    structure = _Structure(usual.family, usual.dimensions)
    return Layout(structure, layout.template, curves, np.concatenate(start), np.concatenate(free))


def weak_penalty(layout: Layout, scales: Scales) -> Penalty:
    """The usual penalty, except that tables are not smoothed.

    Neighbouring values may differ by a typical acceleration, which is what one point of data says.
    That only fills the steps which no fish visited.
    """
    tabled: Flags = np.zeros(len(layout.free), bool)
    jumps: list[Floats] = [np.zeros((0, len(tabled)))]
    for name, curve in layout.curves.items():
        if isinstance(curve, LinearSpline):
            block = layout.structure.blocks[name]
            tabled[block], last = True, round(curve.reach / curve.step)
            jumps.append(np.diff(np.eye(len(tabled))[block][: last + 1], axis=0))
    rows = np.vstack(jumps)[:, layout.free] / scales.acceleration
    others, count = np.flatnonzero(~tabled[layout.free]), int(layout.free.sum())
    precision, forms = np.full(count, (10 * scales.acceleration) ** -2), (rows.T @ rows)[None]
    usual = first_penalty(replace(layout, free=layout.free & ~tabled), scales)
    precision[others], roughness = usual.precision, np.zeros((len(usual.names), count, count))
    roughness[:, others[:, None], others] = usual.roughness
    return Penalty(
        layout.start[layout.free],
        precision,
        np.concatenate([forms, roughness]),
        ("tables", *usual.names),
        np.r_[len(rows), usual.ranks],
        np.r_[1.0, usual.weights],
        np.hstack([np.ones((2, 1)), usual.limits]),
    )
