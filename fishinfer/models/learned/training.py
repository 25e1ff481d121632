"""Training by stochastic gradients, for any loss of the network."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import optax

from fishinfer.core import progress
from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.learned.network import Weights

# The loss of each example in a batch, from the weights, the batch and what all examples share.
Loss = Callable[[Weights, Any, Any], Array]

BATCH = 1024
_STEPS_PER_CALL = 25
_RATE, _WARM_UP = 0.015, 50
_DECAY = 4000.0  # weight decay × examples: it matters only where data are few


def train(
    loss: Loss, weights: Weights, examples: Any, shared: Any, steps: float, title: str
) -> dict[str, Floats]:
    """The weights after about `steps` batches. `examples` is a pytree that ends in (examples,)."""
    leaves, tree = jax.tree.flatten(examples)
    count, calls = leaves[0].shape[-1], math.ceil(steps / _STEPS_PER_CALL)
    # One row for each example, since a batch is then gathered ten times faster.
    table = np.concatenate([leaf.reshape(-1, count).T for leaf in leaves], 1, dtype=np.float32)
    run = _compiled_steps(loss, tree, tuple(leaf.shape[:-1] for leaf in leaves))
    done = np.arange(calls * _STEPS_PER_CALL).reshape(calls, -1)
    rates = _RATE * np.minimum((done + 1) / _WARM_UP, 1) * (1 - done / done.size)
    random, order = np.random.default_rng(0), np.empty(0, int)
    state = _first_state(weights)
    for rate in progress.track(rates.astype(np.float32), title):
        while len(order) < _STEPS_PER_CALL * BATCH:
            order = np.append(order, random.permutation(count))
        chosen, order = np.split(order, [_STEPS_PER_CALL * BATCH])
        batches = table.take(chosen.reshape(-1, BATCH), axis=0)
        weights, state = run(weights, state, batches, rate, np.float32(_DECAY / count), shared)
    return dict(weights)


def _optimiser() -> optax.GradientTransformation:
    """Muon, which here needs half the steps of Adam. Its steps are scaled by the caller."""
    return optax.chain(optax.clip_by_global_norm(3.0), optax.contrib.muon(1.0))


@compiled
def _first_state(weights: Weights) -> optax.OptState:
    return _optimiser().init(weights)


@cache
def _compiled_steps(loss: Loss, tree: Any, shapes: tuple[tuple[int, ...], ...]) -> Callable:
    ends = np.cumsum([math.prod(shape) for shape in shapes])[:-1]

    def run(
        weights: Mapping, state: Any, batches: Array, rates: Array, decay: Array, shared: Any
    ) -> tuple[Weights, Any]:
        def one(carried: tuple, now: tuple[Array, Array]) -> tuple[tuple, None]:
            (weights, state), (rows, rate) = carried, now
            columns = zip(jnp.split(rows.T, ends), shapes, strict=True)
            batch = tree.unflatten(part.reshape(*shape, BATCH) for part, shape in columns)
            gradient = jax.grad(lambda w: loss(w, batch, shared).mean())(weights)
            change, state = _optimiser().update(gradient, state, weights)
            weights = jax.tree.map(lambda w, c: w + rate * (c - decay * w), weights, change)
            return (weights, state), None

        with jax.enable_x64(False):  # or constants would promote everything to double precision
            return jax.lax.scan(one, (weights, state), (batches, rates))[0]

    return compiled(run)
