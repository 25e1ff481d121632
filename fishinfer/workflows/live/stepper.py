"""The simulator's step for one fish, compiled so that a call costs little.

All numbers cross into compiled code as one flat vector, which is unpacked inside the loop. XLA then
runs one function on the calling thread. Passing a model's sixty arrays, or unpacking them before
the loop, takes longer than the step itself and wakes other threads.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.model import Model
from fishinfer.models.running import first_state, longest_step
from fishinfer.models.sde.family import SwimmingFamily, rules_of
from fishinfer.models.senses import Body
from fishinfer.models.stepping import Dynamics, Prescribed, advance

_HEADER = 3
_STEPS_PER_CALL = 16
_FEW = 4  # fish; choosing neighbours among so few takes a tenth of the time
_SHORTEST_STEP = 2e-4  # s


class Stepper:
    """One model's numbers, ready to run. Making another with other numbers compiles nothing."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._family = cast(SwimmingFamily, model.definition)
        self._kind = self._family.swimming_state(model.dimensions)
        self._rules = rules_of(model)
        leaves, tree = jax.tree.flatten((self._rules, model.arena.centred()))
        self._numbers = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=float)
        dynamics = Dynamics(self._family, model.neighbourhood)
        self._run = _compiled(dynamics, self._kind, tree, tuple(map(np.shape, leaves)))

        sample = self._kind.from_body(Body(0.0, 0.0, 0.0, 1.0, 0.0, model.body_length or 3.0, 0.0))
        with np.errstate(all="ignore"):
            sample = self._family.limit(self._rules, sample)
            self._longest = longest_step(self._family, self._rules, sample)
            self._draws = _STEPS_PER_CALL * (len(self._family.noise(self._rules, sample)) + 1)
        if not self._longest >= _SHORTEST_STEP:
            raise FishinferError(
                f"These settings need time steps of {self._longest:.2g} s, too short to run live. "
                "Bring them back towards their usual values."
            )

    def start(self, random: np.random.Generator) -> Floats:
        """A state somewhere in the tank, as a vector."""
        state = first_state(replace(self._model, fish=1), [random])
        return np.ravel(self._family.limit(self._rules, state))

    def prepare(self, state: Floats, slots: int) -> None:
        """Compile for a crowd, so that no later call has to."""
        self.swim(state, 0.0, np.ones((slots, 7)), np.random.default_rng(0))

    def body(self, state: Floats) -> Body:
        return self._kind(*state).body()

    def calmed(self, state: Floats) -> Floats:
        """The same place and heading, with the hidden part of the state at rest."""
        return np.array(self._family.limit(self._rules, self._kind.from_body(self.body(state))))

    def swim(
        self, state: Floats, seconds: float, others: Floats, random: np.random.Generator
    ) -> Floats:
        """The state `seconds` later. `others` is `MotionEstimator.estimate` at that time."""
        steps = max(math.ceil(seconds / self._longest - 1e-6), 1)
        if self._model.neighbourhood.kind != "all" and not others[_FEW:, 6].any():
            others = others[:_FEW]
        for left in range(steps, 0, -_STEPS_PER_CALL):
            draws = random.standard_normal(self._draws)
            header = (0, left, seconds / steps)
            inputs = np.concatenate([header, state, self._numbers, draws, others.ravel()])
            state = np.asarray(self._run(inputs))[_HEADER : _HEADER + len(state)].copy()
        return state


@cache
def _compiled(dynamics: Dynamics, kind: Any, tree: Any, shapes: tuple) -> Callable[[Array], Array]:
    """A loop over one vector: steps done and to do, their length, state, model, draws, others."""
    ends = np.cumsum([_HEADER, len(kind._fields), *map(math.prod, shapes)])

    def one_step(inputs: Array) -> Array:
        (done, steps, step), own, *numbers, rest = jnp.split(inputs, ends)
        rules, arena = tree.unflatten(map(jnp.reshape, numbers, shapes))
        state = kind(*own[:, None, None])
        rows = len(dynamics.family.noise(rules, state)) + 1
        draws, others = jnp.split(rest, [_STEPS_PER_CALL * rows])
        draws, others = draws.reshape(-1, rows, 1, 1), others.reshape(-1, 7).T[..., None]
        # As in a simulation, given fish are seen where they are in the middle of the step.
        position = others[:3] - (steps - done - 0.5) * step * others[3:6]
        given = Prescribed(Body.moving(*position, *others[3:6]), others[6] > 0)
        state = advance(dynamics, rules, arena, state, draws[done.astype(int)], step, given)
        changed = jnp.hstack([done + 1, steps, step, *map(jnp.ravel, state)])
        return jax.lax.dynamic_update_slice(inputs, changed, (0,))

    def unfinished(inputs: Array) -> Array:
        return inputs[0] < jnp.minimum(inputs[1], _STEPS_PER_CALL)

    return compiled(partial(jax.lax.while_loop, unfinished, one_step))
