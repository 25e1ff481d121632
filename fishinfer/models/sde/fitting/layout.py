"""The unknowns of a fit as one vector, and the way from that vector to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.caching import cached_property
from fishinfer.models.curves import Curve, Modulation, Polynomial, Spline
from fishinfer.models.estimate import TRACKING_NOISE
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Equations
from fishinfer.models.senses import Body
from fishinfer.models.shapes import Shape, normalised

COEFFICIENTS = {"polynomial": 4, "fourier": 7, "table": 14}


@dataclass(frozen=True)
class Structure:
    """The order of the unknowns: noise parameters, other parameters, gains, coefficients.

    It depends on no data, so that compiled code serves every recording.
    """

    family: Equations
    dimensions: int

    @property
    def state(self) -> Any:
        return self.family.states[self.dimensions]

    @cached_property
    def noise_parameters(self) -> tuple[Parameter, ...]:
        """Tracking noise, and the parameters that the family's `noise` reads."""
        defaults, asked = {p.name: p.default for p in self.family.parameters}, set()

        class Watched:
            def __getattr__(self, name: str) -> float:
                asked.add(name)
                return defaults[name]

        self.family.noise(Watched(), self.state.from_body(Body(*np.ones(7))))  # type: ignore[arg-type]
        return (TRACKING_NOISE, *(p for p in self._fitted if p.name in asked))

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(dict.fromkeys((*self.noise_parameters, *self._fitted)))

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return tuple(term for term in self.family.terms if self._applies(term))

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return self.family.shapes_in(self.dimensions)

    @cached_property
    def index(self) -> dict[str, int]:
        """The place of each parameter, and of each term's gain."""
        return {name: k for k, name in enumerate((*(p.name for p in self.parameters), *self.terms))}

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """The places of each function's coefficients."""
        ends = len(self.index) + np.cumsum([0, *(COEFFICIENTS[s.basis] for s in self.shapes)])
        return {s.name: slice(int(ends[k]), int(ends[k + 1])) for k, s in enumerate(self.shapes)}

    @property
    def size(self) -> int:
        return len(self.index) + sum(COEFFICIENTS[shape.basis] for shape in self.shapes)

    @property
    def _fitted(self) -> list[Parameter]:
        return [p for p in self.family.parameters if p.fitted and self._applies(p.name)]

    def _applies(self, name: str) -> bool:
        return self.dimensions == 3 or name not in self.family.vertical

    def numbers(self, rules: Rules) -> list[Any]:
        """The unknown parameters and gains, in order. Tracking noise is not among them."""
        parameters = (rules.parameters[p.name] for p in self.parameters[1:])
        return [*parameters, *(rules.gain[term] for term in self.terms)]

    def with_numbers(self, numbers: Iterable[Any], rules: Rules) -> Rules:
        """The inverse of `numbers`."""
        rest = iter(numbers)
        parameters = rules.parameters | {p.name: next(rest) for p in self.parameters[1:]}
        return Rules(parameters, rules.functions, rules.gain | {t: next(rest) for t in self.terms})


structure_of = cache(Structure)


