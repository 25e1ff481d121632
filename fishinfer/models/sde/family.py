"""Families in which each fish follows a stochastic differential equation.

Such a family writes its equations once, as `drift` and `noise`:

    d state = (drift − rate · state) dt + amplitude dW

The likelihood, the simulator, calibration and the closed loop all run those two functions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import jax
from fishinfer.models.curves import Curve, Fourier, Polynomial, Table
from fishinfer.models.family import Family, Parameter
from fishinfer.models.model import Model
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Senses

if TYPE_CHECKING:
    import pandas as pd

State = Any  # a named tuple from `states`, or one with the same methods

VARIABLES = {
    "speed": ("speed", "cm/s"),
    "speed_difference": ("speed above the neighbours'", "cm/s"),
    "wall_distance": ("distance to the wall", "cm"),
    "wall_angle": ("heading against the wall", "rad"),
    "distance": ("distance to the neighbour", "cm"),
    "viewing_angle": ("viewing angle", "rad"),
    "heading_difference": ("heading difference", "rad"),
    "vertical_speed": ("downward speed", "cm/s"),
    "depth": ("depth", "cm"),
    "depth_offset": ("neighbour's depth below the fish", "cm"),
}


@dataclass(frozen=True)
class Shape:
    """A function of one variable that a family leaves to the data.

    Attributes:
        basis: "polynomial", "fourier" or "table".
        variable: a key of `VARIABLES`.
        unit: of the value. A function with no unit modulates the one that has, in its term.
        through_zero: a polynomial with no constant.
    """

    name: str
    basis: str
    variable: str
    unit: str
    term: str
    meaning: str
    through_zero: bool = False
    vertical: bool = False

    @property
    def variable_label(self) -> str:
        return VARIABLES[self.variable][0]

    @property
    def variable_unit(self) -> str:
        return VARIABLES[self.variable][1]


class Noise(NamedTuple):
    """An Ornstein–Uhlenbeck component: its relaxation rate (1/s) and the factor on dW."""

    rate: Array
    amplitude: Array


class Scales(NamedTuple):
    """Rough sizes read from the tracks, from which a fit finds its own starting values."""

    speed: float
    speed_spread: float
    acceleration: float
    turn_rate: float
    neighbour_distance: float
    body_length: float


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Rules:
    """A model's numbers as its equations see them: `rules.tau`, `rules.gain["wall"]`."""

    parameters: dict[str, Array]
    functions: dict[str, Curve]
    gain: dict[str, Array]

    def __getattr__(self, name: str) -> Any:
        for group in ("parameters", "functions"):
            if name in self.__dict__.get(group, ()):
                return self.__dict__[group][name]
        raise AttributeError(name)


