"""A model: one family's equations with numbers in them, and the setting it was made for."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood, parse_neighbourhood
from fishinfer.core.results import Plottable, to_output
from fishinfer.models.curves import Curve
from fishinfer.models.family import Family, Parameter, get_family

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(Plottable):
    """Everything needed to simulate. It is checked when made, and stored as `model.json`.

    Attributes:
        parameters: by public name; those left out take the family's default.
        functions: the fitted functions, for families that have them.
        weights: named arrays, for families that have a network.
        options: settings that are words; those left out take the family's first choice.
        gains: a factor on each term; those left out are 1.
        individual: parameters that differ between fish, one value per fish.
        ramps: parameters that change linearly from the start to the end of a simulation.
        arena, neighbourhood: the tank, and whom a fish attends to.
        dimensions: 2 or 3.
        fish, duration, fps: what `simulate` does unless told otherwise; the duration is in s.
        body_length: in cm, or None if unknown.
        calibrated: whether calibration moved it from the fit.
        provenance: plain JSON about where the model came from.
    """

    family: str
    parameters: Mapping[str, float] = field(default_factory=dict)
    functions: Mapping[str, Curve] = field(default_factory=dict)
    weights: Mapping[str, Floats] = field(default_factory=dict)
    options: Mapping[str, str] = field(default_factory=dict)
    gains: Mapping[str, float] = field(default_factory=dict)
    individual: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    ramps: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    arena: Arena = field(default_factory=Arena)
    neighbourhood: Neighbourhood = field(default_factory=Neighbourhood)
    dimensions: int = 2
    fish: int = 2
    duration: float = 600.0
    fps: float = 30.0
    body_length: float | None = None
    calibrated: bool = False
    provenance: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        family = self.definition
        defaults: dict[str, dict[str, Any]] = {
            "parameters": {parameter.name: parameter.default for parameter in family.parameters},
            "options": {name: choices[0] for name, choices in family.options.items()},
            "gains": dict.fromkeys(family.terms, 1.0),
        }
        for group, default in defaults.items():
            self._refuse_unknown(getattr(self, group), default)
            object.__setattr__(self, group, {**default, **getattr(self, group)})
        self._refuse_unknown({**self.individual, **self.ramps}, self.parameters)
        self._check_values()

    @property
    def definition(self) -> Family:
        return get_family(self.family)

    @property
    def frames(self) -> int:
        """Of one simulation."""
        return max(round(min(self.duration * self.fps, 1e18)), 1)

    def with_settings(self, settings: Mapping[str, Any]) -> Model:
        """A copy with parameters, gains, options or the `neighbourhood` changed.

        A parameter also takes one value per fish (a list, or "9,11,13") or a ramp ("10..60").
        """
        self._refuse_unknown(settings, self._settable())
        groups = ("parameters", "options", "gains", "individual", "ramps")
        new: dict[str, Any] = {group: dict(getattr(self, group)) for group in groups}
        for name, value in settings.items():
            if name == "neighbourhood":
                new[name] = parse_neighbourhood(value)
            elif name in self.options:
                choices = {choice.lower(): choice for choice in self.definition.options[name]}
                new["options"][name] = choices.get(str(value).lower(), str(value))
            elif name in self.gains:
                new["gains"][name] = _number(name, value)
            else:
                _set_parameter(new, name, value)
        return replace(self, **new)

    def without_interactions(self) -> Model:
        """The null model: the same fish in the same tank, ignoring each other."""
        return self.with_settings(dict.fromkeys(self.definition.social_terms, 0.0))

    def save(self, path: str | Path) -> None:
        """Write a `model.json`."""
        to_output("write", self, Path(path))

    def to_frame(self) -> pd.DataFrame:
        """The parameters: name, value, unit, meaning."""
        import pandas as pd

        rows = [
            (p.name, self.parameters[p.name], p.unit, p.meaning) for p in self.definition.parameters
        ]
        return pd.DataFrame(rows, columns=["name", "value", "unit", "meaning"])

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.4g}" for name, value in self.parameters.items())
        kind = f"{'calibrated ' if self.calibrated else ''}{self.family} model"
        head = f"{kind} of {self.fish} fish in {self.dimensions}D, arena {self.arena.label}"
        functions = f"\n  functions: {', '.join(self.functions)}" if self.functions else ""
        return f"{head}\n  {values}{functions}"

    def _settable(self) -> list[str]:
        chosen = ["neighbourhood"] if self.definition.neighbourhood else []
        return [*self.parameters, *self.gains, *self.options, *chosen]

    def _refuse_unknown(self, given: Mapping[str, Any], known: Sequence[str] | Mapping) -> None:
        for name in given:
            if name not in known:
                raise FishinferError(
                    f"The {self.family} model has no setting {name!r}. "
                    f"Choose one of: {', '.join(known)}."
                )

    def _check_values(self) -> None:
        for parameter in self.definition.parameters:
            name = parameter.name
            varying = (*self.individual.get(name, ()), *self.ramps.get(name, ()))
            for value in (self.parameters[name], *varying):
                if not (math.isfinite(value) and parameter.lower <= value <= parameter.upper):
                    raise FishinferError(
                        f"{name} is {value:g}, which the {self.family} model cannot use. "
                        f"Give a finite value{_allowed(parameter)}."
                    )
        for name, choices in self.definition.options.items():
            if self.options[name] not in choices:
                raise FishinferError(
                    f"{name} cannot be {self.options[name]!r}. Choose one of: {', '.join(choices)}."
                )
        for name, gain in self.gains.items():
            if not math.isfinite(gain):
                raise FishinferError(f"The gain on {name} is {gain}. Give a finite number.")
        for name in ("fish", "duration", "fps", *["body_length"] * (self.body_length is not None)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and value < 1e300 and not value <= 0):
                raise FishinferError(f"{name} is {str(value)[:40]}. Give a positive number.")
        if self.dimensions not in (2, 3):
            raise FishinferError(f"dimensions is {self.dimensions}. Give 2 or 3.")
        if both := sorted(self.individual.keys() & self.ramps.keys()):
            raise FishinferError(f"{both[0]} has a ramp and a value for each fish. Keep one.")


def _allowed(parameter: Parameter) -> str:
    if parameter.upper < math.inf:
        return f" from {parameter.lower:g} to {parameter.upper:g}"
    return f" of {parameter.lower:g} or more" if parameter.lower > -math.inf else ""


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise FishinferError(f"{name} cannot be {value!r}. Give a number.") from None


def _set_parameter(groups: dict[str, Any], name: str, value: Any) -> None:
    groups["individual"].pop(name, None)
    groups["ramps"].pop(name, None)
    values: tuple[float, ...]
    if isinstance(value, str) and ".." in value:
        start, _, end = value.partition("..")
        values = groups["ramps"][name] = (_number(name, start), _number(name, end))
    else:
        items = value.split(",") if isinstance(value, str) else value
        items = items if getattr(items, "ndim", isinstance(items, Sequence)) else [items]
        values = tuple(_number(name, item) for item in items) or (_number(name, None),)
        if len(values) > 1:
            groups["individual"][name] = values
    # Rounding must not carry the mean of values at a bound beyond it.
    groups["parameters"][name] = min(max(sum(values) / len(values), min(values)), max(values))
