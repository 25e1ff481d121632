"""The ways in which calibration may change a model, each in units of a plausible change.

A parameter may move by about 40%. A function may change smoothly by about 40% of its own size where
the fish spent their time, so a term that the fit found to be absent stays absent.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve
from fishinfer.models.family import Parameter, fittable
from fishinfer.models.model import Model
from fishinfer.models.senses import Senses
from fishinfer.models.shapes import Shape

if TYPE_CHECKING:
    from fishinfer.models.rules import Rules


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
            shape: family.modes(shape, model, senses)
            for shape in family.shapes_of(model)
            if shape.term not in {*idle, *held}
        }
        return cls(model, parameters, {shape: each for shape, each in modes.items() if len(each)})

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
            functions=self.start.definition.normalised(
                {**self.start.functions, **single}, list(self.modes)
            ),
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
