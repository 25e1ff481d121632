"""The simulator's step for a few fish, compiled so that a call costs little.

All numbers cross into compiled code as one flat vector, which is unpacked inside the loop. XLA then
runs one function on the calling thread. Passing a model's sixty arrays, or unpacking them before
the loop, takes longer than the step itself and wakes other threads.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import Packing, compiled, flattened, jax, jnp
from fishinfer.models.model import Model
from fishinfer.models.perception import Prescribed
from fishinfer.models.senses import Body, State
from fishinfer.models.tank_family import TankFamily, first_bodies

_HEADER = 3
_STEPS_PER_CALL = 16
_FEW = 4  # fish; choosing neighbours among so few takes a tenth of the time
_SHORTEST_STEP = 2e-4  # s


class Stepper:
    """One model's numbers, ready to run. Making another with other numbers compiles nothing."""

    def __init__(self, family: TankFamily, model: Model) -> None:
        self._family, self._model, self._rules = family, model, family.rules(model)
        with np.errstate(all="ignore"):
            sample = self._at_rest(first_bodies(model, [np.random.default_rng(0)]))
            self._longest = family.longest_step(self._rules, sample)
            rows = family.draw_count(self._rules, sample) + 1
        if not self._longest >= _SHORTEST_STEP:
            raise FishinferError(
                f"These settings need time steps of {self._longest:.2g} s, too short to run live. "
                "Bring them back towards their usual values."
            )
        numbers = (self._rules, model.arena.centred())
        self._numbers, self._draws = flattened(numbers), _STEPS_PER_CALL * rows * model.fish
        self._packing = Packing.of(sample)
        packings, shape = (self._packing, Packing.of(numbers)), (rows, model.fish, 1)
        self._run = _compiled(family, model.neighbourhood, *packings, shape)

    def start(self, random: np.random.Generator) -> Floats:
        """A state somewhere in the tank, as a vector."""
        return flattened(self._at_rest(first_bodies(self._model, [random])))

    def prepare(self, state: Floats, slots: int) -> None:
        """Compile for a crowd, so that no later call has to."""
        self.swim(state, 0.0, np.ones((slots, 7)), np.random.default_rng(0))

    def bodies(self, state: Floats) -> Iterator[Body]:
        """Each with plain numbers, on which NumPy is quicker than on arrays of one."""
        leaves = self._packing.leaves(state)
        for fish in range(self._model.fish):
            yield self._packing.tree.unflatten([leaf[..., fish, 0][()] for leaf in leaves]).body()

    def reset(self, state: Floats) -> Floats:
        """The same place and heading, with the hidden part of the state at rest."""
        return flattened(self._at_rest(self._packing.unflatten(state).body()))

    def swim(
        self, state: Floats, seconds: float, others: Floats, random: np.random.Generator
    ) -> Floats:
        """The state `seconds` later. `others` is `MotionEstimator.estimate` at that time."""
        steps = max(math.ceil(seconds / self._longest - 1e-6), 1)
        if (
            self._model.neighbourhood.kind not in ("all", "influential")
            and not others[_FEW:, 6].any()
        ):
            others = others[:_FEW]
        for left in range(steps, 0, -_STEPS_PER_CALL):
            draws = random.standard_normal(self._draws)
            header = (0, left, seconds / steps)
            inputs = np.concatenate([header, state, self._numbers, draws, others.ravel()])
            state = self._run(inputs)[_HEADER : _HEADER + len(state)].copy()
        return state

    def _at_rest(self, body: Body) -> State:
        return self._family.initial_state(self._rules, body, self._model.dimensions)


@cache
def _compiled(
    family: TankFamily,
    neighbourhood: Neighbourhood,
    own: Packing,
    numbers: Packing,
    shape: tuple[int, ...],
) -> Callable[[Floats], Floats]:
    """A loop over one vector: steps done and to do, their length, state, model, draws, others."""
    ends = np.cumsum([_HEADER, own.size, numbers.size, _STEPS_PER_CALL * math.prod(shape)])

    def one_step(inputs: Array) -> Array:
        (done, steps, dt), state, model, draws, others = jnp.split(inputs, ends)
        draws, others = draws.reshape(-1, *shape), others.reshape(-1, 7).T[..., None]
        # As in a simulation, prescribed fish are seen where they are in the middle of the step.
        position = others[:3] - (steps - done - 0.5) * dt * others[3:6]
        prescribed = Prescribed(Body.moving(*position, *others[3:6]), others[6] > 0)
        (rules, arena), now = numbers.unflatten(model), draws[done.astype(int)]
        state = family.advance(
            neighbourhood, rules, arena, own.unflatten(state), now, dt, prescribed
        )
        changed = jnp.hstack([done + 1, steps, dt, *map(jnp.ravel, jax.tree.leaves(state))])
        return jax.lax.dynamic_update_slice(inputs, changed, (0,))

    def unfinished(inputs: Array) -> Array:
        return inputs[0] < jnp.minimum(inputs[1], _STEPS_PER_CALL)

    return compiled(partial(jax.lax.while_loop, unfinished, one_step))
