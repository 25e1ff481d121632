"""Runs of a swimming family, many side by side."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.backend import compiled_for_threads, jax, jnp
from fishinfer.models.model import Model
from fishinfer.models.sde.family import Rules, State, SwimmingFamily, rules_of
from fishinfer.models.senses import Body
from fishinfer.models.stepping import Dynamics, Prescribed, advance

WARM_UP = 20.0  # s, simulated and discarded so that runs do not remember their start
_BLOCK = 512  # steps per compiled call: fixed, so that no duration compiles again
_LONGEST_STEP = 1 / 60  # s
# Runs side by side, and the fewest that earn it. Sixteen fill vector registers, and beat twelve.
_WIDTHS = ((32, 48), (16, 17), (4, 6))


def swim(
    model: Model,
    seeds: Sequence[int],
    given: Callable[[Floats], Prescribed] | None = None,
    rules: Rules | None = None,
) -> Iterator[Floats]:
    """Yield the positions of one run per seed, in blocks of (frames, fish, runs, dimensions).

    `given` returns the prescribed fish at an array of times. `rules` replace the model's own, and
    may differ between runs.
    """
    family: Any = model.definition
    dynamics, arena = Dynamics(family, model.neighbourhood), model.arena.centred()
    rules, ramps = _rules_by_fish(model) if rules is None else (rules, {})
    generators = [np.random.default_rng(seed) for seed in seeds]
    state = family.limit(rules, first_state(model, generators))
    at_the_end = _ramped(rules, ramps, 1.0)
    longest = min(longest_step(family, r, family.limit(r, state)) for r in (rules, at_the_end))
    substeps = math.ceil(1 / (model.fps * longest) - 1e-9)
    step = 1 / (model.fps * substeps)
    rows = len(family.noise(rules, state)) + 1

    first, last = -math.ceil(WARM_UP / step), frames_of(model) * substeps
    for begin in range(first, last, _BLOCK):
        index = np.arange(begin, begin + _BLOCK)
        draws = np.stack([g.standard_normal((_BLOCK, rows, model.fish)) for g in generators], -1)
        progress = np.maximum(index / last, 0.0)
        others = given((index + 0.5) * step) if given else None
        state, positions = _compiled_block(dynamics)(
            rules, ramps, arena, state, step, (draws, progress, others)
        )
        yield np.asarray(positions)[(index >= 0) & (index < last) & (index % substeps == 0)]


def runs_per_call(model: Model, runs: int) -> int:
    """Few distinct widths, so that compiled code is reused; two groups or more, for two cores."""
    fits = 4096 // model.fish**2
    return next((width for width, least in _WIDTHS if runs >= least and width <= fits), 1)


def frames_of(model: Model) -> int:
    return max(round(model.duration * model.fps), 1)


def longest_step(family: SwimmingFamily, rules: Rules, state: State) -> float:
    """About half the shortest memory: Heun's method is then exact for what a noise adds up to."""
    fastest = max(float(np.max(noise.rate)) for noise in family.noise(rules, state).values())
    return min(_LONGEST_STEP, 0.55 / max(fastest, 1e-9))


def first_state(model: Model, generators: Sequence[np.random.Generator]) -> State:
    """Each run's fish in a loose group at a random place, heading anywhere: (fish, runs)."""
    family: Any = model.definition
    arena, length = model.arena.centred(), model.body_length or 3.0
    depth = min((arena.depth or 0.0) / 3, 4.0) if model.dimensions == 3 else 0.0
    room = 0.4 * min(float(arena.wall(0.0, 0.0, depth).distance), 1e3) if arena.has_wall else 0.0
    spread = min(length * math.sqrt(model.fish), room or math.inf)
    u = np.stack([g.random((5, model.fish)) for g in generators], axis=-1)
    turn = np.exp(2j * np.pi * u[:3])
    place = spread * np.sqrt(u[3]) * turn[0] + room * np.sqrt(u[4, :1]) * turn[1, :1]
    zero = np.zeros(place.shape)
    body = Body(
        place.real, place.imag, zero + depth, turn[2].real, turn[2].imag, zero + length, zero
    )
    return family.swimming_state(model.dimensions).from_body(body)


def _rules_by_fish(model: Model) -> tuple[Rules, dict[str, Array]]:
    """The rules with each fish's own values, and how much each ramped parameter rises."""
    for name, values in model.individual.items():
        if len(values) != model.fish:
            raise FishinferError(
                f"{name} has {len(values)} values for {model.fish} fish. Give one value, or one "
                "for each fish."
            )
    varying: dict[str, Any] = {name: np.c_[list(v)] for name, v in model.individual.items()}
    first = rules_of(model, varying | {name: ends[0] for name, ends in model.ramps.items()})
    last = rules_of(model, {name: ends[1] for name, ends in model.ramps.items()})
    return first, {name: last.parameters[name] - first.parameters[name] for name in model.ramps}


def _ramped(rules: Rules, ramps: dict[str, Array], progress: Array) -> Rules:
    now = {name: rules.parameters[name] + progress * rise for name, rise in ramps.items()}
    return replace(rules, parameters=rules.parameters | now)


@cache
def _compiled_block(dynamics: Dynamics) -> Callable[..., tuple[State, Array]]:
    return compiled_for_threads(partial(_block, dynamics))


def _block(
    dynamics: Dynamics,
    rules: Rules,
    ramps: dict[str, Array],
    arena: Arena,
    state: State,
    step: Array,
    inputs: tuple[Array, Array, Prescribed | None],
) -> tuple[State, Array]:
    def one(state: State, now: tuple[Array, Array, Prescribed | None]) -> tuple[State, Array]:
        draws, progress, given = now
        position = jnp.stack([getattr(state, axis) for axis in "xyz" if axis in state._fields], -1)
        ramped = _ramped(rules, ramps, progress)
        return advance(dynamics, ramped, arena, state, draws, step, given), position

    return jax.lax.scan(one, state, inputs)
