"""The `adjustments` that suit some examples best, with the network held as it is."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Array, Floats, Integers
from fishinfer.models.backend import compiled, jax
from fishinfer.models.learned.adjustments import (
    CALIBRATION_STEPS,
    adjusted,
    thrust_statistics,
    turn_statistics,
)
from fishinfer.models.learned.likelihood import Batch, Shared, logits_of, observed
from fishinfer.models.learned.network import Weights, in_chunks

_NEWTON_STEPS = 3
_PRIOR = 20.0  # plausible changes: wide, and there only to keep an unseen cue at 0


class Adjustment(NamedTuple):
    """An estimate with its 95% interval."""

    value: float
    lower: float
    upper: float


def best_adjustments(
    weights: Weights, batch: Batch, shared: Shared, blocks: Integers, names: Collection[str]
) -> dict[str, Adjustment]:
    """Those `names`, by Newton's method. The scatter of the `blocks` gives the intervals."""
    found, values = {}, dict.fromkeys(CALIBRATION_STEPS, np.float32(0))
    for _ in range(_NEWTON_STEPS):
        heads = in_chunks(lambda part: _derivatives(weights, part, shared, values), batch)
        for scores, information in heads:
            free = [name for name in scores if name in names]
            score = np.array([scores[name] for name in free], float)
            precision = np.array([(_PRIOR * CALIBRATION_STEPS[name]) ** -2 for name in free])
            total = [[information[a][b].sum(dtype=float) for b in free] for a in free]
            inverse = np.linalg.inv(total + np.diag(precision))
            old = np.array([values[name] for name in free])
            new = old + np.clip(inverse @ (score.sum(axis=1) - precision * old), -1, 1)
            for name, value, reach in zip(free, new, _reach(inverse @ score, blocks), strict=True):
                values[name] = np.float32(value)
                found[name] = Adjustment(value, value - reach, value + reach)
    return found


def _reach(influence: Floats, blocks: Integers) -> Floats:
    """Half of each 95% interval, from each example's influence (estimates, examples)."""
    labels = np.unique(blocks, return_inverse=True)[1]
    sums = np.array([np.bincount(labels, each - each.mean()) for each in influence])
    count = sums.shape[1]
    return stats.t.isf(0.025, count - 1) * np.sqrt(
        (sums**2).sum(axis=1) * count / max(count - 1, 1)
    )


@compiled
def _derivatives(weights: Weights, batch: Batch, shared: Shared, values: dict[str, Array]) -> list:
    """For the turn and for the thrust: each example's score and information, by name."""
    inputs, logits = logits_of(weights, batch, shared)
    groups = (
        turn_statistics(inputs, shared.centres[0]),
        thrust_statistics(inputs, shared.centres[1]),
    )
    heads = []
    for statistics, own, index in zip(groups, logits, observed(batch), strict=False):
        chance = jax.nn.softmax(adjusted(own, statistics, values))
        chosen = np.arange(own.shape[-1]) == index[:, None]
        about = {n: s - (chance * s).sum(axis=-1, keepdims=True) for n, s in statistics.items()}
        scores = {name: (chosen * each).sum(axis=-1) for name, each in about.items()}
        products = {a: {b: (chance * about[a] * about[b]).sum(-1) for b in about} for a in about}
        heads.append((scores, products))
    return heads
