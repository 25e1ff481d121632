"""The chance that the network gives to real moves, and the weights that make it greatest."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.learned import moves, network
from fishinfer.models.learned.examples import Examples
from fishinfer.models.learned.inputs import SOCIAL_TERMS, Inputs, Memory, Scales, inputs_of
from fishinfer.models.learned.moves import BINS, PARTS
from fishinfer.models.learned.network import Weights
from fishinfer.models.learned.training import BATCH, train
from fishinfer.models.senses import Senses

_MOST_STEPS, _FEWEST_STEPS, _PASSES = 7000, 300, 15
_OFFSET_WEIGHT = 0.3  # in the loss, which leaves more of the network to turns and thrusts
_ALONE, _BLIND = 0.1, 0.03  # shares of the examples without any social cue, and without each


class Batch(NamedTuple):
    """Arrays end in (examples,). `move` and `bins` are (4, examples), as in `moves`."""

    senses: Senses
    memory: Memory
    move: Array
    side: Array
    bins: Array

    @classmethod
    def of(cls, examples: Examples, scales: Scales, edges: Floats) -> "Batch":
        move, side = moves.encode(examples.start, examples.end, examples.mean, scales)
        made = (move.T, side, moves.part_of(move, edges).T // PARTS)
        return cls(examples.senses, examples.memory, *(each.astype(np.float32) for each in made))


class Shared(NamedTuple):
    """What all examples have in common. A gain is a number, or one for each place in a batch."""

    gain: dict[str, Array]
    scales: Scales
    centres: Array

    @classmethod
    def of(cls, gain: Mapping[str, Array], scales: Scales, edges: Floats) -> "Shared":
        return jax.tree.map(np.float32, cls(dict(gain), scales, moves.centres_of(edges)))


def maximise(batch: Batch, shared: Shared, effort: float, title: str) -> dict[str, Floats]:
    """Train from scratch, for a share `effort` of the usual steps.

    Some examples lack social cues. The network then also knows how a fish swims that cannot see
    them, which is what a gain of 0 asks for.
    """
    inputs = jax.eval_shape(lambda: inputs_of(*batch[:2], shared.gain, shared.scales))
    weights = network.initial_weights(network.shapes(inputs))
    steps = np.clip(_PASSES * len(batch.side) / BATCH, _FEWEST_STEPS, effort * _MOST_STEPS)
    shared = shared._replace(gain=shared.gain | _ablated(shared.gain))
    return train(_loss, weights, batch, shared, math.ceil(steps), title)


def logits_of(weights: Weights, batch: Batch, shared: Shared) -> tuple[Inputs, list[Array]]:
    """The inputs, and the logits of each number of a move given the real ones before it."""
    inputs = inputs_of(batch.senses, batch.memory, shared.gain, shared.scales)
    turns, context = network.turns(weights, inputs, shared.centres[0])
    thrusts, context = network.thrusts(weights, context, batch.side, batch.move[0])
    return inputs, [turns, thrusts, *network.offsets(weights, context, batch.move[1])]


def observed(batch: Batch) -> list[Array]:
    """The index of the real move among each of those logits."""
    return [batch.bins[0] + BINS * (batch.side < 0), *batch.bins[1:]]


def _log_chances(weights: Weights, batch: Batch, shared: Shared) -> Array:
    """(examples, 4) of the bins that the real moves fell in."""
    chances = []
    for logits, index in zip(logits_of(weights, batch, shared)[1], observed(batch), strict=True):
        chosen = np.arange(logits.shape[-1], dtype=np.float32) == index[:, None]
        chances.append((logits * chosen).sum(axis=-1) - jax.nn.logsumexp(logits, axis=-1))
    return jnp.stack(chances, -1)


log_chances = compiled(_log_chances)


def _loss(weights: Weights, batch: Batch, shared: Shared) -> Array:
    turn, thrust, ahead, left = _log_chances(weights, batch, shared).T
    return -(turn + thrust + _OFFSET_WEIGHT * (ahead + left))


def _ablated(gain: Mapping[str, Array]) -> dict[str, Array]:
    place = (np.arange(BATCH) / BATCH - _ALONE) // _BLIND
    return {
        term: np.where((place < 0) | (place == k), 0, gain[term]).astype(np.float32)
        for k, term in enumerate(SOCIAL_TERMS)
    }
