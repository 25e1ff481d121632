"""The ways in which calibration may change a model, each in units of a plausible change.

A parameter may move by about 40%. A function may bend smoothly by about 40% of its own size where
the fish spent their time, so a term that the fit found to be absent stays absent.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial import Polynomial as Powers

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve, Fourier, Polynomial
from fishinfer.models.model import Model
from fishinfer.models.sde.family import Rules, Shape, grid_of, normalised, rules_of
from fishinfer.models.sde.fitting.layout import structure_of, visited
from fishinfer.models.sde.fitting.problem import swimming_family
from fishinfer.models.senses import Senses

_CHANGE = 0.4
_BUMPS = 6  # local changes to a table


class CalibratedParameters:
    """A model, and the models around it. Parameters and terms in `held` stay as they are."""

    def __init__(self, model: Model, senses: Senses, held: Collection[str] = ()) -> None:
        self.start = model
        self._family = swimming_family(model.definition)
        structure = structure_of(self._family, model.dimensions)
        alone, walled = not senses.neighbours.weight.any(), (senses.wall_distance < 1e8).any()
        idle = {term for term, gain in model.gains.items() if gain == 0}
        idle |= {*(self._family.social_terms if alone else ())}
        idle |= {*(() if walled else self._family.wall_terms)}
        self.parameters = [
            p
            for p in self._family.parameters
            if (p in structure.parameters or p.name in self._family.nudges)
            and p.name not in (*held, *self._family.unsimulated)
            and not (p.terms and idle.issuperset(p.terms))
        ]
        self.shapes = [shape for shape in structure.shapes if shape.term not in {*idle, *held}]
        self.visited = {shape.name: visited(shape.variable, senses) for shape in self.shapes}
        self._modes = {
            shape.name: _modes(shape, model.functions[shape.name], self.visited[shape.name])
            for shape in self.shapes
        }

    def __len__(self) -> int:
        return len(self.parameters) + sum(len(modes) for modes in self._modes.values())

    def rules(self, knobs: Floats) -> Rules:
        """The rules for `knobs` (runs, knobs), with the runs along the last axis of each number."""
        parameters, functions = self._turned(knobs)
        rules = rules_of(self.start, parameters)
        return replace(rules, functions=rules.functions | functions)

    def model(self, knobs: Floats) -> Model:
        parameters, functions = self._turned(knobs[None])
        single = {n: replace(f, coefficients=f.coefficients[:, 0]) for n, f in functions.items()}
        return replace(
            self.start,
            parameters={**self.start.parameters, **{n: float(v[0]) for n, v in parameters.items()}},
            functions=normalised({**self.start.functions, **single}, self.shapes),
        )

    def _turned(self, knobs: Floats) -> tuple[dict[str, Floats], dict[str, Curve]]:
        parameters, functions = {}, {}
        for parameter, knob in zip(self.parameters, knobs.T, strict=False):
            name, value = parameter.name, self.start.parameters[parameter.name]
            nudge = self._family.nudges.get(name)
            moved = value + nudge * knob if nudge else value * np.exp(_CHANGE * knob)
            lower, upper = self._family.range_of(parameter)
            parameters[name] = np.clip(moved, min(lower, value), max(upper, value))
        used = len(self.parameters)
        for name, modes in self._modes.items():
            curve = self.start.functions[name]
            change = knobs[:, used : used + len(modes)] @ modes
            functions[name] = replace(curve, coefficients=(curve.coefficients + change).T)
            used += len(modes)
        return parameters, functions


def _modes(shape: Shape, curve: Curve, seen: Floats) -> Floats:
    """(modes, coefficients): the change to a function that one unit of each knob makes."""
    size, count = np.sqrt(np.mean(curve(seen) ** 2)), len(curve.coefficients)
    if isinstance(curve, Fourier):
        order = np.arange(1, count)
        modes = np.eye(count)[order]
        modes[:, 0] = -np.cos(np.outer(order, seen)).mean(axis=1)
        return _CHANGE * size * modes / order[:, None]
    if isinstance(curve, Polynomial):
        return _CHANGE * size * _bends(count, seen, shape.through_zero)[int(not shape.unit) :]
    reach = grid_of(curve)[-1]
    x = np.minimum(curve.step * np.arange(count), reach)  # type: ignore[attr-defined]
    # Bumps crowd where the fish spend their time, and the last ones still cover the rest.
    place = (np.searchsorted(np.sort(seen), x) / len(seen) + np.sqrt(x / reach)) / 2
    bumps = np.exp(-(((_BUMPS - 1) * place - np.arange(_BUMPS)[:, None]) ** 2))
    if shape.variable == "wall_distance":
        bumps *= (1 - x / reach) ** 2  # the centre of a tank has no direction to be pushed in
    return _CHANGE * np.vstack([curve.coefficients, size * bumps])


def _bends(count: int, seen: Floats, through_zero: bool) -> Floats:
    """Legendre polynomials over the visited range, as rows of power coefficients."""
    low, high = np.quantile(seen, [0.005, 0.995]) + np.array([-1e-6, 1e-6])
    factor = Powers([0, 1 / np.sqrt(np.mean(seen**2) + 1e-12)]) if through_zero else Powers([1])
    rows = np.zeros((count - through_zero, count))
    for degree, row in enumerate(rows):
        powers = (Legendre.basis(degree, [low, high]).convert(kind=Powers) * factor).coef
        row[: len(powers)] = powers
    return rows
