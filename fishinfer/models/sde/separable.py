"""Forces that are products of functions of one variable (Escobedo et al. 2025).

    Att = attraction(d) · attraction_view(ψ) · attraction_heading(Δφ)
    Ali = alignment(d) · alignment_view(ψ) · alignment_heading(Δφ)
    W   = wall(r_w) · wall_angle(θ_w)
    a∥  = −water(v) − adapt(v − v̄) − W cos θ_w + Att cos ψ + η∥
    a⊥  = (W + rotation(r_w) · rotation_angle(θ_w)) sin θ_w + Att sin ψ + Ali sin Δφ + η⊥
    a_z = −vertical_water(v_z) − comfort_depth(z)
          + vertical_attraction(d) · vertical_offset(d_z) · vertical_view(ψ) · vertical_heading(Δφ)
          + η_z

Social terms are averaged over the neighbours. With the optional parameters at zero, this is the
paper's form exactly. The likelihood fits five of them: the three scalings with speed,
`across_memory` and `pursuit`. `wall_calm` and `homing` show over longer times than a filter
follows, and only calibration sets them.

A scaling c multiplies its noise, or the turning forces, by max(1 + c (v/`reference_speed` − 1),
0.05). `pursuit` multiplies Att sin ψ by 1 + `pursuit` (1 + cos ψ)/2. `homing` pulls against the
forward part of the velocity averaged over the last `homing_time`.
"""

from fishinfer.core.arrays import Array, namespace
from fishinfer.models.family import Parameter
from fishinfer.models.rules import Rules
from fishinfer.models.sde import rummy_nose
from fishinfer.models.sde.equations import Noise, Scales
from fishinfer.models.sde.family import SwimmingFamily
from fishinfer.models.sde.states import Diving, Driven
from fishinfer.models.senses import Body, Neighbours, Senses, State
from fishinfer.models.shapes import Shape


def drift(rules: Rules, fish: State, senses: Senses) -> State:
    body, others, gain = senses.body, senses.neighbours, rules.gain
    view, heading = others.cos_viewing_angle, others.cos_heading_difference
    to_wall, facing = senses.wall_distance, senses.cos_wall_angle

    water = gain["water"] * rules.pace * rules.water(body.speed / rules.pace)
    wall = gain["wall"] * rules.wall(to_wall) * rules.wall_angle.of_cosine(facing)
    rotation = gain["rotation"] * rules.rotation(to_wall) * rules.rotation_angle.of_cosine(facing)
    attraction = (
        gain["attraction"]
        * rules.attraction(others.distance / rules.spacing)
        * rules.attraction_view.of_cosine(view)
        * rules.attraction_heading.of_cosine(heading)
    )
    alignment = (
        gain["alignment"]
        * rules.alignment(others.distance)
        * rules.alignment_view.of_cosine(view)
        * rules.alignment_heading.of_cosine(heading)
    )

    pursuit = 1 + rules.pursuit * (1 + view) / 2
    forward = attraction * view
    sideways = (
        pursuit * attraction * others.sin_viewing_angle + alignment * others.sin_heading_difference
    )
    others = others.strongest((forward**2 + sideways**2) ** 0.5)

    adapt = gain["adapt"] * rules.adapt(others.mean(body.speed - others.speed))
    along = -water - adapt - wall * facing + others.mean(forward) + fish.noise_along
    turning = (wall + rotation) * senses.sin_wall_angle + others.mean(sideways)
    calm = 1 - rules.wall_calm / (1 + (to_wall / (2 * rules.head_length + 0.1)) ** 2)
    across = turning * _with_speed(rules, rules.turning_scaling, body.speed)
    across += calm * fish.noise_across

    change = {"x": fish.vx, "y": fish.vy}
    along -= rules.homing * (fish.recent_vx * body.heading_x + fish.recent_vy * body.heading_y)
    change["recent_vx"] = (fish.vx - fish.recent_vx) / rules.homing_time
    change["recent_vy"] = (fish.vy - fish.recent_vy) / rules.homing_time
    if hasattr(fish, "z"):
        change |= {"z": fish.vz, "vz": _vertical(rules, body, others) + fish.noise_z}
    change["vx"] = along * body.heading_x - across * body.heading_y
    change["vy"] = along * body.heading_y + across * body.heading_x
    return type(fish)(*(change.get(name, 0 * along) for name in fish._fields))


