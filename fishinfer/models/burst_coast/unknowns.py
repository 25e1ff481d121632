"""The numbers that a fit estimates for one parameter or one function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import Function
from fishinfer.models.curves import Curve, Fourier, Sine, Spline, Table
from fishinfer.models.family import Parameter

_POINTS = 129  # of a stored table
_SPLINES, _AGE_SPLINES, _MODES = 7, 10, 5
# How much the knots crowd towards zero; distances and times change fastest there.
_CROWDING = {"speed": 3, "neighbour_speed": 3, "turn": 3, "recent_speed": 1, "run_time": 10}
_PLAUSIBLE = 0.5  # of a function's size: the unit of a change by calibration
_LARGEST = {"log rate": 0.6, "√ relative speed": 0.15}


@dataclass(frozen=True, eq=False)
class Unknown(ABC):
    """Numbers that a priori are normal, about `start` and with the precision `penalty`."""

    name: str
    start: Floats
    penalty: Floats

    @abstractmethod
    def basis(self, cues: Cues) -> Floats:
        """(numbers, ..., rows), in float32 to save memory."""

    @abstractmethod
    def stored(self, numbers: Floats) -> Curve | float:
        """What a model holds."""

    def value(self, numbers: Floats, basis: Floats) -> Floats:
        """(..., rows) what the equations see."""
        return np.tensordot(numbers, basis, 1)

    def scores(self, numbers: Floats, basis: Floats, slope: Floats) -> Floats:
        """(numbers, rows), given the derivative of the log likelihood by the `value`."""
        scores = basis * slope.astype(np.float32)
        return scores if scores.ndim == 2 else scores.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Number(Unknown):
    """A parameter, kept in its range by a logistic curve; of its logarithm if it is positive."""

    parameter: Parameter

    @classmethod
    def of(cls, parameter: Parameter) -> Number:
        limits = (parameter.lower, parameter.default, parameter.upper)
        lower, start, upper = np.log(limits) if parameter.lower > 0 else limits
        logit = np.log((start - lower) / (upper - start))
        return cls(parameter.name, np.array([logit]), np.eye(1), parameter)

    def basis(self, cues: Cues) -> Floats:
        return np.ones((1, len(cues.speed)), np.float32)

    def stored(self, numbers: Floats) -> float:
        lower, upper = self.parameter.lower, self.parameter.upper
        share = (1 + np.tanh(numbers[0] / 2)) / 2
        value = lower * (upper / lower) ** share if lower > 0 else lower + share * (upper - lower)
        return float(min(max(value, lower), upper))

    def value(self, numbers: Floats, basis: Floats) -> Floats:
        return np.full(basis.shape[1:], self.stored(numbers))

    def scores(self, numbers: Floats, basis: Floats, slope: Floats) -> Floats:
        rise = (self.stored(numbers + 1e-5) - self.stored(numbers - 1e-5)) / 2e-5
        return super().scores(numbers, basis, rise * slope)


@dataclass(frozen=True, eq=False)
class Series(Unknown):
    """A function of an angle: a constant, and cosines less their `means` over the data."""

    function: Function
    means: Floats

    @classmethod
    def of(cls, function: Function, seen: Floats) -> Series:
        penalty = np.diag((np.arange(1, _MODES + 1) / function.size) ** 2)
        means = _cosines(seen).mean(axis=1) if function.level is None else np.zeros(_MODES)
        return cls(function.name, np.zeros(_MODES), penalty, function, means)

    def basis(self, cues: Cues) -> Floats:
        cosines = _cosines(cues.variable(self.function.variable))
        return (cosines.T - self.means).T.astype(np.float32, order="C")

    def value(self, numbers: Floats, basis: Floats) -> Floats:
        return (self.function.level or 0.0) + super().value(numbers, basis)

    def stored(self, numbers: Floats) -> Curve:
        constant = (self.function.level or 0.0) - numbers @ self.means
        return (Sine if self.function.basis == "sine" else Fourier)(np.r_[constant, numbers])


@dataclass(frozen=True, eq=False)
class Smooth(Unknown):
    """A function of a distance, a time or a speed: B-splines, centred if it has no level.

    They are fitted as they will be stored, `tabulated` (points, splines) from 0 to `reach`.
    """

    function: Function
    reach: float
    tabulated: Floats

    @classmethod
    def of(cls, function: Function, seen: Floats) -> Smooth:
        count = _AGE_SPLINES if function.name == "rate" else _SPLINES
        reach = max(float(np.quantile(seen, 0.995)), 1e-3)
        spline = Spline(np.zeros(count), reach, _CROWDING.get(function.variable, 30.0))
        centred, bends = function.level is None, np.diff(np.eye(count), 2, axis=0)
        means = spline.splines(seen).mean(axis=1) * centred
        penalty = (
            3 * bends.T @ bends + (0.3 if centred else 0.1) * np.eye(count)
        ) / function.size**2
        tabulated = spline.splines(np.linspace(0, reach, _POINTS)).T - means
        start = np.full(count, function.level or 0.0, float)
        return cls(function.name, start, penalty, function, reach, tabulated)

    def basis(self, cues: Cues) -> Floats:
        x, grid = cues.variable(self.function.variable), np.linspace(0, self.reach, _POINTS)
        return np.array([np.interp(x, grid, each) for each in self.tabulated.T], np.float32)

    def stored(self, numbers: Floats) -> Curve:
        return Table(self.tabulated @ numbers, self.reach / (_POINTS - 1))


def unknown_function(function: Function, cues: Cues) -> Unknown:
    seen = seen_values(function, cues)
    return (Smooth if function.basis == "table" else Series).of(function, seen)


def absent(function: Function) -> Curve:
    """A function of a term that is switched off, in the shape of a fitted one."""
    if function.basis == "table":
        return Table(np.zeros(_POINTS), 0.5)
    series = np.r_[function.level or 0.0, np.zeros(_MODES)]
    return (Sine if function.basis == "sine" else Fourier)(series)


def seen_values(function: Function, cues: Cues) -> Floats:
    """The values of its variable in the rows where its term is at work; of an angle, the cosine."""
    values = cues.variable(function.variable)
    if not function.term:
        return values
    at_work = cues.walled if function.term == "wall" else cues.weight
    return values[np.broadcast_to(at_work > 0, values.shape)]


def _cosines(cosine: Floats) -> Floats:
    return np.moveaxis(np.polynomial.chebyshev.chebvander(cosine, _MODES)[..., 1:], -1, 0)


def smooth_changes(function: Function, curve: Curve, cues: Cues) -> Floats:
    """(changes, coefficients): what calibration may add to a function, each of a plausible size.

    They are broad bumps that add up to a constant, or the first cosines of an angle.
    """
    count, size = (
        function.calibrated,
        _PLAUSIBLE * min(function.size, _LARGEST.get(function.unit, 1)),
    )
    if not isinstance(curve, Table):
        changes = np.eye(len(curve.coefficients))[1 : count + 1]
        changes[:, 0] = -_cosines(seen_values(function, cues)).mean(axis=1)[: len(changes)]
        return size * changes
    place = np.sqrt(np.linspace(0, 1, len(curve.coefficients)))
    if count == 1:  # of a centred function, a constant would repeat another's change
        return size * (np.ones_like(place) if function.level is not None else 2 * place - 1)[None]
    bumps = np.exp(-(((count - 0.2) * place - 0.4 - np.arange(count)[:, None]) ** 2))
    return size * bumps / (bumps.sum(axis=0) + 1e-30)
