"""The model of Calovi et al. (2018). At a kick the fish turns by

    δφ = wall(r_w) · wall_angle(θ_w)
       + attraction(d) · attraction_view(ψ) · attraction_heading(Δφ)
       + alignment(d) · alignment_heading(Δφ) · alignment_view(ψ) + noise

The social terms are averaged over the neighbours. A kick's duration and speed depend on nothing,
but a kick that would end too near the wall ahead is drawn again.
"""

from functools import partial

import numpy as np

from fishinfer.core.arenas import Circle
from fishinfer.core.arrays import Array
from fishinfer.models.backend import jax, jnp
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import (
    Decision,
    Form,
    Function,
    Outcomes,
    Values,
    normal_log_density,
    uniform,
    wrapped,
)
from fishinfer.models.curves import Curve, Fourier, Sine, Table
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.shapes import normalised

# Turns that a fit takes for tracking errors or for two kicks seen as one, lest they rule it.
_OUTLIERS = 0.005
_Size = partial(Function, size=0.3, level=0.05, calibrated=4)
_Factor = partial(Function, size=0.5, level=1.0, calibrated=2)


class Published(Form):
    name = "published"
    plans_ahead = True
    # fmt: off
    timing = Decision(parameters=(
        Parameter("kick_interval", 0.48, "s", "median time between kicks", 0.05, 60),
        Parameter("interval_spread", 0.17, "", "logistic scale of its logarithm", 0.01, 1),
    ))
    turning = Decision(
        (
            _Size("wall", "table", "wall_distance", "rad", "wall", "turn away from the wall"),
            _Factor("wall_angle", "sine", "wall_angle", "", "wall", "wall turn by heading"),
            _Size("attraction", "table", "distance", "rad", "attraction", "turn to the neighbour"),
            _Factor("attraction_view", "sine", "viewing_angle", "", "attraction",
                    "attraction by direction"),
            _Factor("attraction_heading", "fourier", "heading_difference", "", "attraction",
                    "attraction by heading difference"),
            _Size("alignment", "table", "distance", "rad", "alignment",
                  "turn to the neighbour's heading"),
            _Factor("alignment_heading", "sine", "heading_difference", "", "alignment",
                    "alignment by heading difference"),
            _Factor("alignment_view", "fourier", "viewing_angle", "", "alignment",
                    "alignment by direction"),
        ),
        (
            Parameter("turn_noise", 0.45, "rad", "size of the random turn in open water", 1e-3, 3),
            Parameter("noise_at_wall", 1 / 3, "", "factor on it at the wall", 0.01, 10),
            Parameter("noise_range", 6, "cm", "distance at which the wall changes it", 0.01, 1e3),
        ),
    )
    strength = Decision(parameters=(
        Parameter("peak_speed", 14, "cm/s", "median speed that a kick gives", 1e-3, 1e4),
        Parameter("peak_speed_spread", 0.3, "", "its standard deviation, as a share", 1e-3, 5),
    ))
    # fmt: on

    def seen(self, cues: Cues) -> Cues:
        return cues

    def log_rate(self, values: Values, cues: Cues) -> Array:
        spread, age = values["interval_spread"], cues.age + 0.01
        overdue = jnp.log(age / values["kick_interval"]) / spread
        return jax.nn.log_sigmoid(overdue) - jnp.log(spread * age)

    def draw_duration(self, values: Values, draw: Array) -> Array:
        """The time to the next kick that `log_rate` implies."""
        share = uniform(draw)
        return values["kick_interval"] * (share / (1 - share)) ** values["interval_spread"]

    def draw_turn(self, values: Values, cues: Cues, choice: Array, error: Array) -> Array:
        mean, spread = _turn(values, cues)
        return mean + spread * error

    def turn_log_likelihood(self, values: Values, cues: Cues, outcomes: Outcomes) -> Array:
        """A normal density, cut to the turns that the wall allowed. Uncut, it would credit the
        wall term with the kicks that were drawn again."""
        mean, spread = _turn(values, cues)
        error, right, left = wrapped(cues.turn - mean), outcomes.room_right, outcomes.room_left
        below = jax.scipy.special.ndtr(jnp.stack([error - right, error + left]) / spread)
        stray = _OUTLIERS / (2 * np.pi)
        density = jnp.exp(normal_log_density(error, spread)) + stray
        return jnp.log(density / (below[1] - below[0] + stray * (right + left)))

    def root_speed(self, values: Values, cues: Cues) -> tuple[Array, Array]:
        root = jnp.sqrt(values["peak_speed"] / values["reference_speed"]) + 0 * cues.speed
        return root, root * values["peak_speed_spread"] / 2


def _turn(v: Values, cues: Cues) -> tuple[Array, Array]:
    """Its mean and standard deviation. The odd functions come without their factor of a sine."""
    wall = v["wall"] * v["wall_angle"] * cues.sin_wall * cues.walled
    attraction = v["attraction"] * v["attraction_view"] * cues.sin_view * v["attraction_heading"]
    alignment = v["alignment"] * v["alignment_heading"] * cues.sin_heading * v["alignment_view"]
    social = v["gain_attraction"] * attraction + v["gain_alignment"] * alignment
    near = jnp.exp(-((cues.wall_distance / v["noise_range"]) ** 2))
    spread = v["turn_noise"] * (1 + (v["noise_at_wall"] - 1) * near)
    return v["gain_wall"] * wall + (cues.weights(jnp.abs(social)) * social).sum(axis=0), spread


PUBLISHED = Published()


def preset() -> Model:
    """Pairs of rummy-nose tetras in the paper's tank of radius 25 cm."""
    x = 0.5 * np.arange(128)
    angular: dict[str, Curve] = {
        "wall_angle": Sine(np.array([1, 0, 0.7])),
        "attraction_view": Sine(np.array([1, -0.33, 0])),
        "attraction_heading": Fourier(np.array([1, -0.48, -0.31])),
        "alignment_heading": Sine(np.array([1, 0, 0.3])),
        "alignment_view": Fourier(np.array([1, 0.6, -0.32])),
    }
    sizes: dict[str, Curve] = {
        "wall": Table(0.15 * np.exp(-((x / 6) ** 2)), 0.5),
        "attraction": Table(0.12 * (x / 3 - 1) / (1 + (x / 20) ** 2), 0.5),
        "alignment": Table(0.09 * (x / 3 + 1) * np.exp(-((x / 20) ** 2)), 0.5),
    }
    functions = normalised(sizes | angular, PUBLISHED.functions) | sizes
    instant = {"burst_time": 0.005, "burst_spread": 0, "wobble": 0, "glide_noise": 0}
    return Model(
        family="burst-coast",
        parameters={"glide_time": 0.8, "wall_margin": 0, **instant},
        functions={function.name: functions[function.name] for function in PUBLISHED.functions},
        arena=Circle(25.0),
        duration=3600.0,
        body_length=3.0,
        provenance={
            "preset": "rummy-nose-kicks",
            "note": "The wall term, the shapes of the social terms and the mean kick of Calovi et "
            "al. (2018). The social terms' strengths and the kicks' spreads are fishinfer's own.",
        },
    )