def _vertical(rules: Rules, body: Body, others: Neighbours) -> Array:
    gain = rules.gain
    attraction = (
        rules.vertical_attraction(others.distance)
        * rules.vertical_offset(others.depth_offset)
        * rules.vertical_view.of_cosine(others.cos_viewing_angle)
        * rules.vertical_heading.of_cosine(others.cos_heading_difference)
    )
    return (
        -gain["vertical_water"] * rules.vertical_water(body.vertical_speed)
        - gain["comfort_depth"] * rules.comfort_depth(body.z)
        + gain["vertical_attraction"] * others.mean(attraction)
    )


def noise(rules: Rules, fish: State) -> dict[str, Noise]:
    speed = fish.body().speed

    def coloured(sigma: Array, tau: Array) -> Noise:
        return Noise(1 / tau, sigma * (2 / tau) ** 0.5)

    along = rules.sigma_along * _with_speed(rules, rules.along_scaling, speed)
    across = rules.sigma_across * _with_speed(rules, rules.across_scaling, speed)
    tau_across = rules.tau * namespace(rules.across_memory).exp(rules.across_memory)
    flat = {"noise_along": coloured(along, rules.tau), "noise_across": coloured(across, tau_across)}
    if not hasattr(fish, "z"):
        return flat
    return flat | {"noise_z": coloured(rules.sigma_z, rules.tau)}


def _with_speed(rules: Rules, scaling: Array, speed: Array) -> Array:
    """1 at the reference speed: constant if `scaling` is 0, proportional to speed if it is 1."""
    factor = 1 + scaling * (speed / rules.reference_speed - 1)
    return namespace(factor).maximum(factor, 0.05)


def limit(rules: Rules, fish: State) -> State:
    xp = namespace(fish.vx)
    brake = xp.minimum(rules.max_speed / fish.body().speed, 1.0)
    fish = fish._replace(vx=brake * fish.vx, vy=brake * fish.vy)
    if not hasattr(fish, "z"):
        return fish
    return fish._replace(vz=xp.clip(fish.vz, -rules.max_speed, rules.max_speed))


def start(scales: Scales) -> dict[str, float]:
    return {
        "sigma_along": scales.acceleration,
        "sigma_across": scales.acceleration,
        "sigma_z": scales.acceleration,
        "tau": 0.15,
        "reference_speed": scales.speed,
        "max_speed": 2 * scales.speed + 8 * scales.speed_spread,
        "head_length": scales.body_length / 2,
    }


