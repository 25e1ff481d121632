"""Runs that go on from a given state, with no warm-up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.parallel import on_cores
from fishinfer.models.model import Model
from fishinfer.models.senses import Body


def continued(model: Model, position: Floats, velocity: Floats, seeds: Sequence[int]) -> Floats:
    """(frames, fish, runs, dimensions) positions, one run for each seed.

    `position` and `velocity` are (fish, 1 or runs, dimensions), in the tank's axes. Whatever they
    do not show, such as the turn rate, starts at rest.
    """
    family = model.definition.in_tank(
        f"The {model.family} model cannot go on from recorded fish here. Use `fishinfer calibrate`."
    )
    model = replace(model, fish=len(position))
    family.check_run(model)
    motion = np.zeros((2, 3, model.fish, len(seeds)))
    for place, values in zip(motion, (position, velocity), strict=True):
        place[: values.shape[2]] = np.moveaxis(values, 2, 0)
    width = family.runs_per_call(model, len(seeds))

    def side_by_side(first: int) -> Floats:
        runs = np.minimum(np.arange(first, first + width), len(seeds) - 1)
        start = Body.moving(*motion[..., runs].reshape(6, model.fish, width))
        return np.concatenate(list(family.simulate(model, [seeds[k] for k in runs], start=start)))

    parts = on_cores(side_by_side, range(0, len(seeds), width), "Simulating")
    positions = np.concatenate(parts, axis=2)[:, :, : len(seeds)]
    if not np.isfinite(positions).all():
        raise FishinferError(
            f"The {model.family} simulation became infinite. Bring the parameters and gains that "
            "were changed back towards their usual values."
        )
    return positions
