"""The ways in which calibration may change a model, each in units of a plausible change.

A parameter may move by about 40%. A function may change smoothly by about 40% of its own size where
the fish spent their time, so a term that the fit found to be absent stays absent.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial import Polynomial as Powers

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve, Fourier, Polynomial
from fishinfer.models.family import PLAUSIBLE_CHANGE, Parameter, fittable
from fishinfer.models.model import Model
from fishinfer.models.senses import Senses
from fishinfer.models.shapes import Shape, grid_of, normalised

if TYPE_CHECKING:
    from fishinfer.models.rules import Rules

_BUMPS = 6  # local changes to a table


class CalibratedParameters:
    """A model, and the models around it. Each is a vector of offsets, one for each parameter and
    each mode of a function.

    Args:
        modes: by function, (modes, coefficients): what an offset of 1 adds.
    """

    def __init__(
        self, model: Model, parameters: Sequence[Parameter], modes: Mapping[Shape, Floats]
    ) -> None:
        self.start, self.parameters, self.modes = model, parameters, modes

    @classmethod
    def in_tank(cls, model: Model, senses: Senses, held: Collection[str] = ()) -> Self:
        """All that matters to fish that sensed `senses`, but the parameters and terms `held`."""
        family = fittable(model.definition)
        idle = {term for term, gain in model.gains.items() if gain == 0}
        idle |= {*(() if senses.neighbours.weight.any() else family.social_terms)}
        idle |= {*(() if (senses.wall_distance < 1e8).any() else family.wall_terms)}
        parameters = [
            p
            for p in family.calibrated(model)
            if p.name not in held and not (p.terms and idle.issuperset(p.terms))
        ]
        modes = {
            shape: _modes(shape, model.functions[shape.name], family.visited(shape, model, senses))
            for shape in family.shapes_of(model)
            if shape.term not in {*idle, *held}
        }
        return cls(model, parameters, modes)

    def __len__(self) -> int:
        return len(self.parameters) + sum(len(modes) for modes in self.modes.values())

    def rules(self, offsets: Floats) -> Rules:
        """For `offsets` (runs, offsets), with the runs along the last axis of each number."""
        parameters, functions = self._moved(offsets)
        rules = fittable(self.start.definition).rules(self.start, parameters)
        return replace(rules, functions=rules.functions | functions)

    def model(self, offsets: Floats) -> Model:
        parameters, functions = self._moved(offsets[None])
        single = {n: replace(f, coefficients=f.coefficients[:, 0]) for n, f in functions.items()}
        return replace(
            self.start,
            parameters={**self.start.parameters, **{n: float(v[0]) for n, v in parameters.items()}},
            functions=normalised({**self.start.functions, **single}, list(self.modes)),
        )

    def _moved(self, offsets: Floats) -> tuple[dict[str, Floats], dict[str, Curve]]:
        model, functions, used = self.start, {}, len(self.parameters)
        parameters = {
            p.name: model.definition.moved(p, model.parameters[p.name], column)
            for p, column in zip(self.parameters, offsets.T, strict=False)
        }
        for shape, modes in self.modes.items():
            curve, change = (
                model.functions[shape.name],
                offsets[:, used : used + len(modes)] @ modes,
            )
            functions[shape.name] = replace(curve, coefficients=(curve.coefficients + change).T)
            used += len(modes)
        return parameters, functions


def _modes(shape: Shape, curve: Curve, seen: Floats) -> Floats:
    """(modes, coefficients): the change to a function that an offset of 1 makes."""
    size, count = np.sqrt(np.mean(curve(seen) ** 2)), len(curve.coefficients)
    if isinstance(curve, Fourier):
        order = np.arange(1, count)
        modes = np.eye(count)[order]
        modes[:, 0] = -np.cos(np.outer(order, seen)).mean(axis=1)
        return PLAUSIBLE_CHANGE * size * modes / order[:, None]
    if isinstance(curve, Polynomial):
        return (
            PLAUSIBLE_CHANGE
            * size
            * _legendre(count, seen, shape.through_zero)[int(not shape.unit) :]
        )
    reach = grid_of(curve)[-1]
    x = np.minimum(curve.step * np.arange(count), reach)  # type: ignore[attr-defined]
    # Bumps crowd where the fish spend their time, and the last ones still cover the rest.
    place = (np.searchsorted(np.sort(seen), x) / len(seen) + np.sqrt(x / reach)) / 2
    bumps = np.exp(-(((_BUMPS - 1) * place - np.arange(_BUMPS)[:, None]) ** 2))
    if shape.variable == "wall_distance":
        bumps *= (1 - x / reach) ** 2  # the centre of a tank has no direction to be pushed in
    return PLAUSIBLE_CHANGE * np.vstack([curve.coefficients, size * bumps])


def _legendre(count: int, seen: Floats, through_zero: bool) -> Floats:
    """Legendre polynomials over the visited range, as rows of power coefficients."""
    low, high = np.quantile(seen, [0.005, 0.995]) + np.array([-1e-6, 1e-6])
    factor = Powers([0, 1 / np.sqrt(np.mean(seen**2) + 1e-12)]) if through_zero else Powers([1])
    rows = np.zeros((count - through_zero, count))
    for degree, row in enumerate(rows):
        powers = (Legendre.basis(degree, [low, high]).convert(kind=Powers) * factor).coef
        row[: len(powers)] = powers
    return rows
