"""A kick is three decisions: when, which way and how hard. A form gives the equations of each."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from fishinfer.core.arrays import Array, namespace, once
from fishinfer.models.backend import jax, jnp
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.curves import Fourier
from fishinfer.models.family import Parameter
from fishinfer.models.rules import Rules
from fishinfer.models.shapes import Shape

# Parameters, and functions at their variable, by name; and each term's gain as "gain_wall".
Values: TypeAlias = Mapping[str, Array]
_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Function(Shape):
    """A function, with what a fit expects of it before seeing data.

    Attributes:
        size: how far it plausibly varies, in its unit.
        level: the value that a fit starts from. None holds its mean over the data at zero, so that
            it only changes a sum, and removing its term leaves the mean of that sum as it was.
        calibrated: how many smooth changes calibration may make to it.
    """

    size: float = 1.0
    level: float | None = None
    calibrated: int = 0


class Decision(NamedTuple):
    """What a fit estimates for one of the three decisions."""

    functions: tuple[Function, ...] = ()
    parameters: tuple[Parameter, ...] = ()


class Outcomes(NamedTuple):
    """What real fish did.

    Attributes:
        kicked: 1 or 0, for a frame that lasts `dt` s.
        new_speed: the speed that a kick aimed for, in cm/s.
        room_right, room_left: by how much more a kick could have turned and still been counted.
    """

    kicked: Array
    dt: Array
    new_speed: Array
    room_right: Array
    room_left: Array


class Form(ABC):
    """The equations, in JAX. Fits, simulations and forecasts all run these."""

    name: ClassVar[str]
    timing: ClassVar[Decision]
    turning: ClassVar[Decision]
    strength: ClassVar[Decision]
    plans_ahead: ClassVar[bool]  # whether a kick's duration is drawn at its start

    @abstractmethod
    def seen(self, cues: Cues) -> Cues:
        """The neighbours as this form takes them."""

    @abstractmethod
    def log_rate(self, values: Values, cues: Cues) -> Array:
        """The logarithm of the chance of kicking, per second."""

    @abstractmethod
    def draw_turn(self, values: Values, cues: Cues, choice: Array, error: Array) -> Array:
        """A turn in radians, from two standard normal numbers."""

    @abstractmethod
    def turn_log_likelihood(self, values: Values, cues: Cues, outcomes: Outcomes) -> Array:
        """Of `cues.turn`."""

    @abstractmethod
    def root_speed(self, values: Values, cues: Cues) -> tuple[Array, Array]:
        """The mean and the standard deviation of √(new speed / reference_speed), given the turn."""

    def aim_shares(self, values: Values, cues: Cues) -> dict[str, Array]:
        """The chance of each aim, if the form has any."""
        return {}

    @property
    def decisions(self) -> tuple[Decision, Decision, Decision]:
        return self.timing, self.turning, self.strength

    @property
    def functions(self) -> tuple[Function, ...]:
        return tuple(function for decision in self.decisions for function in decision.functions)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for decision in self.decisions for parameter in decision.parameters)

    def timing_log_likelihood(self, values: Values, cues: Cues, outcomes: Outcomes) -> Array:
        expected = safe_exp(self.log_rate(values, cues)) * outcomes.dt
        return jnp.where(outcomes.kicked > 0, jnp.log(-jnp.expm1(-expected)), -expected)

    def strength_log_likelihood(self, values: Values, cues: Cues, outcomes: Outcomes) -> Array:
        mean, spread = self.root_speed(values, cues)
        root = jnp.sqrt(outcomes.new_speed / values["reference_speed"])
        return normal_log_density(root - mean, spread)

    def rate(self, rules: Rules, cues: Cues) -> Array:
        """Kicks per second."""
        return safe_exp(self.log_rate(values_of(rules, self.timing, cues), cues))

    def draw_kick(self, rules: Rules, cues: Cues, draws: Array) -> tuple[Array, Array]:
        """A turn and a new speed, from three standard normal numbers."""
        turn = self.draw_turn(values_of(rules, self.turning, cues), cues, draws[0], draws[1])
        turned = cues._replace(turn=once(wrapped(turn)))
        mean, spread = self.root_speed(values_of(rules, self.strength, turned), turned)
        return turned.turn, once(rules.reference_speed * (mean + spread * draws[2]) ** 2)


def constants_of(rules: Rules) -> dict[str, Array]:
    return rules.parameters | {f"gain_{term}": gain for term, gain in rules.gain.items()}


def values_of(rules: Rules, decision: Decision, cues: Cues) -> Values:
    values = constants_of(rules)
    for function in decision.functions:
        curve, x = rules.functions[function.name], cues.variable(function.variable)
        values[function.name] = once(curve.of_cosine(x) if isinstance(curve, Fourier) else curve(x))
    return values


def uniform(draw: Array) -> Array:
    """A number between 0 and 1 from a standard normal one. In float32, erf vectorises."""
    share = (1 + jax.lax.erf((draw / np.sqrt(2)).astype(jnp.float32))) / 2
    return jnp.clip(share.astype(draw.dtype), 1e-7, 1 - 1e-7)


def safe_exp(x: Array) -> Array:
    """Bounded by `where`: under XLA the gradient of a clipped expression can vanish."""
    return jnp.exp(jnp.where(x > 30, 30, jnp.where(x < -30, -30, x)))


def wrapped(angle: Array) -> Array:
    return angle - 2 * np.pi * namespace(angle).round(angle / (2 * np.pi))


def normal_log_density(error: Array, spread: Array) -> Array:
    return -((error / spread) ** 2) / 2 - jnp.log(spread) - _LOG_ROOT_TAU
