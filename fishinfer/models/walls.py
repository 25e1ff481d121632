"""Contact with the wall, the surface and the bottom: a simulation turns the fish there, and a fit
leaves such frames out."""

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array
from fishinfer.models.backend import jax, jnp
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body, State


def _head(rules: Rules, body: Body, seconds: Array = 0.0) -> tuple[Array, Array, Array]:
    """The point that must stay in the water, `seconds` on: `head_length` ahead of the position."""
    speed = jnp.sqrt(body.speed**2 + body.vertical_speed**2)
    time = seconds + rules.parameters.get("head_length", 0.0) / speed
    x, y = body.x + time * body.speed * body.heading_x, body.y + time * body.speed * body.heading_y
    return x, y, body.z + time * body.vertical_speed


def may_touch(rules: Rules, arena: Arena, body: Body, seconds: Array, margin: Array) -> Array:
    """Whether the head will be within `margin` cm of a boundary after `seconds`."""
    x, y, z = _head(rules, body, seconds)
    near = (arena.wall(x, y, z).distance < margin) | (body.speed <= 0)
    if arena.depth is not None:
        near |= (body.vertical_speed != 0) & ((z < margin) | (z > arena.depth - margin))
    return near


def turn_at_wall(rules: Rules, arena: Arena, old: State, new: State, draw: Array) -> State:
    """The rejection rules of Escobedo et al. (2025). `draw` is a standard normal number."""
    if "z" in new._fields and arena.depth is not None:
        head_z = _head(rules, new.body())[2]
        leaving = jnp.where(new.vz < 0, head_z < 0, head_z > arena.depth)
        leaving |= (new.z < 0) | (new.z > arena.depth)
        new = new._replace(
            z=jnp.where(leaving, old.z, new.z), vz=jnp.where(leaving, -new.vz, new.vz)
        )
    if not arena.has_wall:
        return new

    body = new.body()
    before, after = arena.wall(*old.body()[:3]), arena.wall(body.x, body.y, body.z)
    wall = arena.wall(*_head(rules, body)) if "head_length" in rules.parameters else after
    # A fish already heading back in is let go, or the narrow foot of a bowl would trap it.
    outward = wall.normal_x * body.heading_x + wall.normal_y * body.heading_y
    # Over a thin divider, both ends of the step are in the water, and the wall changes sides.
    flipped = before.normal_x * after.normal_x + before.normal_y * after.normal_y < -0.5
    crossed = flipped & (
        (before.distance + after.distance) ** 2 < (new.x - old.x) ** 2 + (new.y - old.y) ** 2
    )
    hit = ((wall.distance < 0) & (outward > 0)) | (after.distance < 0) | crossed
    wall = jax.tree.map(lambda a, b: jnp.where(crossed, a, b), before, wall)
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
