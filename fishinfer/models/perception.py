"""What simulated fish sense of each other and of prescribed fish. Arrays are (fish, runs)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import jax, jnp
from fishinfer.models.senses import Body, Senses, sense

_FAR_AWAY = 1e5  # cm; where an absent fish is put, so that it is nobody's nearest neighbour


class Prescribed(NamedTuple):
    """Fish whose motion is prescribed, (fish, 1 or runs), and whether each is there to be seen."""

    body: Body
    present: Array


PrescribedAt = Callable[[Floats], Prescribed]  # at an array of times, on a new first axis
Perceive = Callable[[Body], Senses]


def perceiver(
    neighbourhood: Neighbourhood, arena: Arena, start: Body, prescribed: Prescribed | None
) -> Perceive:
    """What fish sense at any moment of a step. Who counts is settled at its `start`."""
    members = _members(neighbourhood, start, prescribed)

    def perceive(body: Body) -> Senses:
        others = jax.tree.map(lambda values: _others(values, len(body.x)), _with(body, prescribed))
        return sense(body, others, members, arena, neighbourhood.attention)

    return perceive


def _with(body: Body, prescribed: Prescribed | None) -> Body:
    if prescribed is None:
        return body
    shape = (len(prescribed.present), *body.x.shape[1:])
    return jax.tree.map(
        lambda a, b: jnp.vstack([a, jnp.broadcast_to(b, shape)]), body, prescribed.body
    )


def _other_index(everyone: int, focal: int) -> np.ndarray:
    return (np.arange(1, everyone)[:, None] + np.arange(focal)) % everyone


def _others(values: Array, focal: int) -> Array:
    """(other, focal, runs) from (everyone, runs): for each focal fish, all fish but itself."""
    if len(values) == 2:
        return values[None, ::-1][:, :focal]  # the common case needs no gather
    return values[_other_index(len(values), focal)]


def _members(neighbourhood: Neighbourhood, body: Body, prescribed: Prescribed | None) -> Array:
    focal, everyone = len(body.x), _with(body, prescribed)
    present = jnp.ones((focal, 1), bool)
    if prescribed is not None:
        present = jnp.vstack(
            [jnp.ones((focal, prescribed.present.shape[1]), bool), prescribed.present]
        )
    if neighbourhood.kind in ("all", "influential") or len(present) <= 2:
        return _others(present, focal)
    away = _FAR_AWAY * (1 + jnp.arange(len(present))[:, None])
    members = neighbourhood.members(jnp.where(present, everyone.x, away), everyone.y) & present
    return members[np.arange(focal), _other_index(len(present), focal)]
