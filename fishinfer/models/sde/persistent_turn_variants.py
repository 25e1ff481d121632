"""Forms that Gautrais et al. (2012) tried and rejected, and the saturation that they foresaw.

Each changes one term of the wanted turn rate and adds one parameter. The paper gives the screening
and the saturation only in words, so those two formulas are ours.
"""

from collections.abc import Callable
from typing import NamedTuple

from fishinfer.core.arrays import Array, namespace
from fishinfer.models.family import Parameter
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Senses


class Terms(NamedTuple):
    """The parts of the wanted turn rate, in rad/s. The social ones are for each neighbour."""

    wall: Array
    attraction: Array
    alignment: Array


Variant = Callable[[Rules, Senses, Terms], Terms]


def saturating(rules: Rules, senses: Senses, terms: Terms) -> Terms:
    """k_p d sin ψ / (1 + d/d_sat): attraction levels off beyond d_sat."""
    return terms._replace(
        attraction=terms.attraction / (1 + senses.neighbours.distance / rules.d_sat)
    )


def frontal(rules: Rules, senses: Senses, terms: Terms) -> Terms:
    """k_v v sin Δφ (1 + front_bias cos ψ): less attention to fish behind."""
    factor = 1 + rules.front_bias * senses.neighbours.cos_viewing_angle
    return terms._replace(alignment=factor * terms.alignment)


def nematic(rules: Rules, senses: Senses, terms: Terms) -> Terms:
    """k_v v (sin Δφ + harmonic sin 2Δφ): fish may also stay head to tail."""
    factor = 1 + 2 * rules.harmonic * senses.neighbours.cos_heading_difference
    return terms._replace(alignment=factor * terms.alignment)


def screened(rules: Rules, senses: Senses, terms: Terms) -> Terms:
    """The wall term times 1 − screening · mean max(cos ψ, 0)²: a fish ahead hides the wall."""
    others, xp = senses.neighbours, namespace(senses.neighbours.weight)
    hidden = (others.weight * xp.maximum(others.cos_viewing_angle, 0) ** 2).sum(axis=0)
    hidden /= xp.maximum(others.weight.sum(axis=0), 1)
    return terms._replace(wall=(1 - rules.screening * hidden) * terms.wall)


def exponential_wall(rules: Rules, senses: Senses, terms: Terms) -> Terms:
    """k_wall s v exp(1 − d_W/d_wall)/d_wall, as for single fish (figure S8A). It has the value and
    the slope of the published k_wall s v/d_W at d_wall."""
    xp = namespace(senses.wall_ahead, rules.d_wall)
    nearness = xp.exp(1 - senses.wall_ahead / rules.d_wall) / rules.d_wall
    return terms._replace(
        wall=rules.k_wall * xp.sign(senses.wall_side) * senses.body.speed * nearness
    )


_ATTRACTION, _ALIGNMENT, _WALL = ("attraction",), ("alignment",), ("wall",)
VARIANTS: dict[str, tuple[Variant, Parameter]] = {
    "saturating": (
        saturating,
        Parameter("d_sat", 100, "cm", "distance of half the greatest pull", 0.1, 1e5, _ATTRACTION),
    ),
    "frontal": (
        frontal,
        Parameter("front_bias", 0, "", "extra alignment with a fish ahead", -2, 2, _ALIGNMENT),
    ),
    "nematic": (
        nematic,
        Parameter("harmonic", 0, "", "weight of sin 2Δφ beside sin Δφ", -5, 5, _ALIGNMENT),
    ),
    "screened": (
        screened,
        Parameter("screening", 0, "", "share of the wall hidden by a fish ahead", -2, 1, _WALL),
    ),
    "exponential-wall": (
        exponential_wall,
        Parameter("d_wall", 30, "cm", "decay length of the wall's effect", 0.1, 1e4, _WALL),
    ),
}
