"""Which way a fish turns at a kick: it chooses among aims, and follows its choice with an error.

The log odds of an aim, against keeping on, are a sum of functions. On top of that, any aim gains
`attraction(d)` times the cosine of its angle to the neighbour, and `alignment(d)` times the cosine
of its angle to the neighbour's heading. Each has a part that depends on the neighbour's speed.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, once
from fishinfer.models.angles import angle_of
from fishinfer.models.backend import jnp
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import Decision, Function, Values, safe_exp, uniform, wrapped
from fishinfer.models.family import Parameter


class Aim(NamedTuple):
    """Its odds, and the mean and standard deviation of its turn in radians."""

    odds: Array
    turn: Array
    spread: Array


def aims(v: Values, cues: Cues) -> dict[str, Aim]:
    wall, attraction, alignment = (
        v["gain_wall"] * cues.walled,
        v["gain_attraction"] * cues.weight,
        v["gain_alignment"] * cues.weight,
    )
    wall_angle, side = angle_of(cues.cos_wall, cues.sin_wall), jnp.where(cues.sin_wall < 0, -1, 1)
    parallel = np.pi / 2 + v["course_speed"]
    lean = attraction * v["attraction_turn"] * cues.sin_view
    lean += alignment * v["alignment_turn"] * cues.sin_heading
    ahead = v["anticipation"] * cues.neighbour_speed
    to_neighbour = _angle(
        cues.distance * cues.cos_view + ahead * cues.cos_heading,
        cues.distance * cues.sin_view + ahead * cues.sin_heading,
    )
    scale = jnp.exp(v["turn_spread"])
    pull = attraction * (v["attraction"] + v["attraction_speed"])
    match = alignment * (v["alignment"] + v["alignment_speed"])

    def aim(gain: Array, log_odds: Array, turn: Array, spread: str) -> Aim:
        turn = once(turn)
        _, towards, along = cues.after_turning(turn)
        log_odds += pull * towards + match * along
        return Aim(jnp.maximum(gain, 0) * safe_exp(log_odds), turn, scale * v[spread])

    return {
        "keep on": aim(1.0, 0.0, v["persistence"] * cues.last_turn + lean, "keep_spread"),
        "follow the wall closely": aim(
            wall,
            v["follow"] + v["follow_angle"] + v["follow_speed"],
            v["follow_share"] * (side * (parallel + v["course"]) - wall_angle),
            "follow_spread",
        ),
        "follow the wall loosely": aim(
            wall,
            v["loose"] + v["loose_angle"],
            v["loose_share"] * (side * (parallel + v["loose_course"]) - wall_angle) + lean,
            "loose_spread",
        ),
        "reverse along the wall": aim(
            wall,
            v["reverse"] + v["reverse_angle"] + v["reverse_speed"] + v["reverse_run"],
            -side * np.pi / 2 - wall_angle,
            "reverse_spread",
        ),
        "turn to the neighbour": aim(
            attraction,
            v["approach"] + v["approach_view"] + v["approach_speed"],
            v["approach_share"] * to_neighbour,
            "approach_spread",
        ),
        "copy its heading": aim(
            alignment,
            v["copy"] + v["copy_view"] + v["copy_heading"],
            v["copy_share"] * _angle(cues.cos_heading, cues.sin_heading),
            "copy_spread",
        ),
        "turn at random": Aim(safe_exp(v["random"]), 0 * scale, 0 * scale + np.inf),
    }


def draw_turn(values: Values, cues: Cues, choice: Array, error: Array) -> Array:
    *directed, random = aims(values, cues).values()
    left = uniform(choice) * (random.odds + sum(aim.odds for aim in directed)) - random.odds
    turn = 2 * np.pi * uniform(error)
    for aim in directed:
        turn, left = jnp.where(left > 0, aim.turn + aim.spread * error, turn), left - aim.odds
    return turn


def turn_density(values: Values, cues: Cues) -> Array:
    """Of `cues.turn`, per radian. An error may lead either way round the circle."""
    *directed, random = aims(values, cues).values()
    density = random.odds / (2 * np.pi)
    for aim in directed:
        error = jnp.abs(wrapped(cues.turn - aim.turn))
        both = sum(jnp.exp(-((way / aim.spread) ** 2) / 2) for way in (error, 2 * np.pi - error))
        density += aim.odds * both / (np.sqrt(2 * np.pi) * aim.spread)
    return density / (random.odds + sum(aim.odds for aim in directed))


def _angle(x: Array, y: Array) -> Array:
    length = jnp.sqrt(x * x + y * y + 1e-18)
    return angle_of(x / length, y / length)


def _odds(name: str, variable: str, term: str, meaning: str, **prior: float) -> Function:
    basis = "fourier" if variable.endswith(("angle", "difference")) else "table"
    return Function(name, basis, variable, "log odds", term, meaning, **prior)  # type: ignore[arg-type]


def _spread(name: str, default: float, aim: str, *terms: str) -> Parameter:
    return Parameter(f"{name}_spread", default, "rad", f"error of {aim}", 0.01, 2.5, terms)


_Turn = partial(Function, basis="table", unit="rad", size=0.25)
_Share = partial(Parameter, lower=0.05, upper=2)
_WALL, _ATTRACTION, _ALIGNMENT = "wall", "attraction", "alignment"
# fmt: off
TURNING = Decision(
    (
        _odds("attraction", "distance", _ATTRACTION, "preference for turns to the neighbour",
              level=0, calibrated=3),
        _odds("attraction_speed", "neighbour_speed", _ATTRACTION, "the same, by its speed",
              calibrated=1),
        _odds("alignment", "distance", _ALIGNMENT, "preference for turns to its heading",
              level=0, calibrated=2),
        _odds("alignment_speed", "neighbour_speed", _ALIGNMENT, "the same, by its speed",
              calibrated=1),
        _Turn("attraction_turn", variable="distance", term=_ATTRACTION, level=0, calibrated=2,
              meaning="lean to the neighbour, times sin ψ"),
        _Turn("alignment_turn", variable="distance", term=_ALIGNMENT, level=0, calibrated=2,
              meaning="lean to its heading, times sin Δφ"),
        _odds("approach", "distance", _ATTRACTION, "turning to the neighbour",
              level=-2, calibrated=3),
        _odds("approach_view", "viewing_angle", _ATTRACTION, "the same, by direction",
              calibrated=2),
        _odds("approach_speed", "speed", _ATTRACTION, "the same, by speed"),
        _odds("copy", "distance", _ALIGNMENT, "copying its heading", level=-2, calibrated=2),
        _odds("copy_view", "viewing_angle", _ALIGNMENT, "the same, by direction", calibrated=1),
        _odds("copy_heading", "heading_difference", _ALIGNMENT, "the same, by heading difference",
              calibrated=1),
        _odds("follow", "wall_distance", _WALL, "following the wall closely",
              level=-1, calibrated=2),
        _odds("follow_angle", "wall_angle", _WALL, "the same, by heading"),
        _odds("follow_speed", "speed", _WALL, "the same, by speed"),
        _odds("loose", "wall_distance", _WALL, "following the wall loosely", level=0, calibrated=2),
        _odds("loose_angle", "wall_angle", _WALL, "the same, by heading", calibrated=1),
        _odds("reverse", "wall_distance", _WALL, "reversing along the wall",
              level=-3, calibrated=1),
        _odds("reverse_angle", "wall_angle", _WALL, "the same, by heading"),
        _odds("reverse_speed", "speed", _WALL, "the same, by speed"),
        _odds("reverse_run", "run_time", _WALL, "the same, by the run so far", calibrated=1),
        _Turn("course", variable="wall_distance", term=_WALL, level=0, calibrated=3,
              meaning="angle off the wall, following closely"),
        _Turn("loose_course", variable="wall_distance", term=_WALL, level=0, calibrated=4,
              meaning="angle off the wall, following loosely"),
        _Turn("course_speed", variable="speed", term=_WALL, calibrated=2,
              meaning="both angles, by speed"),
        _odds("random", "speed", "", "turning at random", level=-1.5, calibrated=2),
        Function("turn_spread", "table", "speed", "log factor", "", "error of any aim", size=0.4),
    ),
    (
        Parameter("persistence", 0.3, "", "share of the last turn that keeping on repeats", -1, 1),
        Parameter("anticipation", 0.3, "s", "how far ahead of the neighbour a fish aims", -1, 2,
                  (_ATTRACTION,)),
        _Share("follow_share", 1, "", "share of the turn made, following closely", terms=(_WALL,)),
        _Share("loose_share", 0.7, "", "share of the turn made, following loosely", terms=(_WALL,)),
        _Share("approach_share", 0.8, "", "share of the turn to the neighbour that is made",
               terms=(_ATTRACTION,)),
        _Share("copy_share", 0.8, "", "share of the turn to its heading that is made",
               terms=(_ALIGNMENT,)),
        _spread("keep", 0.45, "keeping on"),
        _spread("follow", 0.1, "following the wall closely", _WALL),
        _spread("loose", 0.25, "following the wall loosely", _WALL),
        _spread("reverse", 0.35, "reversing along the wall", _WALL),
        _spread("approach", 0.3, "turning to the neighbour", _ATTRACTION),
        _spread("copy", 0.2, "copying its heading", _ALIGNMENT),
    ),
)
# fmt: on
