"""Giant schools from a limit on how many neighbours a fish attends to (Ito and Uchida 2022).

    τ0 dv/dt = (v0 − |v|) v̂ + mean_L g(r)(v_j − v_i) + mean_L g(r)(v_r r̂_ij − v_i)
               + Λ mean_A (v_a r̂_ji − v_i)

L is the at most `n_u` nearest fish within r_e, and A is every fish from r_e to r_a. g is r_b/r
under r_b, else 1. Λ is `lambda` for a period τ from any moment at which |L| < n_u, and else 0.
Fish in a blind cone, which the paper mentions and leaves out, belong to neither set. The paper's
predator is hypothetical: Λ is the flight from it, and it has no position or equation of its own.
The compiled integrator is in `fishinfer.models.schools.capacity_kernel`.
"""

import math

import numpy as np

from fishinfer.core.arenas import Periodic
from fishinfer.core.arrays import Floats
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.schools import capacity_kernel, capacity_state
from fishinfer.models.schools.family import Block, SchoolFamily, directions, fault_in_run, in_ball
from fishinfer.models.schools.threads import threads_for

_MOST_FISH = 1_000_000
_TERMS = ("orientation", "repulsion", "attraction")
_PARAMETERS = (
    Parameter("n_u", 3.0, "", "the most neighbours attended to", 1, 100),
    Parameter("lambda", 7.0, "", "strength of attraction in a fast start", 0, 1e3),
    Parameter("r_e", 1.0, "length", "range of orientation and repulsion", 1e-3, 1e4),
    Parameter("r_b", 2 / 3, "length", "body length, under which both grow", 0, 1e4),
    Parameter("r_a", 5.0, "length", "range of attraction", 0, 1e4),
    Parameter("v0", 1.0, "length/time", "speed of a lone fish", 0, 1e4),
    Parameter("v_r", 1.0, "length/time", "speed of avoidance", 0, 1e4),
    Parameter("v_a", 5.0, "length/time", "speed of a fast start", 0, 1e4),
    Parameter("tau0", 1.0, "time", "relaxation time", 1e-3, 1e4),
    Parameter("tau", 0.1, "time", "length of a fast start", 0, 1e4),
    Parameter(
        "blind_angle_deg",
        0.0,
        "degrees",
        "full width of the unseen cone behind",
        0,
        360,
        fitted=False,
        required=False,
    ),
    Parameter("time_step", 0.005, "time", "Runge–Kutta step", 1e-6, 10, fitted=False),
    Parameter("start_density", 2.0, "1/r_e³", "fish in the first ball", 1e-4, 100, fitted=False),
)


def _start(model: Model, random: np.random.Generator) -> Floats:
    heading: Floats
    if model.options["start"] == "ball":
        position, heading = in_ball(random, model.fish, _ball_radius(model)), np.eye(3, 1)
    else:
        position = _side(model) * (random.random((3, model.fish)) - 0.5)
        heading = directions(random, model.fish)
    return _placed(position, heading * Block(0, np.empty(0), 0.0, random).values(model, "v0"))


def _placed(position: Floats, velocity: Floats) -> Floats:
    state = np.zeros((capacity_state.ID + 1, position.shape[1]))
    state[:3], state[3:6], state[capacity_state.ID] = (
        position,
        velocity,
        np.arange(position.shape[1]),
    )
    return state


def _advance(model: Model, state: Floats, block: Block) -> Floats:
    state[capacity_state.V0] = block.values(model, "v0")
    state[capacity_state.LAMBDA] = block.values(model, "lambda") * model.gains["attraction"]
    if side := _side(model):
        _keep_whole(state[:3], side)
    with threads_for(model.fish) as threads:
        return capacity_kernel.swim(
            state, rules_of(model, block), block.steps, block.times, threads
        )


def rules_of(model: Model, block: Block) -> capacity_state.Rules:
    step, blind = float(model.parameters["time_step"]), block.value(model, "blind_angle_deg")
    return capacity_state.Rules(
        n_u=round(block.value(model, "n_u")),
        r_e=block.value(model, "r_e"),
        r_b=block.value(model, "r_b"),
        r_a=block.value(model, "r_a"),
        v_r=block.value(model, "v_r"),
        v_a=block.value(model, "v_a"),
        tau0=block.value(model, "tau0"),
        burst_steps=max(round(block.value(model, "tau") / step), 1),
        time_step=step,
        orientation=float(model.gains["orientation"]),
        repulsion=float(model.gains["repulsion"]),
        side=_side(model),
        cos_view=-math.cos(math.radians(blind / 2)) if blind else -2.0,
    )


