"""What every model family declares, and the registry of families and presets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError

if TYPE_CHECKING:
    from fishinfer.models.model import Model

# Each module defines FAMILY. It is imported on first use, because it loads JAX or numba.
_MODULES = {
    "separable": "fishinfer.models.sde.separable",
    "speed-turn": "fishinfer.models.sde.speed_turn",
    "persistent-turn": "fishinfer.models.sde.persistent_turn",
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
}
_registered: dict[str, Family] = {}


@dataclass(frozen=True)
class Parameter:
    """A number in a model's equations.

    Attributes:
        default: its value where a model does not state one, and the start of a fit.
        lower, upper: the values that a model may hold.
        terms: the terms that it serves, if it means nothing once they are all off.
        fitted: whether fits estimate it.
    """

    name: str
    default: float
    unit: str = ""
    meaning: str = ""
    lower: float = -math.inf
    upper: float = math.inf
    terms: tuple[str, ...] = ()
    fitted: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A kind of model.

    Attributes:
        options: settings that are words, each with its choices; the first is the default.
        terms: parts of the equations that have a gain, 1 by default and 0 to remove them.
        social_terms: the terms that the null model removes.
        presets: builders of the published models.
    """

    name: str
    reference: str = ""
    parameters: tuple[Parameter, ...]
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    terms: tuple[str, ...] = ()
    social_terms: tuple[str, ...] = ()
    presets: Mapping[str, Callable[[], Model]] = field(default_factory=dict)
    length_unit: str = "cm"

    def fault_in(self, model: Model) -> str | None:
        """What keeps `model` from running, beyond the values that it checks itself."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class SchoolFamily(Family):
    """A family with its own integrator, which can be simulated but has no likelihood.

    Attributes:
        run: given a model and a seed, yields the positions of one run in consecutive blocks of
            (frames, fish, 3), for the model's `fish`, `duration`, `fps` and `arena`.
    """

    run: Callable[[Model, int], Iterator[Floats]]


def register_family(family: Family) -> None:
    """Make a family of your own known by name to `fit`, `simulate` and `load_model`."""
    if family.name.lower() not in _MODULES:
        _registered[family.name] = family
    elif family is not get_family(family.name):
        raise FishinferError(f"The family name {family.name!r} is built in. Choose another.")


def get_family(name: str) -> Family:
    if name.lower() in _MODULES:
        return import_module(_MODULES[name.lower()]).FAMILY
    if name in _registered:
        return _registered[name]
    known = ", ".join([*_MODULES, *_registered])
    raise FishinferError(f"Unknown model family {name!r}. Choose one of: {known}.")
