"""Speed and turn rate as coupled Ornstein–Uhlenbeck processes (Zienkiewicz et al. 2018).

    dU  = −theta_u (U − mu_u − U*) dt + sigma_u dW
    dΩ  = −theta_w (Ω − f_W − Ω*) dt + alpha_c exp(−beta_c U) dZ
    f_W = s · alpha_wall · exp(−beta_wall · d_W)
    U*  = mean_j F(d; delta_u, lambda_u) · k_s (d − r_u U/mu_u) cos ψ / theta_u
    Ω*  = mean_j F(d; delta_w, lambda_w) · [k_p (d − r_w) sin ψ / U + k_v sin Δφ / theta_w]
    F(d; δ, λ) = 1 − exp((d − δ)/λ) for d < δ, else 0

The means are over neighbours within the longer of the two ranges (the paper's section S7), unless
`count_distant` is 1. The paper's Eq. 7 has the opposite sign in F's exponent, which would make F
negative.
"""

import numpy as np

from fishinfer.core.arenas import Circle
from fishinfer.core.arrays import Array, namespace
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Noise, Scales
from fishinfer.models.sde.family import SwimmingFamily
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Senses

_SLOWEST = 1e-6  # cm/s


def drift(rules: Rules, fish: Steered, senses: Senses) -> Steered:
    xp, others, gain = namespace(fish.speed, rules.mu_u), senses.neighbours, rules.gain
    distance, speed = others.distance, xp.maximum(fish.speed, _SLOWEST)

    wall = (
        xp.sign(senses.wall_side) * rules.alpha_wall * xp.exp(-rules.beta_wall * senses.wall_ahead)
    )
    spacing = rules.k_s * (distance - rules.r_u * speed / rules.mu_u) * others.cos_viewing_angle
    attraction = rules.k_p * (distance - rules.r_w) * others.sin_viewing_angle / speed
    alignment = rules.k_v * others.sin_heading_difference / rules.theta_w

    speeding = gain["speed_matching"] * _fading(distance, rules.delta_u, rules.lambda_u) * spacing
    turning = _fading(distance, rules.delta_w, rules.lambda_w) * (
        gain["attraction"] * attraction + gain["alignment"] * alignment
    )
    others = others.strongest(xp.hypot(speeding, speed * turning))
    if len(distance) > 1:
        in_range = distance < xp.maximum(rules.delta_u, rules.delta_w)
        others = others.only(in_range | (rules.count_distant > 0))
    return fish.moving(
        speed=rules.theta_u * rules.mu_u + others.mean(speeding),
        turn_rate=rules.theta_w * (gain["wall"] * wall + others.mean(turning)),
    )


def _fading(distance: Array, cutoff: Array, decay: Array) -> Array:
    xp = namespace(distance, cutoff)
    return 1 - xp.exp(xp.minimum(distance - cutoff, 0.0) / decay)


def noise(rules: Rules, fish: Steered) -> dict[str, Noise]:
    turning = rules.alpha_c * namespace(fish.speed, rules.beta_c).exp(-rules.beta_c * fish.speed)
    return {
        "speed": Noise(rules.theta_u, rules.sigma_u),
        "turn_rate": Noise(rules.theta_w, turning),
    }


def limit(rules: Rules, fish: Steered) -> Steered:
    xp = namespace(fish.speed)
    return fish._replace(
        speed=xp.clip(fish.speed, _SLOWEST, rules.max_speed),
        turn_rate=xp.clip(fish.turn_rate, -rules.max_turn_rate, rules.max_turn_rate),
    )


def holds(rules: Rules, fish: Steered, senses: Senses) -> Array:
    """Away from the limits, and from the low speeds at which 1/U magnifies every error."""
    return (
        (fish.speed > 0.3 * rules.mu_u)
        & (fish.speed < 0.95 * rules.max_speed)
        & (abs(fish.turn_rate) < 0.6 * rules.max_turn_rate)
    )