def _keep_whole(positions: Floats, side: float) -> None:
    """Move each fish to its image nearest the school, so that no face of the box cuts a school."""
    mean = positions.mean(axis=1, keepdims=True)
    turns = np.exp(2j * np.pi * (positions - mean) / side).mean(axis=1, keepdims=True)
    # Scattered fish have no centre, and are left around their mean.
    centre = mean + np.where(abs(turns) > 0.2, np.angle(turns), 0.0) * side / (2 * np.pi)
    positions -= side * np.rint((positions - centre) / side)


def _side(model: Model) -> float:
    return float(model.arena.period or 0)


def _ball_radius(model: Model) -> float:
    volume = model.fish / model.parameters["start_density"]
    return model.parameters["r_e"] * (3 * volume / (4 * math.pi)) ** (1 / 3)


def _block_steps(model: Model) -> int:
    """Each block lists all neighbours afresh, but an interrupt has to wait for its end."""
    return 20 if model.ramps or model.fish > 150_000 else 200


class _Capacity(SchoolFamily):
    def fault_in(self, model: Model) -> str | None:
        return (
            fault_in_run(model, _MOST_FISH, ("v0", "lambda"))
            or _fault_in_values(model)
            or _fault_in_box(model)
        )


def _all_values(model: Model, name: str) -> tuple[float, ...]:
    return model.individual.get(name) or model.ramps.get(name) or (model.parameters[name],)


def _fault_in_values(model: Model) -> str | None:
    if any(value % 1 for value in _all_values(model, "n_u")):
        return "n_u counts fish; give a whole number"
    if min(model.gains.values()) < 0:
        return "a negative gain makes speeds grow without end; give 0 or more"
    gains, strongest = model.gains, max(_all_values(model, "lambda"))
    # The fastest relaxation: a pair's velocities, in contact, during a fast start.
    rate = 1 + 4 * gains["orientation"] + 2 * gains["repulsion"] + strongest * gains["attraction"]
    longest = min(_all_values(model, "tau0")) / rate
    if model.parameters["time_step"] > longest:
        return f"its steps would be too coarse; set time_step under {longest:.2g}"
    return None


def _fault_in_box(model: Model) -> str | None:
    side, random = _side(model), model.options["start"] == "random"
    if not side and (model.arena.has_wall or model.arena.depth is not None):
        return f"it has no rule for the arena {model.arena.label}; use periodic:L or open"
    if not side:
        return "a random start fills a box; use the arena periodic:L" if random else None
    ranges = (*_all_values(model, "r_a"), *_all_values(model, "r_e"))
    least = 2 * max(*ranges, 0 if random else _ball_radius(model))
    if side < least:
        return f"the box is too small; use the arena periodic:{math.ceil(least)} or larger"
    return None


def _preset(fish: int, n_u: float, strength: float) -> Model:
    return Model(
        family="capacity",
        parameters={"n_u": n_u, "lambda": strength},
        arena=Periodic(120.0),
        dimensions=3,
        fish=fish,
        duration=1500.0,
        fps=1.0,
        body_length=2 / 3,
        provenance={
            "source": "Ito and Uchida 2022: the parameters of figure 1, and the start of figure 2"
        },
    )


FAMILY = _Capacity(
    name="capacity",
    reference="Ito and Uchida 2022",
    parameters=_PARAMETERS,
    options={"start": ("ball", "random")},
    terms=_TERMS,
    social_terms=_TERMS,
    presets={
        "giant-torus": lambda: _preset(3000, 3.0, 7.0),
        "giant-ring": lambda: _preset(3000, 3.0, 4.5),
        "giant-ball": lambda: _preset(10_000, 1.0, 11.0),
    },
    start=_start,
    placed=_placed,
    advance=_advance,
    block_steps=_block_steps,
    timing=lambda model: (0.5 * model.parameters["tau0"], 10 * model.parameters["tau0"]),
    counts=("n_u",),
)
