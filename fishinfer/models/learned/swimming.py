"""How a learned fish swims: it draws a move, and follows a cubic curve to the end of it.

So its track is smooth, and the same at any frame rate.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.learned import moves, network
from fishinfer.models.learned.adjustments import adjusted, thrust_statistics, turn_statistics
from fishinfer.models.learned.inputs import MEMORIES, Inputs, Memory, Scales, inputs_of
from fishinfer.models.learned.moves import BINS
from fishinfer.models.perception import Perceive
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body, Senses
from fishinfer.models.walls import turn_at_wall

DRAWS = 5  # the side, and the four numbers of a move
_CLEARANCE = 0.01  # body lengths from the wall; tracks hold too few closer ones to learn from


class Moving(NamedTuple):
    """A fish part of the way through a move, in cm and s.

    Attributes:
        rest_x, rest_y, rest_time: what is left of the move.
        end_vx, end_vy: the velocity that it will end with.
        mean_vx, mean_vy: its mean velocity.
        speeds, course_x, course_y: (`MEMORIES`, fish, runs) running means of the speed and the
            velocity, as they will be at its end.
    """

    x: Array
    y: Array
    vx: Array
    vy: Array
    rest_x: Array
    rest_y: Array
    rest_time: Array
    end_vx: Array
    end_vy: Array
    mean_vx: Array
    mean_vy: Array
    speeds: Array
    course_x: Array
    course_y: Array

    @classmethod
    def steady(cls, body: Body) -> "Moving":
        """At the end of a straight move."""
        vx, vy, zero = body.speed * body.heading_x, body.speed * body.heading_y, 0 * body.x
        means = (np.stack([each + zero] * len(MEMORIES)) for each in (body.speed, vx, vy))
        return cls(body.x, body.y, vx, vy, zero, zero, zero, vx, vy, vx, vy, *means)

    def body(self) -> Body:
        return Body.moving(self.x, self.y, 0 * self.x, self.vx, self.vy, 0 * self.x)

    def turned(self, heading_x: Array, heading_y: Array, side: Array) -> "Moving":
        speed = self.body().speed
        vx, vy = speed * heading_x, speed * heading_y
        rest = (vx * self.rest_time, vy * self.rest_time, self.rest_time)
        return Moving(self.x, self.y, vx, vy, *rest, vx, vy, vx, vy, *self[-3:])


def scales_of(weights: Mapping[str, Array]) -> Scales:
    return Scales(*weights["scales"])


def step(rules: Rules, state: Moving, perceive: Perceive, draws: Array, dt: Array) -> Moving:
    """All fish begin their moves together, so most steps do not need the network."""
    ending = state.rest_time.min() < dt * (1 - 1e-6)
    state, dt = jax.lax.cond(
        ending,
        lambda: (_next_move(rules, state, perceive, draws), dt - state.rest_time.min()),
        lambda: (state, dt),
    )
    x, vx = _cubic(state.vx, state.rest_x, state.end_vx, state.rest_time, dt)
    y, vy = _cubic(state.vy, state.rest_y, state.end_vy, state.rest_time, dt)
    rest = (state.rest_x - x, state.rest_y - y, state.rest_time - dt)
    return Moving(state.x + x, state.y + y, vx, vy, *rest, *state[7:])


def keep_inside(rules: Rules, arena: Arena, old: Moving, new: Moving, draw: Array) -> Moving:
    """The fish slides along the wall. The usual rule is left with corners and thin dividers."""
    if not arena.has_wall:
        return new
    clearance = _CLEARANCE * scales_of(rules.weights).length

    def excess(x: Array, y: Array) -> tuple[Array, Array]:
        wall = arena.wall(x, y)
        beyond = jnp.maximum(clearance - wall.distance, 0.0)
        return beyond * wall.normal_x, beyond * wall.normal_y

    now, later = excess(new.x, new.y), excess(new.x + new.rest_x, new.y + new.rest_y)
    slid = new._replace(
        x=new.x - now[0],
        y=new.y - now[1],
        rest_x=new.rest_x + now[0] - later[0],
        rest_y=new.rest_y + now[1] - later[1],
    )
    return turn_at_wall(rules, arena, old, slid, draw)


@compiled
def mean_acceleration(rules: Rules, senses: Senses) -> Array:
    """(2, ...) along and across, in cm/s², of fish that had been swimming straight on."""
    scales, weights, speed = scales_of(rules.weights), _single(rules), senses.body.speed
    inputs = inputs_of(senses, Memory.steady(speed), rules.gain, scales)
    angles, thrusts = moves.centres_of(rules.weights["edges"])[:2]
    turns = _turns(rules, inputs)

    def mean_speed(turn: Array) -> Array:
        logits = network.thrusts(weights, turns.context, jnp.sign(turn), jnp.abs(turn))[0]
        logits = adjusted(logits, thrust_statistics(inputs, thrusts), rules.parameters)
        roots = jnp.sqrt(speed / scales.speed)[..., None] + thrusts
        return scales.speed * (jax.nn.softmax(logits) * roots**2).sum(axis=-1)

    signed = jnp.concatenate([angles, -angles])
    chance, speeds = jax.nn.softmax(turns.logits), jax.vmap(mean_speed, out_axes=-1)(signed)
    along, turn = (chance * speeds).sum(axis=-1) - speed, (chance * signed).sum(axis=-1)
    return jnp.stack([along, speed * turn]) / scales.interval


def _next_move(rules: Rules, state: Moving, perceive: Perceive, draws: Array) -> Moving:
    """The state at the end of one move, with the next before it."""
    scales, x, y = scales_of(rules.weights), state.x + state.rest_x, state.y + state.rest_y
    body = Body.moving(x, y, 0 * x, state.end_vx, state.end_vy, 0 * x)
    heading = body.heading_x + 1j * body.heading_y
    last, course = state.mean_vx + 1j * state.mean_vy, state.course_x + 1j * state.course_y
    past = jnp.concatenate([last[None], course]) * heading.conj()
    memory = Memory(past.real, past.imag, state.speeds)
    move, side = _draw(rules, inputs_of(perceive(body), memory, rules.gain, scales), draws)
    end, mean = moves.decode(body.speed * heading, move, side, scales)
    kept = jnp.exp(-scales.interval / np.array(MEMORIES))[:, None, None]
    rest = (mean.real * scales.interval, mean.imag * scales.interval, 0 * x + scales.interval)
    now = (abs(mean), mean.real, mean.imag)
    means = (kept * old + (1 - kept) * new for old, new in zip(state[-3:], now, strict=True))
    start = (x, y, state.end_vx, state.end_vy)
    return Moving(*start, *rest, end.real, end.imag, mean.real, mean.imag, *means)


def _draw(rules: Rules, inputs: Inputs, draws: Array) -> tuple[list[Array], Array]:
    """A move and its side. A mirror image makes the mirrored move if its first draw is negated."""
    weights, edges = _single(rules), rules.weights["edges"]
    signed = jax.lax.erf((draws / np.sqrt(2)).astype(jnp.float32))
    uniform = (1 + signed[1:]) / 2

    logits, context = _turns(rules, inputs)
    halves = jnp.stack([logits[..., :BINS], logits[..., BINS:]])
    left, right = jax.nn.logsumexp(halves, axis=-1)
    side = jnp.where(signed[0] < jnp.tanh((left - right) / 2), 1.0, -1.0)
    turn = moves.draw(jnp.where(side[..., None] > 0, *halves), edges[0], uniform[0])

    logits, context = network.thrusts(weights, context, side, turn)
    statistics = thrust_statistics(inputs, moves.centres_of(edges)[1])
    thrust = moves.draw(adjusted(logits, statistics, rules.parameters), edges[1], uniform[1])
    offsets = map(moves.draw, network.offsets(weights, context, thrust), edges[2:], uniform[2:])
    return [turn, thrust, *offsets], side


def _turns(rules: Rules, inputs: Inputs) -> network.Turns:
    angles = moves.centres_of(rules.weights["edges"])[0]
    logits, context = network.turns(_single(rules), inputs, angles)
    statistics = turn_statistics(inputs, angles)
    return network.Turns(adjusted(logits, statistics, rules.parameters), context)


def _single(rules: Rules) -> network.Weights:
    return {name: values.astype(jnp.float32) for name, values in rules.weights.items()}


def _cubic(start: Array, way: Array, end: Array, duration: Array, dt: Array) -> tuple[Array, Array]:
    """The way covered and the velocity after `dt`, given the velocities at both ends."""
    duration = duration + 1e-12
    share, mean = dt / duration, way / duration
    second, third = 3 * mean - 2 * start - end, start + end - 2 * mean
    covered = dt * (start + share * (second + share * third))
    return covered, start + share * (2 * second + 3 * share * third)