@dataclass(frozen=True, kw_only=True, eq=False)
class SwimmingFamily(Family):
    """A family that can be fitted to tracks.

    Attributes:
        drift: the deterministic change of the state, without the relaxation in `noise`.
        noise: the randomly driven components of the state, by name.
        states: the class of the state, by number of dimensions.
        swimming_states: those that simulations use instead, if they remember more than a fit does.
        limit: holds the state within the bounds that the model sets on it.
        holds: where the equations describe the motion well enough to learn from it.
        start: starting values for a fit; parameters left out start at their defaults.
        other_starts: changes to `start` that a fit tries too, if there may be several optima.
        ranges: the values that a fit may give, where they are narrower than a parameter's own.
        floors: the smallest share of its starting value to which a fit may take a parameter.
        shapes: the functions that are left to the data.
        optional: parameters that are zero in the published model, and kept by a fit only where
            held-out data support them.
        nudges: parameters that calibration moves by steps of this size, and not by a factor.
        unsimulated: parameters that only a fit uses.
        vertical: the parameters and terms that flat data lack.
        wall_terms: the terms that open water lacks.
        neighbourhood: the one that a fit assumes unless told otherwise.
        conditions: factors on parameters and gains, chosen by the option `condition`.
    """

    drift: Callable[[Rules, State, Senses], State]
    noise: Callable[[Rules, State], Mapping[str, Noise]]
    states: Mapping[int, Any] = field(default_factory=lambda: {2: Steered})
    swimming_states: Mapping[int, Any] = field(default_factory=dict)
    limit: Callable[[Rules, State], State] = lambda rules, state: state
    holds: Callable[[Rules, State, Senses], Array] = lambda rules, state, senses: True
    start: Callable[[Scales], Mapping[str, float]] = lambda scales: {}
    other_starts: Callable[[Scales], Sequence[Mapping[str, float]]] = lambda scales: ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    floors: Mapping[str, float] = field(default_factory=dict)
    shapes: tuple[Shape, ...] = ()
    optional: tuple[str, ...] = ()
    nudges: Mapping[str, float] = field(default_factory=dict)
    unsimulated: tuple[str, ...] = ()
    vertical: tuple[str, ...] = ()
    wall_terms: tuple[str, ...] = ("wall",)
    neighbourhood: str = "all"
    conditions: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def shapes_in(self, dimensions: int) -> tuple[Shape, ...]:
        return tuple(shape for shape in self.shapes if dimensions == 3 or not shape.vertical)

    def swimming_state(self, dimensions: int) -> Any:
        return (self.swimming_states or self.states)[dimensions]

    def range_of(self, parameter: Parameter) -> tuple[float, float]:
        return self.ranges.get(parameter.name, (parameter.lower, parameter.upper))

    def change(self, rules: Rules, state: State, senses: Senses) -> State:
        """The whole deterministic rate of change of the state."""
        drift = self.drift(rules, state, senses)
        return drift._replace(
            **{
                name: getattr(drift, name) - noise.rate * getattr(state, name)
                for name, noise in self.noise(rules, state).items()
            }
        )

    def term_force(self, term: str, rules: Rules, state: State, senses: Senses) -> Floats:
        """The acceleration (along, across, down) in cm/s² that a term causes, from NumPy input."""
        without = replace(rules, gain={**rules.gain, term: 0.0})
        change = np.subtract(self.drift(rules, state, senses), self.drift(without, state, senses))
        rates = {name: noise.rate for name, noise in self.noise(rules, state).items()}
        return np.array(state.force(type(state)(*change), rates))

    def fault_in(self, model: Model) -> str | None:
        if model.dimensions not in self.states:
            return f"the {self.name} family has no {model.dimensions}D form"
        for shape in self.shapes_in(model.dimensions):
            if getattr(model.functions.get(shape.name), "basis", None) != shape.basis:
                return f"it lacks the {shape.basis} function {shape.name!r}"
        return None


def rules_of(model: Model, instead: Mapping[str, Array] | None = None) -> Rules:
    """The model's numbers, or those given `instead`, with the factors of its condition applied."""
    family: Any = model.definition
    factors = family.conditions.get(model.options.get("condition"), {})

    def scaled(values: Mapping[str, Any]) -> dict[str, Array]:
        return {name: np.float64(value) * factors.get(name, 1.0) for name, value in values.items()}

    functions = jax.tree.map(lambda leaf: np.asarray(leaf, float), dict(model.functions))
    return Rules(scaled({**model.parameters, **(instead or {})}), functions, scaled(model.gains))


def normalised(functions: Mapping[str, Curve], shapes: Sequence[Shape]) -> dict[str, Curve]:
    """The same forces, with each function of an angle at mean square 1, as the paper has them."""
    scaled = dict(functions)
    for shape in shapes:
        if isinstance(curve := scaled[shape.name], Fourier) and (scale := curve.root_mean_square):
            size = next(s.name for s in shapes if s.term == shape.term and s.unit)
            scaled[shape.name] = Fourier(curve.coefficients / scale)
            scaled[size] = replace(scaled[size], coefficients=scaled[size].coefficients * scale)
    return scaled


def grid_of(curve: Curve) -> Floats:
    """Where a function is worth drawing: the range in which it is not yet held or extended."""
    if isinstance(curve, Polynomial):
        return np.linspace(curve.lower, curve.upper, 61)
    if isinstance(curve, Table):
        changing = np.flatnonzero(np.diff(curve.coefficients))
        return curve.step * np.arange(changing[-1] + 2 if len(changing) else 41)
    return np.linspace(-np.pi, np.pi, 73)


def function_table(model: Model) -> pd.DataFrame:
    """The model's functions on a grid: function, x, value."""
    import pandas as pd

    rows = [
        (name, x, value)
        for name, curve in model.functions.items()
        for x, value in zip(grid_of(curve), curve(grid_of(curve)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["function", "x", "value"])
