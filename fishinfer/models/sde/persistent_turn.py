"""A constant speed v and a turn rate that persists (Gautrais et al. 2012).

    dω = −(v/xi)(ω − ω*) dt + v · sigma dW
    ω* = k_wall · s · v/d_W + mean_j (k_p d sin ψ + k_v v sin Δφ)

Lengths are in cm, where the paper has metres.
"""

from dataclasses import replace
from functools import partial

from fishinfer.core.arenas import Circle
from fishinfer.core.arrays import Array, namespace
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Noise, Scales
from fishinfer.models.sde.family import SwimmingFamily
from fishinfer.models.sde.persistent_turn_variants import VARIANTS, Terms, Variant
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Senses

_CLOSEST = 0.5  # cm; keeps 1/d_W finite at the wall


def drift(rules: Rules, fish: Steered, senses: Senses, variant: Variant | None = None) -> Steered:
    xp, others, gain = namespace(fish.speed, rules.xi), senses.neighbours, rules.gain
    speed, ahead = fish.speed, xp.maximum(senses.wall_ahead, _CLOSEST)
    terms = Terms(
        wall=rules.k_wall * xp.sign(senses.wall_side) * speed / ahead,
        attraction=rules.k_p * others.distance * others.sin_viewing_angle,
        alignment=rules.k_v * speed * others.sin_heading_difference,
    )
    terms = variant(rules, senses, terms) if variant else terms
    social = gain["attraction"] * terms.attraction + gain["alignment"] * terms.alignment
    wanted = gain["wall"] * terms.wall + others.strongest(abs(social)).mean(social)
    steadying = rules.speed_return * (rules.speed + rules.speed_shift)
    return fish.moving(speed=steadying, turn_rate=speed / rules.xi * wanted)


def noise(rules: Rules, fish: Steered) -> dict[str, Noise]:
    # A fit follows each fish's speed as an Ornstein–Uhlenbeck process, which lets it differ between
    # fish and wander as real speeds do. In a simulation, `limit` holds it at `speed`.
    return {
        "speed": Noise(rules.speed_return, rules.speed_wander),
        "turn_rate": Noise(fish.speed / rules.xi, fish.speed * rules.sigma),
    }


def limit(rules: Rules, fish: Steered) -> Steered:
    return fish._replace(speed=rules.speed + 0 * fish.speed)


def holds(rules: Rules, fish: Steered, senses: Senses) -> Array:
    """Away from the wall, where 1/d_W changes too much within one frame."""
    return senses.wall_ahead > 0.4 * fish.speed


def start(scales: Scales) -> dict[str, float]:
    memory = 0.15
    return {
        "xi": memory * scales.speed,
        "sigma": scales.turn_rate * (2 / memory) ** 0.5 / scales.speed,
        **dict.fromkeys(("k_wall", "k_p", "k_v"), 0.0),
        "speed": scales.speed,
        "speed_wander": scales.speed_spread + 0.01 * scales.speed,
        "speed_return": 1.0,
    }


def _flagtail() -> Model:
    return Model(
        family="persistent-turn",
        arena=Circle(200.0),
        neighbourhood=Neighbourhood("voronoi"),
        fish=5,
        duration=120.0,
        fps=12.0,
        body_length=17.0,
        provenance={
            "preset": "flagtail",
            "note": "Parameters of Gautrais et al. (2012), at a speed within their range.",
        },
    )


_PUBLISHED = SwimmingFamily(
    name="persistent-turn",
    reference="Gautrais et al. 2012",
    parameters=(
        Parameter("xi", 2.4, "cm", "distance over which a turn persists", 0.05),
        Parameter("sigma", 0.289, "1/(cm s^0.5)", "size of the turning fluctuations", 0),
        Parameter("k_wall", 0.94, "", "turn away from the wall", terms=("wall",)),
        Parameter("k_p", 0.0041, "1/(cm s)", "turn towards a neighbour", terms=("attraction",)),
        Parameter("k_v", 0.027, "1/cm", "turn to a neighbour's heading", terms=("alignment",)),
        Parameter("speed", 40, "cm/s", "the constant speed", 1e-3, fitted=False),
        Parameter("speed_wander", 0, "cm/s^1.5", "wander of the measured speed; not simulated", 0),
        Parameter("speed_return", 0, "1/s", "its rate of return to the mean; not simulated", 0, 60),
        Parameter("speed_shift", 0, "cm/s", "that mean less `speed`; not simulated"),
    ),
    terms=("wall", "attraction", "alignment"),
    social_terms=("attraction", "alignment"),
    unsimulated=("speed_wander", "speed_return", "speed_shift"),
    neighbourhood="voronoi",
    presets={"flagtail": _flagtail},
    drift=drift,
    noise=noise,
    limit=limit,
    holds=holds,
    start=start,
    # A memory of 0.012 s. A shorter one is white noise in any video, and too stiff to follow.
    floors={"xi": 0.08},
)
FAMILY = replace(
    _PUBLISHED,
    variants={
        name: replace(
            _PUBLISHED,
            name=f"{_PUBLISHED.name}:{name}",
            parameters=(*_PUBLISHED.parameters, parameter),
            calibration_steps={} if parameter.default else {parameter.name: 0.3},
            drift=partial(drift, variant=variant),
            presets={},
        )
        for name, (variant, parameter) in VARIANTS.items()
    },
)
