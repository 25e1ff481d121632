"""The exact step of an Ornstein–Uhlenbeck process, for the families that steer."""

from typing import NamedTuple

from fishinfer.core.arrays import Array, namespace
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Equations
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Senses


class Forecast(NamedTuple):
    """One component a step later. `gain` is its response to the value that it relaxes towards."""

    mean: Array
    deviation: Array
    gain: Array


def forecast(
    family: Equations, name: str, rules: Rules, fish: Steered, senses: Senses, interval: Array
) -> Forecast:
    """`speed` or `turn_rate` after `interval`, with all that drives it held still meanwhile."""
    rate, amplitude = family.noise(rules, fish)[name]
    expm1 = namespace(rate, interval).expm1
    now, gain = getattr(fish, name), -expm1(-rate * interval)
    wanted = getattr(family.drift(rules, fish, senses), name) / rate
    deviation = amplitude * (-expm1(-2 * rate * interval) / (2 * rate)) ** 0.5
    return Forecast(now + gain * (wanted - now), deviation, gain)
