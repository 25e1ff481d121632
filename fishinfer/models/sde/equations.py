"""Families in which each fish follows a stochastic differential equation.

Such a family writes its equations once, as `drift` and `noise`:

    d state = (drift − rate · state) dt + amplitude dW

The likelihood, the simulator, calibration and the closed loop all run those two functions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import jax, jnp
from fishinfer.models.model import Model
from fishinfer.models.perception import Perceive
from fishinfer.models.rules import Rules
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Body, Senses, State
from fishinfer.models.tank_family import TankFamily

_LONGEST_STEP = 1 / 60  # s


class Noise(NamedTuple):
    """An Ornstein–Uhlenbeck component of the state.

    Attributes:
        rate: of its relaxation, in 1/s.
        amplitude: the factor on dW, in the component's unit per √s.
    """

    rate: Array
    amplitude: Array


class Scales(NamedTuple):
    """Rough sizes read from the tracks, from which a fit finds its own starting values."""

    speed: float
    speed_spread: float
    acceleration: float
    turn_rate: float
    neighbour_distance: float
    body_length: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Equations(TankFamily):
    """The equations, and their steps. `SwimmingFamily` describes the attributes."""

    drift: Callable[[Rules, State, Senses], State]
    noise: Callable[[Rules, State], Mapping[str, Noise]]
    states: Mapping[int, State] = field(default_factory=lambda: {2: Steered})
    limit: Callable[[Rules, State], State] = lambda rules, state: state
    holds: Callable[[Rules, State, Senses], Array] = lambda rules, state, senses: True
    start: Callable[[Scales], Mapping[str, float]] = lambda scales: {}
    other_starts: Callable[[Scales], Sequence[Mapping[str, float]]] = lambda scales: ()
    floors: Mapping[str, float] = field(default_factory=dict)

    def change(self, rules: Rules, state: State, senses: Senses) -> State:
        """The whole deterministic rate of change of the state."""
        drift, noises = self.drift(rules, state, senses), self.noise(rules, state).items()
        return drift._replace(
            **{name: getattr(drift, name) - n.rate * getattr(state, name) for name, n in noises}
        )

    def initial_state(self, rules: Rules, body: Body, dimensions: int) -> State:
        return self.limit(rules, self.states[dimensions].from_body(body))

    def step(
        self, rules: Rules, state: State, perceive: Perceive, draws: Array, dt: Array
    ) -> State:
        """By the stochastic Heun method."""
        noisy = state._replace(
            **{
                name: getattr(state, name) + noise.amplitude * jnp.sqrt(dt) * draws[row]
                for row, (name, noise) in enumerate(self.noise(rules, state).items())
            }
        )
        early = self.change(rules, state, perceive(state.body()))
        predicted = self.limit(rules, jax.tree.map(lambda s, a: s + dt * a, noisy, early))
        late = self.change(rules, predicted, perceive(predicted.body()))
        return self.limit(
            rules, jax.tree.map(lambda s, a, b: s + dt / 2 * (a + b), noisy, early, late)
        )

    def draw_count(self, rules: Rules, state: State) -> int:
        return len(self.noise(rules, state))

    def longest_step(self, rules: Rules, state: State) -> float:
        """About half the shortest memory: Heun's method is then exact for a noise's sum."""
        fastest = max(float(np.max(noise.rate)) for noise in self.noise(rules, state).values())
        return min(_LONGEST_STEP, 0.55 / max(fastest, 1e-9))

    def term_force(self, term: str, model: Model, senses: Senses) -> Floats:
        rules, state = self.rules(model), self.states[model.dimensions].from_body(senses.body)
        without = replace(rules, gain={**rules.gain, term: 0.0})
        change = np.subtract(self.drift(rules, state, senses), self.drift(without, state, senses))
        rates = {name: noise.rate for name, noise in self.noise(rules, state).items()}
        return np.array(state.force(type(state)(*change), rates))
