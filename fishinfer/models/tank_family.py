"""Families whose fish swim in a tank, each reacting to what it senses.

A subclass says how a fish starts, how it steps, and how likely some tracks are. Simulation,
validation, calibration, comparison, sweeps and the closed loop need no more than that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Self

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.family import Family, Parameter
from fishinfer.models.model import Model
from fishinfer.models.perception import Perceive, Prescribed, PrescribedAt, perceiver
from fishinfer.models.rules import Rules
from fishinfer.models.senses import Body, Senses, State
from fishinfer.models.shapes import Shape, visited
from fishinfer.models.walls import turn_at_wall

if TYPE_CHECKING:
    from fishinfer.models.estimate import Estimate, FitData, FitOptions

WARM_UP = 20.0  # s, simulated and discarded so that runs do not remember their start
MOST_STEPS = 10**9  # of one run
MOST_FISH, MOST_VORONOI_FISH = 1000, 200
_BLOCK = 512  # steps per compiled call: fixed, so that no duration compiles again
# Runs side by side, and the fewest that earn it. Sixteen fill vector registers, and beat twelve.
_WIDTHS = ((32, 48), (16, 17), (4, 6))


@dataclass(frozen=True, kw_only=True, eq=False)
class TankFamily(Family):
    """Lengths are in cm and times in s.

    Attributes:
        dimensions: those in which it can swim.
        wall_terms: the terms that open water lacks.
        vertical: the parameters and terms that flat data lack.
        unsimulated: parameters that only a fit uses.
        conditions: factors on parameters and gains, chosen by the option `condition`. A name in
            place of a factor is that of the parameter which holds it.
    """

    neighbourhood: str = "all"
    dimensions: tuple[int, ...] = (2,)
    wall_terms: tuple[str, ...] = ("wall",)
    vertical: tuple[str, ...] = ()
    unsimulated: tuple[str, ...] = ()
    conditions: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)

    # What a subclass must say.

    def initial_state(self, rules: Rules, body: Body, dimensions: int) -> State:
        """The state of fish that look like `body`, whatever is hidden being at rest. In NumPy."""
        raise NotImplementedError

    def step(
        self, rules: Rules, state: State, perceive: Perceive, draws: Array, dt: Array
    ) -> State:
        """The state `dt` later, in JAX. `draws` is (`draw_count`, fish, runs) standard normals."""
        raise NotImplementedError

    def draw_count(self, rules: Rules, state: State) -> int:
        raise NotImplementedError

    def longest_step(self, rules: Rules, state: State) -> float:
        """The longest `dt` for which `step` is accurate."""
        raise NotImplementedError

    def fit(self, data: FitData, options: FitOptions) -> Estimate:
        """The maximum of the likelihood of some tracks, which can then score others."""
        raise NotImplementedError

    def term_force(self, term: str, model: Model, senses: Senses) -> Floats:
        """(3, ...) the mean acceleration along, across and down that a term causes, in cm/s²."""
        raise NotImplementedError

    # What it may change.

    def keep_inside(self, rules: Rules, arena: Arena, old: State, new: State, draw: Array) -> State:
        """What becomes of a step from `old` to `new` that would leave the water."""
        return turn_at_wall(rules, arena, old, new, draw)

    def shapes_of(self, model: Model) -> tuple[Shape, ...]:
        """The functions that a model must have."""
        return self.shapes_in(model.dimensions)

    def calibrated(self, model: Model) -> tuple[Parameter, ...]:
        """The parameters that calibration may move. It may also change any of `shapes_of`."""
        left_out = (*self.unsimulated, *(self.vertical if model.dimensions == 2 else ()))
        moving = (p for p in self.parameters if p.fitted or p.name in self.calibration_steps)
        return tuple(p for p in moving if p.name not in left_out)

    def visited(self, shape: Shape, model: Model, senses: Senses) -> Floats:
        """The values that a function's variable takes in fish that sensed `senses`."""
        return visited(shape.variable, senses)

    def fault_in(self, model: Model) -> str | None:
        if model.dimensions not in self.dimensions:
            return f"the {self.name} family has no {model.dimensions}D form"
        for shape in self.shapes_of(model):
            if getattr(model.functions.get(shape.name), "basis", None) != shape.basis:
                return f"it lacks the {shape.basis} function {shape.name!r}"
        return None

    # What follows from those.

    def in_tank(self, refusal: str) -> Self:
        return self

    def shapes_in(self, dimensions: int) -> tuple[Shape, ...]:
        return tuple(shape for shape in self.shapes if dimensions == 3 or not shape.vertical)

    def rules(self, model: Model, instead: Mapping[str, Array] | None = None) -> Rules:
        """The model's numbers, or those given `instead`, with the factors of its condition."""
        condition = self.conditions.get(model.options.get("condition", ""), {})
        factors = {
            n: model.parameters[f] if isinstance(f, str) else f for n, f in condition.items()
        }
        parameters, gains = (
            {name: np.float64(value) * factors.get(name, 1.0) for name, value in group.items()}
            for group in ({**model.parameters, **(instead or {})}, model.gains)
        )
        return Rules(parameters, _floats(dict(model.functions)), gains, dict(model.weights))

    def advance(
        self,
        neighbourhood: Neighbourhood,
        rules: Rules,
        arena: Arena,
        state: State,
        draws: Array,
        dt: Array,
        prescribed: Prescribed | None = None,
    ) -> State:
        """A `step` among the others, kept in the water. `draws` has one more row, for the wall."""
        perceive = perceiver(neighbourhood, arena, state.body(), prescribed)
        moved = self.step(rules, state, perceive, draws[:-1], dt)
        return self.keep_inside(rules, arena, state, moved, draws[-1])

    def placed_in(self, model: Model, arena: Arena) -> Model:
        flat = arena.depth is None and (arena.has_wall or model.arena.depth is not None)
        return replace(model, arena=arena, dimensions=2 if flat else model.dimensions)

    def check_run(self, model: Model) -> None:
        super().check_run(model)
        most = MOST_VORONOI_FISH if model.neighbourhood.kind == "voronoi" else MOST_FISH
        if model.fish > most:
            raise FishinferError(
                f"{model.fish:,} fish is over the limit of {most:,} for the {model.neighbourhood} "
                "neighbourhood. Ask for fewer, or use a school model."
            )
        if model.arena.period:
            raise FishinferError(
                f"The {self.name} model does not swim in a periodic box. Choose a tank, or open."
            )
        body = first_bodies(model, [np.random.default_rng(0)])
        longest = self._longest(model, *self._rules_by_fish(model), body)
        steps = (WARM_UP + max(model.duration, 1 / model.fps)) / min(longest, 1 / model.fps)
        if not steps <= MOST_STEPS:
            raise FishinferError(
                f"A run would take {steps:.2g} steps, over the limit of {MOST_STEPS:,}. Ask for "
                "fewer seconds or a lower rate, or bring changed parameters back towards their "
                "usual values."
            )

    def runs_per_call(self, model: Model, runs: int) -> int:
        """Few distinct widths, to reuse compiled code; two groups or more, for two cores."""
        fits = 4096 // model.fish**2
        return next((width for width, least in _WIDTHS if runs >= least and width <= fits), 1)

    def simulate(
        self,
        model: Model,
        seeds: Sequence[int],
        prescribed: PrescribedAt | None = None,
        rules: Rules | None = None,
        start: Body | None = None,
    ) -> Iterator[Floats]:
        """As `Family.simulate`, with two more choices.

        Args:
            rules: replace the model's own, and may differ between runs.
            start: the (fish, runs) of the first frame, in the tank's axes. There is then no
                warm-up.
        """
        rules, ramps = self._rules_by_fish(model) if rules is None else (rules, {})
        generators = [np.random.default_rng(seed) for seed in seeds]
        body = first_bodies(model, generators) if start is None else start
        arena, warm_up = model.arena.centred(), WARM_UP if start is None else 0.0
        state = _floats(self.initial_state(rules, body, model.dimensions))
        substeps = math.ceil(1 / (model.fps * self._longest(model, rules, ramps, body)) - 1e-9)
        dt, shape = 1 / (model.fps * substeps), (self.draw_count(rules, state) + 1, model.fish)
        run_block = _compiled_block(self, model.neighbourhood, model.dimensions)

        first, last = -math.ceil(warm_up / dt), model.frames * substeps
        for begin in range(first, last, _BLOCK):
            index = np.arange(begin, begin + _BLOCK)
            draws = np.stack([g.standard_normal((_BLOCK, *shape)) for g in generators], -1)
            others = prescribed((index + 0.5) * dt) if prescribed else None
            inputs = (draws, np.maximum(index / last, 0.0), others)
            state, positions = run_block(rules, ramps, arena, state, dt, inputs)
            yield positions[(index >= 0) & (index < last) & (index % substeps == 0)]

    def _longest(self, model: Model, rules: Rules, ramps: dict[str, Array], body: Body) -> float:
        """The step that suits both ends of a run."""
        with np.errstate(all="ignore"):
            ends = (rules, _ramped(rules, ramps, 1.0))
            steps = [
                self.longest_step(r, self.initial_state(r, body, model.dimensions)) for r in ends
            ]
        return max(min(steps), 1e-300)

    def _rules_by_fish(self, model: Model) -> tuple[Rules, dict[str, Array]]:
        """The rules with each fish's own values, and how much each ramped parameter rises."""
        for name, values in model.individual.items():
            if len(values) != model.fish:
                raise FishinferError(
                    f"{name} has {len(values)} values for {model.fish} fish. Give one value, or "
                    "one for each fish."
                )
        varying: dict[str, Array] = {name: np.c_[list(v)] for name, v in model.individual.items()}
        first = self.rules(model, varying | {name: ends[0] for name, ends in model.ramps.items()})
        last = self.rules(model, {name: ends[1] for name, ends in model.ramps.items()})
        return first, {name: last.parameters[name] - first.parameters[name] for name in model.ramps}


