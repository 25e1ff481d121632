"""What every model family declares, and the registry of families and presets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.curves import Curve
from fishinfer.models.senses import Senses
from fishinfer.models.shapes import PLAUSIBLE_CHANGE, Shape, normalised, relative_modes, visited

if TYPE_CHECKING:
    from fishinfer.models.model import Model
    from fishinfer.models.perception import PrescribedAt
    from fishinfer.models.tank_family import TankFamily

# Each module defines FAMILY. It is imported on first use, because it loads JAX or numba.
_MODULES = {
    "separable": "fishinfer.models.sde.separable",
    "speed-turn": "fishinfer.models.sde.speed_turn",
    "persistent-turn": "fishinfer.models.sde.persistent_turn",
    "burst-coast": "fishinfer.models.burst_coast.family",
    "learned": "fishinfer.models.learned.family",
    "three-zone": "fishinfer.models.schools.three_zone",
    "capacity": "fishinfer.models.schools.capacity",
}
PRESETS = {
    "rummy-nose": "separable",
    "zebrafish": "speed-turn",
    "flagtail": "persistent-turn",
    "three-zone-mill": "three-zone",
    "attraction-mill": "three-zone",
    "giant-torus": "capacity",
    "giant-ring": "capacity",
    "giant-ball": "capacity",
    "rummy-nose-calibrated": "separable",
    "rummy-nose-kicks": "burst-coast",
}
_registered: dict[str, Family] = {}


@dataclass(frozen=True)
class Parameter:
    """A number in a model's equations.

    Attributes:
        name, unit, meaning: as tables show them.
        default: its value where a model does not state one, and the start of a fit.
        lower, upper: the values that a model may hold.
        terms: the terms that it serves, if it means nothing once they are all off.
        fitted: whether fits estimate it.
        required: whether a model.json must state it. If not, its default is what older files mean.
    """

    name: str
    default: float
    unit: str = ""
    meaning: str = ""
    lower: float = -math.inf
    upper: float = math.inf
    terms: tuple[str, ...] = ()
    fitted: bool = True
    required: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A kind of model, which answers for itself. What it cannot do, it refuses with the reason.

    Attributes:
        shapes: the functions that are left to the data.
        options: settings that are words, each with its choices; the first is the default.
        terms: parts of the equations that have a gain, 1 by default and 0 to remove them.
        social_terms: the terms that the null model removes.
        optional: parameters that are zero in the published model, and kept by a fit only where
            held-out data support them.
        ranges: the values that a fit or a calibration may give, if narrower than a parameter's.
        calibration_steps: parameters that calibration moves by steps of this size, not by a factor.
        tolerances: of calibration's targets, where they differ from the usual ones. They may add
            an observable, or "responses" with the relative error of each.
        neighbourhood: the one that a fit assumes; empty if the equations have their own.
        presets: builders of the published models.
        variants: families that differ from it in one term, each named `family:variant`.
        calibration: "runs" to calibrate on whole simulations, or "continuations" to go on from
            recorded states, for groups that hold several states under the same rules.
        resumable: whether a run can go on from a checkpoint, and so be written as it is made.
    """

    name: str
    reference: str = ""
    parameters: tuple[Parameter, ...]
    shapes: tuple[Shape, ...] = ()
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    terms: tuple[str, ...] = ()
    social_terms: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    calibration_steps: Mapping[str, float] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)
    neighbourhood: str = ""
    presets: Mapping[str, Callable[[], Model]] = field(default_factory=dict)
    variants: Mapping[str, Family] = field(default_factory=dict)
    length_unit: str = "cm"
    calibration: ClassVar[str] = "runs"
    resumable: ClassVar[bool] = False

    @property
    def built_in(self) -> bool:
        return self.name.partition(":")[0] in _MODULES and self is get_family(self.name)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A built-in family travels by name, so that another process reuses its compiled code."""
        return (get_family, (self.name,)) if self.built_in else super().__reduce_ex__(protocol)

    def fault_in(self, model: Model) -> str | None:
        """What keeps `model` from running, beyond the values that it checks itself."""
        return None

    def check_run(self, model: Model) -> None:
        """Refuse a simulation that cannot be run, or is past a limit."""
        if fault := self.fault_in(model):
            raise FishinferError(f"Cannot simulate this {self.name} model: {fault}.")

    def placed_in(self, model: Model, arena: Arena) -> Model:
        return replace(model, arena=arena)

    def runs_per_call(self, model: Model, runs: int) -> int:
        """How many of `runs` are best simulated side by side."""
        return 1

    def simulate(
        self, model: Model, seeds: Sequence[int], prescribed: PrescribedAt | None = None
    ) -> Iterator[Floats]:
        """One run for each seed, in consecutive blocks of (frames, fish, runs, dimensions).

        `prescribed` gives other fish that the simulated ones react to, at an array of times.
        """
        raise NotImplementedError

    def in_tank(self, refusal: str) -> TankFamily:
        """The family, if its fish can be stepped one by one beside real ones; else `refusal`."""
        raise FishinferError(refusal)

    def range_of(self, parameter: Parameter) -> tuple[float, float]:
        return self.ranges.get(parameter.name, (parameter.lower, parameter.upper))

    def moved(self, parameter: Parameter, value: float, offsets: Floats) -> Floats:
        """What calibration tries around `value`. An offset of 1 is a plausible change."""
        step, (lower, upper) = self.calibration_steps.get(parameter.name), self.range_of(parameter)
        moved = value + step * offsets if step else value * np.exp(PLAUSIBLE_CHANGE * offsets)
        return np.clip(moved, min(lower, value), max(upper, value))

    def modes(self, shape: Shape, model: Model, senses: Senses) -> Floats:
        """(modes, coefficients): plausible changes to a function, for fish that sensed `senses`."""
        return relative_modes(shape, model.functions[shape.name], visited(shape.variable, senses))

    def normalised(
        self, functions: Mapping[str, Curve], shapes: Sequence[Shape]
    ) -> dict[str, Curve]:
        """The same model, with the scale of each product in its usual factor."""
        return normalised(functions, shapes)


def register_family(family: Family) -> None:
    """Make a family of your own known by name to `fit`, `simulate` and `load_model`."""
    if family.name.lower() not in _MODULES:
        _registered[family.name] = family
    elif family is not get_family(family.name):
        raise FishinferError(f"The family name {family.name!r} is built in. Choose another.")


def get_family(name: str) -> Family:
    base, _, variant = name.lower().partition(":")
    if base in _MODULES and variant:
        variants = get_family(base).variants
        if variant not in variants:
            known = ", ".join([base, *(each.name for each in variants.values())])
            raise FishinferError(f"Unknown model family {name!r}. Choose one of: {known}.")
        return variants[variant]
    if name.lower() in _MODULES:
        return import_module(_MODULES[name.lower()]).FAMILY
    if name in _registered:
        return _registered[name]
    known = ", ".join([*_MODULES, *_registered])
    raise FishinferError(f"Unknown model family {name!r}. Choose one of: {known}.")


def fittable(family: str | Family) -> TankFamily:
    """A family by its name, or one's own, if it has a likelihood."""
    found = family if isinstance(family, Family) else get_family(str(family))
    register_family(found)
    return found.in_tank(
        f"The {found.name} model has no likelihood to fit. Choose separable, speed-turn or "
        "persistent-turn, or adjust it with `fishinfer calibrate`. For fish that kick, there are "
        "also burst-coast and learned."
    )