def start(scales: Scales) -> dict[str, float]:
    return {
        "count_distant": 0.0,
        "mu_u": scales.speed,
        "sigma_u": scales.acceleration / 2,
        "theta_u": 0.5,
        "alpha_c": 3 * scales.turn_rate,
        "beta_c": 0.0,
        "theta_w": 3.0,
        "alpha_wall": 0.0,
        "beta_wall": 1 / scales.speed,
        **dict.fromkeys(("k_s", "k_p", "k_v"), 0.0),
        **dict.fromkeys(("r_u", "r_w"), scales.body_length),
        **_reaching(3 * scales.neighbour_distance + 2 * scales.body_length),
        "max_speed": max(10 * scales.body_length, scales.speed + 4 * scales.speed_spread),
    }


def other_starts(scales: Scales) -> list[dict[str, float]]:
    """Shorter ranges. In a loose group, a long one averages the interactions away to nothing."""
    longest, shortest = start(scales)["delta_u"], 5 * scales.body_length
    count = int(np.clip(np.log2(longest / shortest), 0, 3))
    return [_reaching(reach) for reach in np.geomspace(longest, shortest, count + 1)[1:]]


def _reaching(reach: float) -> dict[str, float]:
    return {"delta_u": reach, "delta_w": reach, "lambda_u": reach / 2, "lambda_w": reach / 2}


def _zebrafish() -> Model:
    return Model(
        family="speed-turn",
        parameters={"count_distant": 0.0},
        arena=Circle(45.0),
        neighbourhood=Neighbourhood("voronoi"),
        duration=1200.0,
        body_length=3.0,
        provenance={"preset": "zebrafish", "note": "Parameters of Zienkiewicz et al. (2018)."},
    )


_SPEED, _TURN = ("speed_matching",), ("attraction", "alignment")
FAMILY = SwimmingFamily(
    name="speed-turn",
    reference="Zienkiewicz et al. 2018",
    parameters=(
        Parameter("mu_u", 11.42, "cm/s", "preferred speed", 1e-3),
        Parameter("sigma_u", 2.59, "cm/s^1.5", "size of the speed fluctuations", 0),
        Parameter("theta_u", 0.21, "1/s", "rate of return to the preferred speed", 1e-4, 60),
        Parameter("alpha_c", 11.81, "rad/s^1.5", "size of the turning fluctuations at rest", 0),
        Parameter("beta_c", 0.11, "s/cm", "fall of the turning fluctuations with speed", -0.2, 5),
        Parameter("theta_w", 3.58, "1/s", "rate of return to the wanted turn rate", 1e-3, 60),
        Parameter("alpha_wall", 5, "rad/s", "turn away from the wall", terms=("wall",)),
        Parameter("beta_wall", 0.15, "1/cm", "its fall with distance", 1e-4, terms=("wall",)),
        Parameter("k_s", 4, "1/s²", "speeding towards a neighbour", terms=_SPEED),
        Parameter("k_p", 6, "1/s²", "turning towards a neighbour", terms=("attraction",)),
        Parameter("k_v", 12, "rad/s²", "turning to a neighbour's heading", terms=("alignment",)),
        Parameter("r_u", 3.6, "cm", "preferred distance ahead", 0, terms=_SPEED),
        Parameter("r_w", 1.8, "cm", "preferred distance sideways", 0, terms=("attraction",)),
        Parameter("delta_u", 21, "cm", "range of the speed response", 0, terms=_SPEED),
        Parameter("delta_w", 18, "cm", "range of the turning response", 0, terms=_TURN),
        Parameter("lambda_u", 22.5, "cm", "fading of the speed response", 1e-3, terms=_SPEED),
        Parameter("lambda_w", 6, "cm", "fading of the turning response", 1e-3, terms=_TURN),
        Parameter("max_speed", 30, "cm/s", "speed that is never exceeded", 1e-3, fitted=False),
        Parameter("max_turn_rate", 20, "rad/s", "turn rate never exceeded", 0, fitted=False),
        # Its default is the meaning of a model.json that does not state it.
        Parameter(
            "count_distant",
            1,
            meaning="1 if fish out of range count in the mean over neighbours, else 0",
            lower=0,
            upper=1,
            fitted=False,
            required=False,
        ),
    ),
    terms=("wall", *_SPEED, *_TURN),
    social_terms=(*_SPEED, *_TURN),
    neighbourhood="voronoi",
    presets={"zebrafish": _zebrafish},
    drift=drift,
    noise=noise,
    limit=limit,
    holds=holds,
    start=start,
    other_starts=other_starts,
)
