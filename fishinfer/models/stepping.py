"""One time step of a swimming family, with the rules that keep fish in the water.

States are (fish, runs). Simulation, calibration and the closed loop all take this step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import jax, jnp
from fishinfer.models.sde.family import Rules, State, SwimmingFamily
from fishinfer.models.senses import Body, sense

_FAR_AWAY = 1e5  # cm; where an absent fish is put, so that it is nobody's nearest neighbour


@dataclass(frozen=True)
class Dynamics:
    """What shapes the compiled code. Everything numerical is passed when it is called."""

    family: SwimmingFamily
    neighbourhood: Neighbourhood


class Prescribed(NamedTuple):
    """Fish whose motion is prescribed, (fish, 1 or runs), and whether each is there to be seen."""

    body: Body
    present: Array


def advance(
    dynamics: Dynamics,
    rules: Rules,
    arena: Arena,
    state: State,
    draws: Array,
    step: Array,
    given: Prescribed | None = None,
) -> State:
    """The state `step` seconds later, by the stochastic Heun method.

    `draws` holds standard normal numbers, (noises + 1, fish, runs). The last serves the wall rule.
    """
    family = dynamics.family
    members = _members(dynamics.neighbourhood, state.body(), given)

    def change(state: State) -> State:
        body = state.body()
        others = jax.tree.map(lambda values: _others(values, len(body.x)), _with(body, given))
        senses = sense(body, others, members, arena, dynamics.neighbourhood.blind_angle)
        return family.change(rules, state, senses)

    kicks = {
        name: getattr(state, name) + noise.amplitude * jnp.sqrt(step) * draws[row]
        for row, (name, noise) in enumerate(family.noise(rules, state).items())
    }
    kicked, early = state._replace(**kicks), change(state)
    late = change(family.limit(rules, jax.tree.map(lambda s, a: s + step * a, kicked, early)))
    moved = jax.tree.map(lambda s, a, b: s + step / 2 * (a + b), kicked, early, late)
    return _keep_inside(rules, arena, state, family.limit(rules, moved), draws[-1])


def _with(body: Body, given: Prescribed | None) -> Body:
    if given is None:
        return body
    shape = (len(given.present), *body.x.shape[1:])
    return jax.tree.map(lambda a, b: jnp.vstack([a, jnp.broadcast_to(b, shape)]), body, given.body)


def _other_index(everyone: int, focal: int) -> np.ndarray:
    return (np.arange(1, everyone)[:, None] + np.arange(focal)) % everyone


def _others(values: Array, focal: int) -> Array:
    """(other, focal, runs) from (everyone, runs): for each focal fish, all fish but itself."""
    if len(values) == 2:
        return values[None, ::-1][:, :focal]  # the common case needs no gather
    return values[_other_index(len(values), focal)]


def _members(neighbourhood: Neighbourhood, body: Body, given: Prescribed | None) -> Array:
    focal, everyone = len(body.x), _with(body, given)
    present = jnp.ones((focal, 1), bool)
    if given is not None:
        present = jnp.vstack([jnp.ones((focal, given.present.shape[1]), bool), given.present])
    if neighbourhood.kind == "all" or len(present) <= 2:
        return _others(present, focal)
    away = _FAR_AWAY * (1 + jnp.arange(len(present))[:, None])
    members = neighbourhood.members(jnp.where(present, everyone.x, away), everyone.y) & present
    return members[np.arange(focal), _other_index(len(present), focal)]


def head_of(rules: Rules, body: Body) -> tuple[Array, Array, Array]:
    """The point that must stay in the water: `head_length` ahead, or the position itself."""
    reach = rules.parameters.get("head_length", 0.0) / jnp.sqrt(
        body.speed**2 + body.vertical_speed**2
    )
    ahead = reach * body.speed
    return (
        body.x + ahead * body.heading_x,
        body.y + ahead * body.heading_y,
        body.z + reach * body.vertical_speed,
    )


def _keep_inside(rules: Rules, arena: Arena, old: State, new: State, draw: Array) -> State:
    """The rejection rules of Escobedo et al. (2025), which serve every family."""
    if "z" in new._fields and arena.depth is not None:
        head_z = head_of(rules, new.body())[2]
        leaving = jnp.where(new.vz < 0, head_z < 0, head_z > arena.depth)
        leaving |= (new.z < 0) | (new.z > arena.depth)
        new = new._replace(
            z=jnp.where(leaving, old.z, new.z), vz=jnp.where(leaving, -new.vz, new.vz)
        )
    if not arena.has_wall:
        return new

    body = new.body()
    wall = arena.wall(*head_of(rules, body))
    outward = wall.normal_x * body.heading_x + wall.normal_y * body.heading_y
    # A fish already heading back in is let go, or the narrow foot of a bowl would trap it.
    hit = ((wall.distance < 0) & (outward > 0)) | (arena.wall(body.x, body.y, body.z).distance < 0)
    side = jnp.where(wall.normal_x * body.heading_y < wall.normal_y * body.heading_x, -1.0, 1.0)
    uniform = (1 + jax.lax.erf((draw / np.sqrt(2)).astype(jnp.float32))) / 2
    inward = np.pi / 2 * 0.15 * uniform
    inward = inward - inward**3 / 6  # its sine, to five digits
    along = side * jnp.sqrt(1 - inward**2)
    turned = new.turned(
        -along * wall.normal_y - inward * wall.normal_x,
        along * wall.normal_x - inward * wall.normal_y,
        side,
    )
    turned = turned._replace(**{axis: getattr(old, axis) for axis in "xyz" if axis in new._fields})
    return jax.tree.map(lambda a, b: jnp.where(hit, a, b), turned, new)
