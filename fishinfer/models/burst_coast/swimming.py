"""One time step of kicking and gliding. Arrays are (fish, runs).

A kick sets the velocity u that the fish aims for. Its velocity v approaches u within `burst_time`,
and both decay within `glide_time`. That is solved exactly, so the step's length only limits how
finely kicks are timed.
"""

from typing import NamedTuple

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, once
from fishinfer.models.angles import cos_and_sin
from fishinfer.models.backend import jax, jnp
from fishinfer.models.burst_coast.cues import MEMORY, SHARP_TURN, Cues, Memory
from fishinfer.models.burst_coast.form import Form, uniform
from fishinfer.models.burst_coast.published import PUBLISHED
from fishinfer.models.family import Parameter
from fishinfer.models.perception import Perceive
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body

WOBBLE_TIME = 0.15  # s in which the wobble of a kick dies away
_TRIES = 4  # of a kick that the wall allows, in one step
_WIDENING = 10.0  # 1/s: growth of the random turn while no try succeeds
_NOISES = 5  # draws for the burst's length, the wobble and the glide's noise

# fmt: off
COURSE = (
    Parameter("burst_time", 0.06, "s", "time in which a kick takes effect", 0.002, 2),
    Parameter("burst_spread", 0.4, "", "scatter of its logarithm among kicks", 0, 2, fitted=False),
    Parameter("glide_time", 0.55, "s", "time in which speed decays by a factor e", 0.02, 100),
    Parameter("wobble", 0.1, "", "swaying in a kick, as a share of its change of velocity", 0, 3),
    Parameter("glide_noise", 0.05, "1/√s", "drift of the velocity, as a share of the speed", 0, 2),
    Parameter("wall_margin", 0.2, "cm", "distance at which a fish slides along the wall", 0, 100,
              fitted=False),
    Parameter("reference_speed", 10, "cm/s", "unit of relative speeds", 1e-6, fitted=False),
)
CLEARANCE = Parameter("clearance", 3, "cm", "room that a kick must leave ahead", 0, fitted=False)
# fmt: on


class Kicking(NamedTuple):
    """A fish in cm, s and radians.

    Attributes:
        ux, uy: the velocity aimed for.
        burst_time, wobble: of the current kick; `wobble` is in cm/s.
        duration: of the current kick, in a form that plans it.
    """

    x: Array
    y: Array
    vx: Array
    vy: Array
    ux: Array
    uy: Array
    burst_time: Array
    wobble: Array
    duration: Array
    age: Array
    last_turn: Array
    recent_speed: Array
    run_time: Array

    @classmethod
    def gliding(cls, body: Body) -> "Kicking":
        velocity, zero = (body.speed * body.heading_x, body.speed * body.heading_y), 0 * body.x
        kick = (zero + 0.05, zero, zero + 0.5, zero + 0.3, zero)
        return cls(body.x, body.y, *velocity, *velocity, *kick, zero + body.speed, zero + 1)

    def body(self) -> Body:
        return Body.moving(self.x, self.y, 0 * self.x, self.vx, self.vy, 0 * self.x)


class _Kick(NamedTuple):
    happens: Array
    turn: Array
    speed: Array
    duration: Array


def draw_count(form: Form) -> int:
    return _NOISES + (3 * _TRIES if form.plans_ahead else 4)


def step(
    form: Form, rules: Rules, fish: Kicking, perceive: Perceive, draws: Array, dt: Array
) -> Kicking:
    body = fish.body()
    cues = form.seen(Cues.of(perceive(body), Memory(*fish[-4:])))
    if form.plans_ahead:
        kick = _planned(rules, fish, cues, perceive, draws[_NOISES:], dt)
    else:
        happens = uniform(draws[_NOISES]) < 1 - jnp.exp(-form.rate(rules, cues) * dt)
        kick = _Kick(happens, *form.draw_kick(rules, cues, draws[_NOISES + 1 :]), fish.duration)
    ux, uy = (once(kick.speed * part) for part in _turned(body, kick.turn))
    kicked = fish._replace(
        ux=ux,
        uy=uy,
        burst_time=rules.burst_time * jnp.exp(rules.burst_spread * draws[0]),
        wobble=rules.wobble * jnp.sqrt((ux - fish.vx) ** 2 + (uy - fish.vy) ** 2),
        duration=kick.duration,
        age=0 * fish.age,
        last_turn=kick.turn,
        run_time=fish.run_time * (jnp.abs(kick.turn) < SHARP_TURN),
    )
    fish = jax.tree.map(lambda new, old: jnp.where(kick.happens, new, old), kicked, fish)
    return _moved(rules, fish, body.speed, draws[1:_NOISES], dt)


