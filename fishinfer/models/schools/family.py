"""Families that move a whole school at once, in open water and in their own units.

A run is a chain of blocks of steps, any of which can be started from a checkpoint.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.family import Family, Parameter
from fishinfer.models.model import Model

_FROM_ZERO = 5.0  # degrees: where calibration starts an error of zero, which no factor would move
_MOST_STEPS = 10**9
_MOST_FRAMES_PER_STEP = 20


@dataclass(frozen=True)
class Block:
    """Some consecutive steps.

    Attributes:
        times: when to record, in steps after the block's start.
        progress: the share of the run done at the block's middle, for ramps.
        random: the block's own generator.
    """

    steps: int
    times: Floats
    progress: float
    random: np.random.Generator

    def value(self, model: Model, name: str) -> float:
        if name in model.ramps:
            start, end = model.ramps[name]
            return start + (end - start) * self.progress
        return float(model.parameters[name])

    def values(self, model: Model, name: str) -> Floats:
        """A parameter for each fish."""
        if name in model.individual:
            return np.array(model.individual[name], dtype=float)
        return np.full(model.fish, self.value(model, name))


@dataclass(frozen=True)
class Checkpoint:
    """All that is needed to go on after `blocks` blocks."""

    blocks: int
    state: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class SchoolFamily(Family):
    """It can be simulated and calibrated, but has no likelihood.

    Attributes:
        start: the first state.
        placed: the state of fish with given (3, fish) positions and velocities.
        advance: changes the state by one block, and returns (frames, fish, 3) positions.
        block_steps: the length of a block, which must not depend on the duration or frame rate.
        timing: the time between samples, and a length of time in which the rules show.
        counts: the parameters that are whole numbers.
    """

    start: Callable[[Model, np.random.Generator], Floats]
    placed: Callable[[Floats, Floats], Floats]
    advance: Callable[[Model, Floats, Block], Floats]
    block_steps: Callable[[Model], int]
    timing: Callable[[Model], tuple[float, float]]
    counts: tuple[str, ...] = ()
    length_unit: str = "model"
    calibration: ClassVar[str] = "continuations"
    resumable: ClassVar[bool] = True

    def simulate(
        self, model: Model, seeds: Sequence[int], prescribed: object = None
    ) -> Iterator[Floats]:
        (seed,) = seeds
        return (frames[:, :, None, : model.dimensions] for frames, _ in self.resume(model, seed))

    def moved(self, parameter: Parameter, value: float, offsets: Floats) -> Floats:
        """By a factor of exp(offset), which for an angle is on its odds of filling a circle."""
        value = value or parameter.default or _FROM_ZERO
        if parameter.upper == 360:
            return 360 / (1 + (1 / min(value / 360, 0.95) - 1) * np.exp(-offsets))
        moved = np.clip(value * np.exp(offsets), parameter.lower, parameter.upper)
        return moved.round() if parameter.name in self.counts else moved

    def resume(
        self, model: Model, seed: int, checkpoint: Checkpoint | None = None
    ) -> Iterator[tuple[Floats, Checkpoint]]:
        """Each further block's frames, with the checkpoint that follows them."""
        self.check_run(model)
        if checkpoint is None:
            checkpoint = Checkpoint(0, self.start(model, np.random.default_rng([int(seed), 0])))
        length, state = self.block_steps(model), checkpoint.state
        spacing = 1 / (model.fps * model.parameters["time_step"])
        frames = model.frames
        total = max(math.ceil(round((frames - 1) * spacing, 6)), 1)
        for index in range(checkpoint.blocks, math.ceil(total / length)):
            first, last = index * length, min((index + 1) * length, total)
            near = np.arange(int(first / spacing), min(int(last / spacing) + 2, frames))
            times = np.round(near * spacing, 6)
            times = times[(times <= last) & ((times > first) | (first == 0))]
            random = np.random.default_rng([int(seed), index + 1])
            block = Block(last - first, times - first, (first + last) / (2 * total), random)
            state = state.copy()
            positions = self.advance(model, state, block)
            if not np.isfinite(state).all():
                raise FishinferError(
                    f"The {model.family} simulation diverged. Set a smaller time_step."
                )
            yield positions, Checkpoint(index + 1, state)


def fault_in_run(model: Model, most_fish: int, per_fish: tuple[str, ...]) -> str | None:
    """The faults that both families share. `per_fish` may differ between fish."""
    step = model.parameters["time_step"]
    if model.fish > most_fish:
        return f"it takes at most {most_fish:,} fish, not {model.fish:,}; ask for fewer"
    if model.duration / step > _MOST_STEPS:
        return f"a run takes at most {_MOST_STEPS:,} steps; shorten the duration"
    if model.fps * step > _MOST_FRAMES_PER_STEP:
        return f"fps is at most {_MOST_FRAMES_PER_STEP / step:g} at this time_step; lower it"
    for name in model.ramps:
        if name == "time_step" or name.startswith("start_"):
            return f"{name} cannot change during a run; give one value"
    for name, values in model.individual.items():
        if name not in per_fish:
            return f"{name} is the same for all fish; give one value"
        if len(values) != model.fish:
            return f"{name} has {len(values)} values for {model.fish} fish; give one, or one each"
    return None


def directions(random: np.random.Generator, fish: int, dimensions: int = 3) -> Floats:
    """(3, fish) unit vectors, uniform on the sphere or on the horizontal circle."""
    vectors = np.zeros((3, fish))
    vectors[:dimensions] = random.normal(size=(dimensions, fish))
    return vectors / np.linalg.norm(vectors, axis=0)


def in_ball(random: np.random.Generator, fish: int, radius: float, dimensions: int = 3) -> Floats:
    """(3, fish) positions, uniform in a ball or in a horizontal disc."""
    return directions(random, fish, dimensions) * radius * random.random(fish) ** (1 / dimensions)
