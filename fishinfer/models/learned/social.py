"""What neighbours add to a forecast of a fish's velocity: for a network, and for readable rules.

One network makes both forecasts, so that they start from the same knowledge of the fish itself.
Shown the neighbours, it predicts the change of velocity. Blind to them, it predicts that change,
the rules' social force, and how much of such a force shows: less in mid-glide, or at the wall.
What it could not foresee of the force is then all that the rules know of the neighbours.
"""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.learned import network
from fishinfer.models.learned.examples import Examples
from fishinfer.models.learned.inputs import SOCIAL_TERMS, Inputs, Memory, Scales, inputs_of
from fishinfer.models.learned.network import Weights
from fishinfer.models.learned.training import BATCH, train
from fishinfer.models.senses import Senses

_PASSES, _FEWEST_STEPS, _MOST_STEPS = 12, 200, 1200
_CAP = 3.0  # root-mean-squares; a few startles would otherwise hold most of the variance


class Forecasts(NamedTuple):
    """(2, examples) forward and leftward changes of velocity, in units of their usual sizes.

    Attributes:
        surprise: what happened, less the forecast that is blind to the neighbours.
        rules, network: what each adds to that forecast.
    """

    surprise: Floats
    rules: Floats
    network: Floats


class _Batch(NamedTuple):
    senses: Senses
    memory: Memory
    change: Array
    force: Array


def social_forecasts(
    seen: Examples, unseen: Examples, forces: tuple[Floats, Floats], scales: Scales
) -> Forecasts:
    """Train on `seen` and forecast `unseen`. `forces` are the rules' (2, examples) for each."""
    changes = _standardised(*map(_change, (seen, unseen)))
    training, test = (
        _Batch(examples.senses, examples.memory, *numbers)
        for examples, *numbers in zip((seen, unseen), changes, _standardised(*forces), strict=True)
    )
    scales = jax.tree.map(np.float32, scales)
    inputs = jax.eval_shape(lambda: _inputs(training, scales, 1.0))
    weights = network.initial_weights(network.trunk_shapes(inputs, 4))
    steps = np.clip(_PASSES * seen.size / BATCH, _FEWEST_STEPS, _MOST_STEPS)
    weights = train(_loss, weights, training, scales, steps, "Training the yardstick")
    found = network.in_chunks(lambda part: _forecasts(weights, part, scales), test)
    return Forecasts(*(each.T.astype(float) for each in found))


def _change(examples: Examples) -> Floats:
    change = (examples.end - examples.start) * examples.start.conj() / abs(examples.start)
    return np.array([change.real, change.imag])


def _standardised(seen: Floats, unseen: Floats) -> list[Floats]:
    size = np.sqrt(np.mean(seen**2, axis=1, keepdims=True)) + 1e-9
    return [np.clip(each / size, -_CAP, _CAP).astype(np.float32) for each in (seen, unseen)]


def _inputs(batch: _Batch, scales: Scales, sighted: Array) -> Inputs:
    gain = dict.fromkeys(SOCIAL_TERMS, sighted) | {"wall": 1.0}
    return inputs_of(batch.senses, batch.memory, gain, scales)


def _answers(weights: Weights, batch: _Batch, scales: Scales, sighted: Array) -> list[Array]:
    """(examples, 2) the change, the unforeseen force, and the share of that which shows."""
    even, odd = network.trunk(weights, _inputs(batch, scales, sighted))
    change, force = (jnp.stack([even[:, k], odd[:, k]], -1) for k in (0, 1))
    return [change, batch.force.T - force, 0.3 * jax.nn.softplus(even[:, 2:])]


def _loss(weights: Weights, batch: _Batch, scales: Scales) -> Array:
    sighted = (np.arange(BATCH) % 2).astype(np.float32)
    change, unforeseen, shown = _answers(weights, batch, scales, sighted)
    blind = 1 - sighted[:, None]
    error = batch.change.T - change - blind * shown * jax.lax.stop_gradient(unforeseen)
    return (error**2 + 0.3 * blind * unforeseen**2).sum(axis=-1)


@compiled
def _forecasts(weights: Weights, batch: _Batch, scales: Scales) -> list[Array]:
    blind, unforeseen, shown = _answers(weights, batch, scales, 0.0)
    sighted = _answers(weights, batch, scales, 1.0)[0]
    return [batch.change.T - blind, shown * unforeseen, sighted - blind]