def _planned(
    rules: Rules, fish: Kicking, cues: Cues, perceive: Perceive, draws: Array, dt: Array
) -> _Kick:
    """The first of a few kicks that ends clear of the wall. If none does, the next step tries."""
    body, overdue = fish.body(), fish.age + dt / 2 - fish.duration
    widened = 1 + _WIDENING * jnp.clip(overdue - dt, 0, 1)
    chosen = _Kick(jnp.zeros(overdue.shape, bool), *[0 * overdue] * 3)
    for error, strength, length in draws.reshape(_TRIES, 3, *overdue.shape):
        turn, speed = PUBLISHED.draw_kick(rules, cues, (error, widened * error, strength))
        duration = PUBLISHED.draw_duration(rules.parameters, length)
        way = speed * rules.glide_time * (1 - jnp.exp(-duration / rules.glide_time))
        heading_x, heading_y = _turned(body, turn)
        room = perceive(body._replace(heading_x=heading_x, heading_y=heading_y)).wall_ahead
        # In a tank too small for any kick, the fish must not wait for ever.
        allowed = (room > way + rules.clearance) | (overdue > 1)
        tried = _Kick(allowed & (overdue > 0), turn, speed, duration)
        chosen = _Kick(
            *(jnp.where(chosen.happens, *pair) for pair in zip(chosen, tried, strict=True))
        )
    return chosen


def _turned(body: Body, turn: Array) -> tuple[Array, Array]:
    cos, sin = cos_and_sin(turn)
    return cos * body.heading_x - sin * body.heading_y, sin * body.heading_x + cos * body.heading_y


def _moved(rules: Rules, fish: Kicking, speed: Array, draws: Array, dt: Array) -> Kicking:
    drag, left = jnp.exp(-dt / rules.glide_time), jnp.exp(-dt / fish.burst_time)
    coasted = rules.glide_time * (1 - drag)
    lagged = (1 - drag * left) / (1 / rules.glide_time + 1 / fish.burst_time)
    wobble = fish.wobble * jnp.sqrt(1 - left * left)
    noise = rules.glide_noise * speed * jnp.sqrt(dt)

    def axis(x: Array, v: Array, u: Array, first: Array, second: Array) -> tuple[Array, ...]:
        lag, drift = wobble * first, noise * second
        x = x + coasted * (u + drift / 2) + lagged * (v - u + lag / (1 + left))
        return x, drag * (u + drift + left * (v - u) + lag), drag * (u + drift)

    x, vx, ux = axis(fish.x, fish.vx, fish.ux, draws[0], draws[1])
    y, vy, uy = axis(fish.y, fish.vy, fish.uy, draws[2], draws[3])
    return Kicking(x, y, vx, vy, ux, uy, *fish[6:])._replace(
        wobble=fish.wobble * jnp.exp(-dt / WOBBLE_TIME),
        age=fish.age + dt,
        run_time=fish.run_time + dt,
        recent_speed=fish.recent_speed + (speed - fish.recent_speed) * dt / MEMORY,
    )


def slide_along_wall(rules: Rules, arena: Arena, old: Kicking, new: Kicking) -> Kicking:
    """A fish that meets the wall loses its outward motion, and keeps the rest, as real ones do."""
    if not arena.has_wall:
        return new
    before, wall = arena.wall(old.x, old.y), arena.wall(new.x, new.y)
    depth = jnp.maximum(jnp.minimum(rules.wall_margin, before.distance) - wall.distance, 0.0)
    x, y = new.x - depth * wall.normal_x, new.y - depth * wall.normal_y
    # Over a thin divider the nearest wall changes sides, and in a corner there is a second one.
    flipped = before.normal_x * wall.normal_x + before.normal_y * wall.normal_y < -0.5
    way = (new.x - old.x) ** 2 + (new.y - old.y) ** 2
    crossed = flipped & ((before.distance + jnp.maximum(wall.distance, 0)) ** 2 < way)
    stuck = crossed | (arena.wall(x, y).distance < -1e-9)
    wall = jax.tree.map(lambda a, b: jnp.where(crossed, a, b), before, wall)

    def slid(x: Array, y: Array) -> tuple[Array, Array]:
        outward = jnp.maximum(x * wall.normal_x + y * wall.normal_y, 0) * ((depth > 0) | crossed)
        return x - outward * wall.normal_x, y - outward * wall.normal_y

    place = jnp.where(stuck, old.x, x), jnp.where(stuck, old.y, y)
    return Kicking(*place, *slid(new.vx, new.vy), *slid(new.ux, new.uy), *new[6:])