@dataclass(frozen=True, eq=False)
class Layout:
    """A structure with the ranges of one data set. Positive parameters are held as logarithms.

    Attributes:
        template: the model that the estimates are written into.
        curves: each function's basis, over the range of its variable.
        start: where the fit begins; entries that are not `free` stay there.
    """

    structure: Structure
    template: Model
    curves: Mapping[str, Curve]
    start: Floats
    free: Flags

    @cached_property
    def logarithmic(self) -> Flags:
        flags = np.zeros(self.structure.size, bool)
        for k, parameter in enumerate(self.structure.parameters):
            flags[k] = parameter.lower >= 0 and parameter.name not in self.structure.family.optional
        return flags

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        limits = np.tile([[-np.inf], [np.inf]], self.structure.size)
        for k, parameter in enumerate(self.structure.parameters):
            limits[:, k] = self.structure.family.range_of(parameter)
        for name, share in self.structure.family.floors.items():
            k = self.structure.index[name]
            limits[0, k] = max(limits[0, k], share * self.template.parameters[name])
        lower, upper = self.vector(limits)
        return np.where(self.logarithmic, np.maximum(lower, self.start - 9), lower), upper

    def values(self, vector: Floats) -> Floats:
        """The unknowns in their own units."""
        return np.where(self.logarithmic, np.exp(np.where(self.logarithmic, vector, 0)), vector)

    def vector(self, values: Floats) -> Floats:
        return np.where(self.logarithmic, np.log(np.maximum(values, 1e-300)), values)

    def rules(self, vector: Floats) -> Rules:
        values, structure = self.values(vector), self.structure
        functions = {
            name: replace(self.curves[name], coefficients=values[block])
            for name, block in structure.blocks.items()
        }
        numbers = [self.template.parameters, self.template.gains]
        parameters, gains = ({k: np.float64(v) for k, v in group.items()} for group in numbers)
        return structure.with_numbers(values[1:], Rules(parameters, functions, gains))

    def functions(self, vector: Floats) -> dict[str, Curve]:
        """The functions with each angular one scaled to mean square 1, as the paper has them."""
        curves = self.rules(vector).functions.items()
        plain = {name: c.plain() if isinstance(c, Modulation) else c for name, c in curves}
        return normalised(plain, self.structure.shapes)

    def model(self, vector: Floats) -> Model:
        rules, limits = self.rules(vector), self.structure.family.parameters
        return replace(
            self.template,
            parameters={
                p.name: float(np.clip(rules.parameters[p.name], p.lower, p.upper)) for p in limits
            },
            gains={name: float(gain) for name, gain in rules.gain.items()},
            functions={
                name: curve.tabulated() if isinstance(curve, Spline) else curve
                for name, curve in self.functions(vector).items()
            },
        )

    def fixing(self, values: Mapping[str, float], start: Floats | None = None) -> Layout:
        """Hold parameters or gains at `values`, and with them whatever a zero gain makes idle."""
        structure, free = self.structure, self.free.copy()
        natural = self.values(self.start if start is None else start)
        for name, value in values.items():
            natural[structure.index[name]], free[structure.index[name]] = value, False
        off = {term for term in structure.terms if natural[structure.index[term]] == 0}
        for k, parameter in enumerate(structure.parameters):
            free[k] &= not (parameter.terms and off.issuperset(parameter.terms))
        for shape in structure.shapes:
            if shape.term in off:
                block = structure.blocks[shape.name]
                natural[block], free[block] = blank_coefficients(shape)[0], False
        return replace(self, start=self.vector(natural), free=free)

    def starting(self, values: Mapping[str, float]) -> Layout:
        """Begin those of the parameters in `values` that are free from there."""
        natural = self.values(self.start)
        natural[[self.structure.index[name] for name in values]] = list(values.values())
        return replace(self, start=np.where(self.free, self.vector(natural), self.start))

    def members(self, term: str) -> Flags:
        """The free unknowns that serve a term."""
        flags = np.zeros(self.structure.size, bool)
        for k, parameter in enumerate(self.structure.parameters):
            flags[k] = term in parameter.terms
        for shape in self.structure.shapes:
            flags[self.structure.blocks[shape.name]] = shape.term == term
        return flags & self.free


def blank_coefficients(shape: Shape) -> tuple[Floats, Flags]:
    """A function that does nothing, and which of its coefficients a fit may change.

    A product of functions fixes only their joint scale, so each modulating one has a 1 held in
    it. A wall's force is held at zero far from the wall, where it has no direction.
    """
    count = COEFFICIENTS[shape.basis]
    coefficients, free = np.zeros(count), np.ones(count, bool)
    free[0] = not shape.through_zero
    if not shape.unit:
        lowest = int(shape.through_zero)
        coefficients[lowest], free[lowest] = 1.0, False
    if shape.variable == "wall_distance":
        free[-2:] = False
    return coefficients, free


def blank_curve(shape: Shape, visited: Floats, farthest: float) -> Curve:
    """The basis for a function whose variable took the values `visited`."""
    coefficients = blank_coefficients(shape)[0]
    if shape.basis == "fourier":
        # Between the angles that the fish take, where a force may vanish, and all angles alike.
        counts, edges = np.histogram(np.abs(visited), 24, (0, np.pi))
        weights, angles = np.sqrt(counts + 1.0), (edges[1:] + edges[:-1]) / 2
        means = np.cos(np.outer(np.arange(len(coefficients)), angles)) @ weights / weights.sum()
        return Modulation(coefficients, means)
    lower, upper = np.quantile(visited, [0.001, 0.999]) if len(visited) else (0.0, 1.0)
    if shape.basis == "table":
        # Frames at the wall are not scored, so fine knots there would have nothing to hold them.
        reach, crowding = (farthest, 8) if shape.variable == "wall_distance" else (upper, 80)
        return Spline(coefficients, np.float64(max(reach, 1e-3)), np.float64(crowding))
    if shape.through_zero:
        upper = max(-lower, upper, 1e-3)
        return Polynomial(coefficients, np.float64(-upper), np.float64(upper))
    return Polynomial(coefficients, np.float64(min(lower, 0.0)), np.float64(max(upper, 1e-3)))
