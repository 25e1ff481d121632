"""The default form: a fish may kick at any moment, and chooses among aims when it does.

When it kicks, and how hard, are sums of functions of one variable. `aims` has the turn.
"""

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jnp
from fishinfer.models.burst_coast import aims
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import Decision, Form, Function, Outcomes, Values


def _rate(name: str, variable: str, term: str, meaning: str, **prior: float) -> Function:
    return _function(name, variable, "log rate", term, meaning, {"size": 0.6, **prior})


def _strength(name: str, variable: str, term: str, meaning: str, **prior: float) -> Function:
    return _function(name, variable, "√ relative speed", term, meaning, {"size": 0.15, **prior})


def _spread(name: str, variable: str, meaning: str, **prior: float) -> Function:
    return _function(name, variable, "log", "", meaning, {"size": 0.4, **prior})


def _function(
    name: str, variable: str, unit: str, term: str, meaning: str, prior: dict
) -> Function:
    basis = "fourier" if variable.endswith(("angle", "difference")) else "table"
    return Function(name, basis, variable, unit, term, meaning, **prior)


class Choice(Form):
    name = "default"
    plans_ahead = False
    turning = aims.TURNING
    # fmt: off
    timing = Decision((
        _rate("rate", "age", "", "kicks per second", size=4, level=0, calibrated=3),
        _rate("rate_speed", "speed", "", "kicking, by speed", calibrated=3),
        _rate("rate_recent_speed", "recent_speed", "", "kicking, by recent speed", calibrated=1),
        _rate("rate_run", "run_time", "", "kicking, by the run so far", calibrated=2),
        _rate("rate_wall", "wall_distance", "wall", "kicking near the wall", calibrated=2),
        _rate("rate_wall_time", "wall_time", "wall", "kicking before the wall", calibrated=2),
        _rate("rate_distance", "distance", "attraction", "kicking, by distance", calibrated=2),
        _rate("rate_view", "viewing_angle", "attraction", "kicking, by direction", calibrated=2),
        _rate("rate_ahead", "distance", "attraction", "kicking, times cos ψ",
              level=0, calibrated=3),
        _rate("rate_beside", "distance", "attraction", "kicking, times sin² ψ",
              level=0, calibrated=1),
        _rate("rate_aligned", "distance", "alignment", "kicking, times 1 − cos Δφ",
              level=0, calibrated=1),
        _rate("rate_aligned_speed", "neighbour_speed", "alignment", "the same, by its speed"),
        _rate("rate_neighbour_speed", "neighbour_speed", "adapt", "kicking, by its speed",
              calibrated=1),
        _rate("rate_parting", "distance", "adapt", "kicking, times the speed of parting",
              level=0, calibrated=2),
    ))
    strength = Decision((
        _strength("strength", "speed", "", "new speed", size=0.5, level=1.2, calibrated=4),
        _strength("strength_recent_speed", "recent_speed", "", "new speed, by recent speed",
                  calibrated=3),
        _strength("strength_run", "run_time", "", "new speed, by the run so far", calibrated=2),
        _strength("strength_age", "age", "", "new speed, by the glide before"),
        _strength("strength_turn", "turn", "", "new speed, by the turn", calibrated=2),
        _strength("strength_wall", "wall_distance", "wall", "new speed near the wall",
                  calibrated=1),
        _strength("strength_wall_angle", "wall_angle", "wall", "new speed, by old heading"),
        _strength("strength_new_wall_angle", "new_wall_angle", "wall", "new speed, by new heading",
                  calibrated=2),
        _strength("strength_distance", "distance", "attraction", "new speed, by distance",
                  calibrated=2),
        _strength("strength_ahead", "distance", "attraction", "new speed, times cos ψ",
                  level=0, calibrated=3),
        _strength("strength_towards", "distance", "attraction", "new speed, times the new cos ψ",
                  level=0, calibrated=2),
        _strength("strength_view", "viewing_angle", "attraction", "new speed, by old direction"),
        _strength("strength_new_view", "new_viewing_angle", "attraction",
                  "new speed, by new direction", calibrated=2),
        _strength("strength_heading", "heading_difference", "alignment",
                  "new speed, by old heading difference"),
        _strength("strength_new_heading", "new_heading_difference", "alignment",
                  "new speed, by new heading difference", calibrated=1),
        _strength("strength_along", "neighbour_speed", "adapt", "new speed, times the new cos Δφ",
                  level=0, calibrated=2),
        _strength("adapt", "distance", "adapt", "new speed, times the neighbour's lead in speed",
                  level=0, calibrated=2),
        _spread("strength_spread", "speed", "scatter of the new speed", level=-1.6, calibrated=2),
        _spread("strength_spread_turn", "turn", "the same, by the turn"),
    ))
    # fmt: on

    def seen(self, cues: Cues) -> Cues:
        return cues.pooled()

    def log_rate(self, values: Values, cues: Cues) -> Array:
        v = values
        theirs = cues.cos_heading * cues.cos_view + cues.sin_heading * cues.sin_view
        parting = (cues.neighbour_speed * theirs - cues.speed * cues.cos_view) / v[
            "reference_speed"
        ]
        own = v["rate"] + v["rate_speed"] + v["rate_recent_speed"] + v["rate_run"]
        return own + _with_gains(
            v,
            cues,
            wall=v["rate_wall"] + v["rate_wall_time"],
            attraction=v["rate_distance"]
            + v["rate_view"]
            + v["rate_ahead"] * cues.cos_view
            + v["rate_beside"] * cues.sin_view**2,
            alignment=(v["rate_aligned"] + v["rate_aligned_speed"]) * (1 - cues.cos_heading),
            adapt=v["rate_neighbour_speed"] + v["rate_parting"] * _limited(parting),
        )

    def root_speed(self, values: Values, cues: Cues) -> tuple[Array, Array]:
        v = values
        own = v["strength"] + v["strength_recent_speed"] + v["strength_age"] + v["strength_turn"]
        _, towards, along = cues.after_turning(cues.turn)
        mean = (
            own
            + v["strength_run"]
            + _with_gains(
                v,
                cues,
                wall=v["strength_wall"] + v["strength_wall_angle"] + v["strength_new_wall_angle"],
                attraction=v["strength_distance"]
                + v["strength_ahead"] * cues.cos_view
                + v["strength_towards"] * towards
                + v["strength_view"]
                + v["strength_new_view"],
                alignment=v["strength_heading"] + v["strength_new_heading"],
                adapt=v["adapt"]
                * _limited((cues.neighbour_speed - cues.speed) / v["reference_speed"])
                + v["strength_along"] * along,
            )
        )
        return mean, jnp.exp(v["strength_spread"] + v["strength_spread_turn"])

    def draw_turn(self, values: Values, cues: Cues, choice: Array, error: Array) -> Array:
        return aims.draw_turn(values, cues, choice, error)

    def turn_log_likelihood(self, values: Values, cues: Cues, outcomes: Outcomes) -> Array:
        return jnp.log(aims.turn_density(values, cues))

    def aim_shares(self, values: Values, cues: Cues) -> dict[str, Array]:
        odds = {name: aim.odds for name, aim in aims.aims(values, cues).items()}
        return {name: each / sum(odds.values()) for name, each in odds.items()}


def _with_gains(values: Values, cues: Cues, wall: Array, **social: Array) -> Array:
    others = sum(values[f"gain_{term}"] * part for term, part in social.items())
    return values["gain_wall"] * cues.walled * wall + cues.weight * others


def _limited(relative_speed: Array) -> Array:
    """So that no speed can run away, whatever a neighbour or its tracker does."""
    return jnp.clip(relative_speed, -3, 3)


CHOICE = Choice()
