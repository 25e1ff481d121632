"""Repulsion, orientation and attraction zones (Couzin et al. 2002, as studied by Trucco 2023).

A fish swims at constant speed in open water. With anyone inside the repulsion radius it wants

    d = −Σ r̂_ij

and otherwise, over the fish in its field of view,

    d = Σ_orientation v̂_j + Σ_attraction r̂_ij

It adds a random error, turns towards d by at most its turn rate, and moves. The compiled rules are
in `fishinfer.models.schools.three_zone_kernel`.
"""

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.schools import three_zone_kernel
from fishinfer.models.schools.family import Block, SchoolFamily, directions, fault_in_run, in_ball

_MOST_FISH = 20_000  # every fish looks at every other
_TERMS = ("repulsion", "orientation", "attraction")
_OWN = (
    Parameter("repulsion_radius", 1.0, "length", "others nearer are avoided", 0, 1e6),
    Parameter("orientation_radius", 3.5, "length", "others nearer are aligned with", 0, 1e6),
    Parameter("attraction_radius", 16.0, "length", "others nearer are approached", 0, 1e6),
    Parameter("field_of_view_deg", 270.0, "degrees", "360 less the blind cone", 0, 360),
    Parameter("turn_rate_deg", 40.0, "degrees/s", "the fastest turn", 0, 1e6),
    Parameter("speed", 3.0, "length/s", "swimming speed", 0, 1e6),
    Parameter("error_deg", 0.0, "degrees", "deviation of the wanted direction", 0, 360),
)
_SHARED = (
    Parameter("time_step", 0.1, "s", "time between decisions", 1e-4, 100, fitted=False),
    Parameter("start_radius", 10.0, "length", "of the ball or cylinder", 1e-3, 1e6, fitted=False),
    Parameter("start_height", 4.0, "length", "of the cylinder", 0, 1e6, fitted=False),
)


def _start(model: Model, random: np.random.Generator) -> Floats:
    fish, radius = model.fish, model.parameters["start_radius"]
    axes = 2 if model.options["space"] == "flat" else 3
    if model.options["start"] == "ball":
        return np.vstack([in_ball(random, fish, radius, axes), directions(random, fish, axes)])
    x, y, level = directions(random, fish, 2)
    if model.options["start"] == "even-cylinder":  # one fish anywhere in each of equal sectors
        angle = 2 * np.pi * (np.arange(fish) + random.random(fish)) / fish
        x, y = np.cos(angle), np.sin(angle)
    z = level if axes == 2 else model.parameters["start_height"] * (random.random(fish) - 0.5)
    return np.array([radius * x, radius * y, z, -y, x, level])


def _placed(position: Floats, velocity: Floats) -> Floats:
    return np.ascontiguousarray(np.vstack([position, velocity / np.linalg.norm(velocity, axis=0)]))


def _advance(model: Model, state: Floats, block: Block) -> Floats:
    # Drawn for a whole block, so that a longer run begins as a shorter one does.
    shape = (_block_steps(model), model.fish)
    order = block.random.permuted(np.broadcast_to(np.arange(model.fish), shape), axis=1)
    error, errors = np.radians(block.values(model, "error_deg")), np.empty((0, 0, 4))
    if error.any():
        errors = block.random.normal(size=(*shape, 4))
        errors[..., 0] *= error
        errors[..., 3] *= model.options["space"] != "flat"
    repulsion, orientation, attraction = (float(model.gains[term]) for term in _TERMS)
    path = three_zone_kernel.swim(
        state,
        _traits(model, block),
        (repulsion, orientation, attraction),
        np.ascontiguousarray(order[: block.steps]),
        errors,
        model.options["update"] == "synchronous",
    )
    before = block.times.astype(int)
    past = (block.times - before)[:, None, None]
    if not past.any():
        return path[before]
    return path[before] * (1 - past) + path[np.minimum(before + 1, block.steps)] * past


def _traits(model: Model, block: Block) -> three_zone_kernel.Traits:
    step, view = model.parameters["time_step"], block.values(model, "field_of_view_deg")
    return three_zone_kernel.Traits(
        repulsion=block.values(model, "repulsion_radius") ** 2,
        orientation=block.values(model, "orientation_radius") ** 2,
        attraction=block.values(model, "attraction_radius") ** 2,
        cos_half_view=np.where(view < 360, np.cos(np.radians(view / 2)), -2.0),
        turn=np.minimum(np.radians(block.values(model, "turn_rate_deg")) * step, np.pi),
        stride=block.values(model, "speed") * step,
    )


def _block_steps(model: Model) -> int:
    return 1 if model.ramps else int(np.clip(2e8 / model.fish**2, 1, 250))


class _ThreeZone(SchoolFamily):
    def fault_in(self, model: Model) -> str | None:
        if model.arena.has_wall or model.arena.period or model.arena.depth is not None:
            return f"it has no rule for the arena {model.arena.label}; use the arena open"
        return fault_in_run(model, _MOST_FISH, tuple(parameter.name for parameter in _OWN))


def _preset(table: int, **parameters: float) -> Model:
    return Model(
        family="three-zone",
        parameters=parameters,
        dimensions=3,
        fish=100,
        duration=250.0,
        fps=10.0,
        body_length=1.0,
        provenance={"source": f"Trucco 2023, table {table}"},
    )


FAMILY = _ThreeZone(
    name="three-zone",
    reference="Couzin et al. 2002; Trucco 2023",
    parameters=_OWN + _SHARED,
    options={
        "update": ("asynchronous", "synchronous"),
        "start": ("ball", "cylinder", "even-cylinder"),
        "space": ("3d", "flat"),
    },
    terms=_TERMS,
    social_terms=_TERMS,
    presets={
        "three-zone-mill": lambda: _preset(1),
        "attraction-mill": lambda: _preset(
            2,
            repulsion_radius=0.0,
            orientation_radius=0.0,
            field_of_view_deg=290.0,
            turn_rate_deg=65.0,
        ),
    },
    start=_start,
    placed=_placed,
    advance=_advance,
    block_steps=_block_steps,
    timing=lambda m: (5 * m.parameters["time_step"], 200 * m.parameters["time_step"]),
)
