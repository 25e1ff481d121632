"""The `burst-coast` family. Which form a model has is told by its functions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.models.burst_coast import swimming
from fishinfer.models.burst_coast.choice import CHOICE
from fishinfer.models.burst_coast.cues import Cues, Memory
from fishinfer.models.burst_coast.estimate import KickEstimate
from fishinfer.models.burst_coast.expectations import term_acceleration
from fishinfer.models.burst_coast.fitting import fit_kicks
from fishinfer.models.burst_coast.form import Form, Function
from fishinfer.models.burst_coast.published import PUBLISHED, preset
from fishinfer.models.burst_coast.swimming import CLEARANCE, COURSE, Kicking
from fishinfer.models.burst_coast.unknowns import smooth_changes
from fishinfer.models.curves import Curve
from fishinfer.models.estimate import FitData, FitOptions
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model
from fishinfer.models.perception import Perceive
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body, Senses
from fishinfer.models.shapes import Shape
from fishinfer.models.tank_family import TankFamily

_CALIBRATED = {
    CHOICE: (
        *("burst_time", "burst_spread", "glide_time", "wobble", "glide_noise", "wall_margin"),
        *("anticipation", "keep_spread", "follow_spread", "loose_spread", "approach_spread"),
        *("persistence", "approach_share", "copy_share"),
    ),
    PUBLISHED: ("burst_time", "glide_time", "clearance", *(p.name for p in PUBLISHED.parameters)),
}


def form_of(functions: Collection[str]) -> Form:
    return PUBLISHED if "wall_angle" in functions else CHOICE


@dataclass(frozen=True, kw_only=True, eq=False)
class BurstCoast(TankFamily):
    def initial_state(self, rules: Rules, body: Body, dimensions: int) -> Kicking:
        return Kicking.gliding(body)

    def step(
        self, rules: Rules, state: Kicking, perceive: Perceive, draws: Array, dt: Array
    ) -> Kicking:
        return swimming.step(form_of(rules.functions), rules, state, perceive, draws, dt)

    def draw_count(self, rules: Rules, state: Kicking) -> int:
        return swimming.draw_count(form_of(rules.functions))

    def longest_step(self, rules: Rules, state: Kicking) -> float:
        return 1 / 24

    def keep_inside(
        self, rules: Rules, arena: Arena, old: Kicking, new: Kicking, draw: Array
    ) -> Kicking:
        return swimming.slide_along_wall(rules, arena, old, new)

    def fit(self, data: FitData, options: FitOptions) -> KickEstimate:
        return fit_kicks(self, data, options)

    def term_force(self, term: str, model: Model, senses: Senses) -> Floats:
        form = form_of(model.functions)
        return term_acceleration(form, self.rules(model), term, _cues(form, senses))

    def shapes_of(self, model: Model) -> tuple[Shape, ...]:
        return form_of(model.functions).functions

    def calibrated(self, model: Model) -> tuple[Parameter, ...]:
        return tuple(p for p in self.parameters if p.name in _CALIBRATED[form_of(model.functions)])

    def modes(self, shape: Shape, model: Model, senses: Senses) -> Floats:
        assert isinstance(shape, Function)
        form, curve = form_of(model.functions), model.functions[shape.name]
        if form is PUBLISHED:
            return super().modes(shape, model, senses)
        return smooth_changes(shape, curve, _cues(form, senses))

    def normalised(
        self, functions: Mapping[str, Curve], shapes: Sequence[Shape]
    ) -> dict[str, Curve]:
        if form_of(functions) is PUBLISHED:
            return super().normalised(functions, shapes)
        return dict(functions)  # they are added, and not multiplied

    def fault_in(self, model: Model) -> str | None:
        form = form_of(model.functions)
        unused = CHOICE.parameters if form is PUBLISHED else (*PUBLISHED.parameters, CLEARANCE)
        varying = {*model.individual, *model.ramps}
        for parameter in unused:
            if model.parameters[parameter.name] != parameter.default or parameter.name in varying:
                return f"{parameter.name} is not part of its form, the {form.name} one"
        return super().fault_in(model)


def _cues(form: Form, senses: Senses) -> Cues:
    """Of fish in the middle of a usual glide."""
    speed = np.asarray(senses.body.speed)
    return form.seen(Cues.of(senses, Memory(0 * speed + 0.4, 0 * speed, speed, 0 * speed + 1.5)))


FAMILY = BurstCoast(
    name="burst-coast",
    reference="Calovi et al. 2018",
    parameters=(*COURSE, *CHOICE.parameters, *PUBLISHED.parameters, CLEARANCE),
    shapes=(*CHOICE.functions, *PUBLISHED.functions),
    terms=("wall", "attraction", "alignment", "adapt"),
    social_terms=("attraction", "alignment", "adapt"),
    calibration_steps={
        "burst_spread": 0.3,
        "wall_margin": 0.2,
        "anticipation": 0.15,
        "persistence": 0.1,
    },
    tolerances={
        "acceleration_along": 0.01,
        "acceleration_across": 0.01,
        "responses": 0.05,
        # Real fish often pace about one part of the tank, and these rules know no places. Held to
        # the usual tolerances, they would imitate that with long spells of slow swimming.
        "displacement": 0.04,
        "heading_autocorrelation": 0.02,
    },
    presets={"rummy-nose-kicks": preset},
)
