"""A family's equations and their derivatives over one step, for many stretches of track at once."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, once
from fishinfer.core.neighbours import Attention
from fishinfer.models.backend import Packing, compiled, flattened, in_one_piece, jax, jnp
from fishinfer.models.rules import Rules
from fishinfer.models.sde.equations import Equations
from fishinfer.models.sde.fitting.derivatives import differentiate, per_point, with_tables
from fishinfer.models.sde.fitting.layout import Structure
from fishinfer.models.senses import Body, Senses, State, sense
from fishinfer.models.walls import may_touch

_STIFF = 3.0  # rate × step beyond which the filter starts again


class Setting(NamedTuple):
    """What stays the same along a stretch.

    `step` and `frame` are in s, and `margin` is how near a wall counts as contact, in cm.
    """

    rules: Rules
    arena: Arena
    attention: Attention
    step: Array
    frame: Array
    margin: Array


class Linearised(NamedTuple):
    """The equations around the middle of a step. The last axis of each array is the stretch.

    Attributes:
        change: (state,) the rate of change that the linearised equations give at the start.
        jacobian: (state, state).
        sensitivity: (forced, unknowns) derivatives of the drift.
        noise: (3, noises, 1 + noise parameters) each noise's rate, its amplitude and its value at
            mid-step, the first two followed by their derivatives.
        second_order: (state,) the part of `change` that comes from not knowing the heading.
        remembering: (memories,) the rate of change of the state's memories.
        heading_variance: the variance of the heading at the start.
        flags: (3,) whether the equations hold, the fish may touch a wall, and the step is too long.
    """

    change: Array
    jacobian: Array
    sensitivity: Array
    noise: Array
    second_order: Array
    remembering: Array
    heading_variance: Array
    flags: Array


def bind(structure: Structure, setting: Setting) -> Callable[..., Linearised]:
    """`linearise` for one setting."""
    numbers = (setting, with_tables(setting.rules))
    return partial(_compiled(structure, Packing.of(numbers)), flattened(numbers))


@cache
def _compiled(structure: Structure, packing: Packing) -> Callable[..., Linearised]:
    def unpacking(numbers: Array, *rest: Array) -> Linearised:
        return linearise(structure, *packing.unflatten(numbers), *rest)

    return compiled(in_one_piece(unpacking))


def linearise(
    structure: Structure,
    setting: Setting,
    quick: Rules,
    mean: Array,
    covariance: Array,
    others: Array,
) -> Linearised:
    """`mean` is (state, stretches); `others` is (7, slots, stretches): motion, and who counts.

    `covariance` leaves out the memories at the end of the state, and so does all but `remembering`.
    """
    family, width, size = structure.family, mean.shape[1], len(covariance)
    covariance = jnp.pad(covariance, [(0, len(mean) - size)] * 2 + [(0, 0)])

    def senses_of(state: State, others: Array = others) -> Senses:
        neighbours = Body.moving(*others[:6])
        return sense(state.body(), neighbours, others[6] > 0, setting.arena, setting.attention)

    start = structure.state(*mean)
    senses = senses_of(start)
    # Components stay apart where they can: XLA does not vectorise what it fuses into a stack.
    half_step = [once(setting.step / 2 * rate) for rate in family.change(quick, start, senses)]
    middle = structure.state(*map(jnp.add, start, half_step))
    drift, rows, sensitivity = differentiate(structure, setting.rules, quick, middle, senses_of)
    relaxation, relaxation_slopes = _relaxation(family, quick, middle)
    late: Array = [once(a - b) for a, b in zip(drift, relaxation, strict=True)]
    entries = jax.tree.leaves(jax.tree.map(jnp.subtract, rows, relaxation_slopes))
    slopes = jnp.concatenate(entries).reshape(len(mean), len(mean), width)

    # The equations turn with the heading, so an uncertain heading shifts their mean. Their values
    # one standard deviation to either side of it give that shift, to second order.
    offset = _heading_spread(_heading_gradient(middle), covariance, slopes * setting.step / 2)
    signs = jnp.array([[1.0], [-1.0]])
    sides = structure.state(*(once(a + signs * b) for a, b in zip(middle, offset, strict=True)))
    both = family.change(quick, sides, senses_of(sides, others[:, :, None]))
    shifts = [once(a[0] + a[1]) / 2 - b for a, b in zip(map(once, both), late, strict=True)]
    late, second_order = jnp.stack(late), jnp.stack(shifts)

    heading = _heading_gradient(start)
    # At a near stop the heading spins faster than any step can follow.
    stiff = jnp.abs(slopes * slopes.swapaxes(0, 1)).max(axis=(0, 1)) * setting.step**2 > _STIFF**2
    within = setting.frame + setting.step / 2
    touching = may_touch(quick, setting.arena, senses.body, within, setting.margin)
    flags = [family.holds(quick, start, senses), touching, stiff]
    return Linearised(
        (late + second_order - _times(slopes[:, :size], half_step[:size]))[:size],
        slopes[:size, :size],
        sensitivity,
        _noise(structure, quick, middle),
        second_order[:size],
        late[size:],
        (heading * _times(covariance, heading)).sum(axis=0),
        jnp.stack([jnp.broadcast_to(flag, width) for flag in flags]),
    )


def _relaxation(family: Equations, rules: Rules, state: State) -> tuple[list[Array], list[State]]:
    """rate · state for every component, and its Jacobian."""

    def component(name: str, state: State) -> Array:
        noise = family.noise(rules, state).get(name)
        return (noise.rate if noise else 0.0) * getattr(state, name)

    slopes = [
        jax.grad(lambda s, name=name: component(name, s).sum())(state) for name in state._fields
    ]
    return [component(name, state) for name in state._fields], slopes


def _noise(structure: Structure, rules: Rules, state: State) -> Array:
    count, zero = len(structure.noise_parameters) - 1, jnp.zeros_like(state.x)
    numbers = per_point(structure, rules, len(zero))

    def part(name: str, which: int, values: list[Array]) -> Array:
        changed = structure.with_numbers([*values, *numbers[count:]], rules)
        return structure.family.noise(changed, state)[name][which] + zero

    def with_slopes(name: str, which: int) -> list[Array]:
        value, back = jax.vjp(partial(part, name, which), numbers[:count])
        return [value, zero, *back(zero + 1)[0]]  # the zero is for the tracking noise

    names = list(structure.family.noise(rules, state))
    return jnp.array(
        [
            [with_slopes(name, 0) for name in names],
            [with_slopes(name, 1) for name in names],
            [[getattr(state, name)] * (count + 2) for name in names],
        ]
    )


def _times(matrix: Array, vector: Array) -> Array:
    return sum(matrix[:, k] * vector[k] for k in range(len(vector)))


def _heading_spread(gradient: Array, covariance: Array, growth: Array) -> Array:
    """The change of state that goes with one standard deviation of the heading, at mid-step."""
    back = gradient + _times(growth.swapaxes(0, 1), gradient)
    shared = _times(covariance, back)
    return (shared + _times(growth, shared)) / jnp.sqrt((back * shared).sum(axis=0) + 1e-12)


def _heading_gradient(state: State) -> Array:
    now = state.body()

    def turn(moved: State) -> Array:
        body = moved.body()
        return (now.heading_x * body.heading_y - now.heading_y * body.heading_x).sum()

    return jnp.stack(jax.grad(turn)(state))
