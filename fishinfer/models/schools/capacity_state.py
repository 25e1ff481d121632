"""What the capacity model's compiled code works on: its parameters, its arrays and its box."""

import math
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.schools.compiling import inlined, subroutine

# Rows of the state, after position (0 to 2) and velocity (3 to 5).
STEPS_LEFT, V0, LAMBDA, ID = 6, 7, 8, 9
HORIZON = 10  # only in a `School`
CHUNK = 640  # fish handled together: rows this long stream well from memory
TINY = 1e-24
_SPARE = 8  # listed fish beyond the capacity


class Rules(NamedTuple):
    """The paper's parameters, the gains on two terms, and the box, whose side is 0 if open.

    `cos_view` is the cosine of half the field of view, and under −1 if nothing is hidden.
    """

    n_u: int
    r_e: float
    r_b: float
    r_a: float
    v_r: float
    v_a: float
    tau0: float
    burst_steps: int
    time_step: float
    orientation: float
    repulsion: float
    side: float
    cos_view: float = -2.0


class School(NamedTuple):
    state: Floats  # (rows, fish)
    listed: Integers  # (n_u + spare, fish), the n_u nearest first; a fish's own index pads
    linked: Integers  # (n_u, fish), the set L, padded likewise
    share: Floats  # (fish,), 1/|L|
    pull: Floats  # (4, fish), Λ v_a mean r̂ and then Λ
    trial: Floats  # (2, 6, fish), the stages' states in turn
    total: Floats  # (6, fish), the weighted sum of the stages' rates
    moved: Floats  # (fish,), in the last step
    starts: Integers  # (cells³ + 1,), each cell's first fish
    cells: int
    per_length: float  # cells per unit of length


@subroutine
def allocate(state: Floats, rules: Rules) -> School:
    """Working space. The grid repeats through space, so its size follows the school's alone."""
    fish, width = state.shape[1], rules.r_e
    cells = max(int((6 * fish) ** (1 / 3)), 2)
    period = cells * width
    if rules.side:
        period = rules.side / math.ceil(rules.side / period)
        cells = max(int(period / width), 1)
    own = np.zeros((HORIZON + 1, fish))
    listed = np.empty((rules.n_u + _SPARE, fish), np.uint32)
    for i in range(fish):
        for row in range(ID + 1):
            own[row, i] = state[row, i]
        listed[:, i] = i
    return School(
        own,
        listed,
        np.empty((rules.n_u, fish), np.uint32),
        np.empty(fish),
        np.empty((4, fish)),
        np.empty((2, 6, fish)),
        np.empty((6, fish)),
        np.zeros(fish),
        np.empty(cells**3 + 1, np.int32),
        cells,
        cells / period,
    )


@inlined
def nearest_image(offset: float, side: float, per_side: float) -> float:
    return offset - side * np.rint(offset * per_side)


@inlined
def inverse_side(side: float) -> float:
    return 1.0 / side if side else 0.0