_SCALINGS = ("along_scaling", "across_scaling", "turning_scaling")
_A, _WALL = "cm/s²", ("wall", "rotation")
# fmt: off
_SHAPES = (
    Shape("water", "polynomial", "speed", _A, "water", "slowing towards the preferred speed"),
    Shape("adapt", "polynomial", "speed_difference", _A, "adapt", "slowing to match speeds", True),
    Shape("wall", "table", "wall_distance", _A, "wall", "push away from the wall"),
    Shape("wall_angle", "fourier", "wall_angle", "", "wall", "wall push by heading"),
    Shape("rotation", "table", "wall_distance", _A, "rotation", "extra turn away from the wall"),
    Shape("rotation_angle", "fourier", "wall_angle", "", "rotation", "wall turn by heading"),
    Shape("attraction", "table", "distance", _A, "attraction", "pull towards the neighbour"),
    Shape("attraction_view", "fourier", "viewing_angle", "", "attraction", "pull by direction"),
    Shape("attraction_heading", "fourier", "heading_difference", "", "attraction",
          "pull by heading difference"),
    Shape("alignment", "table", "distance", _A, "alignment", "turn to the neighbour's heading"),
    Shape("alignment_view", "fourier", "viewing_angle", "", "alignment", "alignment by direction"),
    Shape("alignment_heading", "fourier", "heading_difference", "", "alignment",
          "alignment by heading difference"),
    Shape("vertical_water", "polynomial", "vertical_speed", _A, "vertical_water",
          "vertical friction", True, vertical=True),
    Shape("comfort_depth", "polynomial", "depth", _A, "comfort_depth",
          "upward pull to the preferred depth", vertical=True),
    Shape("vertical_attraction", "table", "distance", "1/s²", "vertical_attraction",
          "pull to the neighbour's depth", vertical=True),
    Shape("vertical_offset", "polynomial", "depth_offset", "", "vertical_attraction",
          "vertical pull by depth offset", True, vertical=True),
    Shape("vertical_view", "fourier", "viewing_angle", "", "vertical_attraction",
          "vertical pull by direction", vertical=True),
    Shape("vertical_heading", "fourier", "heading_difference", "", "vertical_attraction",
          "vertical pull by heading difference", vertical=True),
)
_PARAMETERS = (
    Parameter("sigma_along", 3.4, _A, "size of the random acceleration along the heading", 0),
    Parameter("sigma_across", 2.9, _A, "size of the random sideways acceleration", 0),
    Parameter("sigma_z", 2.9, _A, "size of the random vertical acceleration", 0),
    Parameter("tau", 0.25, "s", "memory of the random acceleration", 0.02, 30),
    Parameter("along_scaling", 0, "",
              "growth of the random forward acceleration with speed; 1 is proportional", -1, 1),
    Parameter("across_scaling", 0, "",
              "growth of the random sideways acceleration with speed", -1, 1),
    Parameter("turning_scaling", 0, "", "growth of the turning forces with speed", -1, 1.5),
    Parameter("across_memory", 0, "", "log of the sideways memory over tau", 0, 2),
    Parameter("pursuit", 0, "", "extra turn to a neighbour ahead", -1, 10, ("attraction",)),
    Parameter("wall_calm", 0, "", "fall of the sideways noise at the wall", -3, 0.95, _WALL, False),
    Parameter("homing", 0, "1/s", "pull back to where the fish has been", -1, 20, fitted=False),
    Parameter("homing_time", 2, "s", "memory of where the fish has been", 0.3, 60, fitted=False),
    Parameter("reference_speed", 5, "cm/s", "speed at which scalings are 1", 1e-6, fitted=False),
    Parameter("pace", 1, "", "factor on the preferred speed", 1e-3, fitted=False),
    Parameter("fast_pace", 2.7, "", "factor on `pace` in conditions C2 and C3", 1e-3, fitted=False,
              required=False),
    Parameter("spacing", 1, "", "factor on the distances in `attraction`", 1e-3, fitted=False,
              required=False),
    Parameter("max_speed", 100, "cm/s", "speed that is never exceeded", 1e-6, fitted=False),
    Parameter("head_length", 1.55, "cm", "distance of the head from the position", 0, fitted=False),
)
# fmt: on

FAMILY = SwimmingFamily(
    name="separable",
    reference="Escobedo et al. 2025",
    parameters=_PARAMETERS,
    shapes=_SHAPES,
    terms=tuple(dict.fromkeys(shape.term for shape in _SHAPES)),
    social_terms=("adapt", "attraction", "alignment", "vertical_attraction"),
    wall_terms=_WALL,
    vertical=("sigma_z", "vertical_water", "comfort_depth", "vertical_attraction"),
    optional=(*_SCALINGS, "across_memory", "pursuit"),
    options={"condition": tuple(rummy_nose.CONDITIONS)},
    conditions=rummy_nose.CONDITIONS,
    presets={
        "rummy-nose": rummy_nose.preset,
        "rummy-nose-calibrated": rummy_nose.calibrated_preset,
    },
    states={2: Driven, 3: Diving},
    drift=drift,
    noise=noise,
    limit=limit,
    start=start,
    # A shorter memory looks like white noise in any usual video, and is slow to simulate.
    ranges={"tau": (0.033, 30), **dict.fromkeys(_SCALINGS[:2], (-0.8, 0.8))},
    calibration_steps={
        **dict.fromkeys((*_SCALINGS, "across_memory", "wall_calm"), 0.3),
        **{"pursuit": 0.6, "homing": 1.5, "homing_time": 0.6},
    },
)