def first_bodies(model: Model, generators: Sequence[np.random.Generator]) -> Body:
    """Each run's fish in a loose group at a random place, heading anywhere: (fish, runs)."""
    arena, length = model.arena.centred(), model.body_length or 3.0
    depth = min((arena.depth or 0.0) / 3, 4.0) if model.dimensions == 3 else 0.0
    disc = arena.largest_disc(depth)
    room = 0.4 * min(disc.radius, 1e3) if arena.has_wall else 0.0
    spread = min(length * math.sqrt(model.fish), room or math.inf)
    u = np.stack([g.random((5, model.fish)) for g in generators], axis=-1)
    turn = np.exp(2j * np.pi * u[:3])
    place = spread * np.sqrt(u[3]) * turn[0] + room * np.sqrt(u[4, :1]) * turn[1, :1]
    place += disc.x + 1j * disc.y
    zero = np.zeros(place.shape)
    return Body(
        place.real, place.imag, zero + depth, turn[2].real, turn[2].imag, zero + length, zero
    )


def _floats(tree: State) -> State:
    return jax.tree.map(lambda leaf: np.asarray(leaf, float), tree)


def _ramped(rules: Rules, ramps: dict[str, Array], progress: Array) -> Rules:
    now = {name: rules.parameters[name] + progress * rise for name, rise in ramps.items()}
    return replace(rules, parameters=rules.parameters | now)


@cache
def _compiled_block(family: TankFamily, neighbourhood: Neighbourhood, axes: int) -> Callable:
    def block(
        rules: Rules, ramps: dict[str, Array], arena: Arena, state: State, dt: Array, inputs: tuple
    ) -> tuple[State, Array]:
        def one(state: State, now: tuple[Array, Array, Prescribed | None]) -> tuple[State, Array]:
            draws, progress, prescribed = now
            ramped = _ramped(rules, ramps, progress)
            moved = family.advance(neighbourhood, ramped, arena, state, draws, dt, prescribed)
            return moved, jnp.stack(state.body()[:axes], -1)

        return jax.lax.scan(one, state, inputs)

    return compiled(block)
