"""The `learned` family."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import jax
from fishinfer.models.estimate import Estimate, FitData, FitOptions
from fishinfer.models.learned import network, swimming
from fishinfer.models.learned.adjustments import CALIBRATION_STEPS, PARAMETERS
from fishinfer.models.learned.inputs import SOCIAL_TERMS, TERMS, Memory, Scales, inputs_of
from fishinfer.models.learned.moves import BINS, PARTS
from fishinfer.models.learned.swimming import Moving
from fishinfer.models.model import Model
from fishinfer.models.perception import Perceive
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body, Senses, sense
from fishinfer.models.tank_family import TankFamily

_CHUNK = 1024  # fish whose accelerations are worked out in one compiled call
_LARGEST_WEIGHT = 1e4


@dataclass(frozen=True, kw_only=True, eq=False)
class Learned(TankFamily):
    def initial_state(self, rules: Rules, body: Body, dimensions: int) -> Moving:
        return Moving.steady(body)

    def step(
        self, rules: Rules, state: Moving, perceive: Perceive, draws: Array, dt: Array
    ) -> Moving:
        return swimming.step(rules, state, perceive, draws, dt)

    def draw_count(self, rules: Rules, state: Moving) -> int:
        return swimming.DRAWS

    def longest_step(self, rules: Rules, state: Moving) -> float:
        """Half a move, so that a prescribed fish is seen close to the moment of a decision."""
        return float(swimming.scales_of(rules.weights).interval) / 2

    def keep_inside(
        self, rules: Rules, arena: Arena, old: Moving, new: Moving, draw: Array
    ) -> Moving:
        return swimming.keep_inside(rules, arena, old, new, draw)

    def fit(self, data: FitData, options: FitOptions) -> Estimate:
        # optax and the tables take a second to load, which a simulation need not wait for.
        from fishinfer.models.learned.estimate import estimate

        return estimate(self.name, data, options)

    def term_force(self, term: str, model: Model, senses: Senses) -> Floats:
        """What the term adds for a fish that had been swimming straight on."""
        with_term, without = self.rules(model), self.rules(model.with_settings({term: 0.0}))
        shape = np.shape(senses.body.speed)
        own = jax.tree.map(lambda v: np.broadcast_to(v, shape).ravel(), senses[:-1])
        others = jax.tree.map(
            lambda v: np.broadcast_to(v, (len(v), *shape)).reshape(len(v), -1), senses.neighbours
        )

        def change(part: Senses) -> Floats:
            both = (swimming.mean_acceleration(rules, part) for rules in (with_term, without))
            return np.subtract(*both).T

        flat = network.in_chunks(change, Senses._make([*own, others]), _CHUNK).T
        return np.pad(flat, [(0, 1), (0, 0)]).reshape(3, *shape)

    def fault_in(self, model: Model) -> str | None:
        weights = model.weights
        for name, shape in _shapes().items():
            if name not in weights or weights[name].shape != shape:
                return f"it lacks the network's array {name!r} of {' × '.join(map(str, shape))}"
            if np.abs(weights[name]).max() > _LARGEST_WEIGHT:
                return f"the network's array {name!r} holds a number over {_LARGEST_WEIGHT:g}"
        if (weights["scales"] <= 0).any() or (np.diff(weights["edges"]) < 0).any():
            return "the network's 'scales' must be positive and its 'edges' rising"
        for term, trained in zip(TERMS, weights["trained"], strict=True):
            if model.gains[term] and not trained:
                return f"its network was trained without {term}, so that gain must be 0"
            if model.gains[term] < 0:
                return f"the gain on {term} is negative, which means nothing to a network"
        return super().fault_in(model)


@cache
def _shapes() -> dict[str, tuple[int, ...]]:
    """Of the arrays that a model holds."""
    one, scales = np.ones(1), Scales(*np.ones(len(Scales._fields)))
    senses = sense(Body(*[one] * 7), Body(*[one[None]] * 7), np.True_, Arena(), 0.0)
    inputs = jax.eval_shape(
        lambda: inputs_of(senses, Memory.steady(one), dict.fromkeys(TERMS, 1.0), scales)
    )
    tables = {"edges": (4, BINS * PARTS + 1), "scales": (len(scales),), "trained": (len(TERMS),)}
    return network.shapes(inputs) | tables


FAMILY = Learned(
    name="learned",
    parameters=PARAMETERS,
    terms=TERMS,
    social_terms=SOCIAL_TERMS,
    calibration_steps=CALIBRATION_STEPS,
)
