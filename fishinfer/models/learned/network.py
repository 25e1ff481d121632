"""The network: from `Inputs` to the chances of each move. In JAX and single precision.

Its units come in pairs, one for the scene and one for its mirror image, held as their sum and
their difference. So mirroring holds exactly, at half the cost of a plain layer. Every neighbour
passes through the same first layer and the results are averaged, so their order cannot matter.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import jax, jnp
from fishinfer.models.learned.inputs import AIM_HARMONICS, Inputs, Mirrored
from fishinfer.models.learned.moves import BINS

Weights = Mapping[str, Array]
WIDTH = 32  # pairs of units in each of the two shared layers
_BRANCH = 24  # units for the thrust, and as many for the offsets
_AIMS = len(AIM_HARMONICS)


class Turns(NamedTuple):
    """The network's answer before any of the move is known.

    Attributes:
        logits: (..., 2 BINS) of the turns to the left, and then those to the right.
        context: (..., units) what the rest of the move depends on.
    """

    logits: Array
    context: Mirrored


def trunk_shapes(inputs: Inputs, outputs: int) -> dict[str, tuple[int, ...]]:
    """The arrays of `trunk`."""
    sizes = {
        "own": ([part.shape[-1] for part in inputs.own], WIDTH),
        "others": ([part.shape[-1] for part in inputs.others], WIDTH),
        "hidden": ([WIDTH, WIDTH], WIDTH),
        "output": ([WIDTH, WIDTH], outputs),
    }
    shapes: dict[str, tuple[int, ...]] = {}
    for name, ((even, odd), units) in sizes.items():
        shapes |= {f"{name}_even": (even, units), f"{name}_odd": (odd, units)}
        shapes |= {} if name == "others" else {f"{name}_bias": (units,)}
    return shapes


def shapes(inputs: Inputs) -> dict[str, tuple[int, ...]]:
    """The arrays of the whole network."""
    return trunk_shapes(inputs, BINS + 2 * _BRANCH + _AIMS) | {
        "given_turn": (3, 2 * _BRANCH),
        "given_thrust": (2, _BRANCH),
        "output_thrust": (_BRANCH, BINS),
        "output_thrust_bias": (BINS,),
        "output_offsets": (_BRANCH, 2 * BINS),
        "output_offsets_bias": (2 * BINS,),
    }


def initial_weights(sizes: Mapping[str, tuple[int, ...]]) -> dict[str, Floats]:
    """Always the same, so that a fit can be repeated."""
    random = np.random.default_rng(0)
    spreads = {
        name: (len(shape) == 2) * (0.2 if name.startswith("output") else 0.55) / shape[0] ** 0.5
        for name, shape in sizes.items()
    }
    return {n: (s * random.standard_normal(sizes[n])).astype("float32") for n, s in spreads.items()}


def trunk(weights: Weights, inputs: Inputs) -> Mirrored:
    """(..., outputs) that are even in a mirror, and as many that are odd."""
    own, others = _linear(weights, "own", inputs.own), _linear(weights, "others", inputs.others)
    weight = inputs.weight[..., None]
    if len(weight) == 1:  # the same as below for a weight of 0 or 1, and quicker
        first = _paired(*(a + weight[0] * b[0] for a, b in zip(own, others, strict=True)))
    else:
        alone, beside = _paired(*own), _paired(own.even + others.even, own.odd + others.odd)
        first = jax.tree.map(lambda a, b: a + (weight * (b - a)).sum(axis=0), alone, beside)
    second = _paired(*_linear(weights, "hidden", first))
    return _linear(weights, "output", jax.tree.map(jnp.add, first, second))


def turns(weights: Weights, inputs: Inputs, angles: Array) -> Turns:
    """`angles` (BINS,) are the sizes of the turns.

    The network also says how much it favours each turn that ends pointing along the wall, at a
    neighbour or its way. Left to find that geometry for itself it aims loosely, and the fish stray.
    """
    even, odd = trunk(weights, inputs)
    towards, beside, (cos, sin) = even[..., -_AIMS:], odd[..., -_AIMS:], inputs.aims
    phases = (AIM_HARMONICS[:, None] * angles).astype(jnp.float32)
    either = even[..., :BINS] + (towards * cos - beside * sin) @ (jnp.cos(phases) - 1)
    left = odd[..., :BINS] + (towards * sin + beside * cos) @ jnp.sin(phases)
    context = Mirrored(even[..., BINS:-_AIMS], odd[..., BINS:-_AIMS])
    return Turns(jnp.concatenate([either + left, either - left], -1), context)


def thrusts(weights: Weights, context: Mirrored, side: Array, turn: Array) -> tuple[Array, Array]:
    """(..., BINS) logits of the thrust that goes with a turn, and the context of `offsets`."""
    given = _last_axis(2 * turn, 3 * turn / (turn + 0.3) - 1, turn * turn / 2)
    units = context.even + _last_axis(side) * context.odd + given @ weights["given_turn"]
    logits = _ramp(units[..., :_BRANCH]) @ weights["output_thrust"] + weights["output_thrust_bias"]
    return logits, units[..., _BRANCH:]


def offsets(weights: Weights, context: Array, thrust: Array) -> tuple[Array, Array]:
    """(..., BINS) logits of the offset ahead, and of that to the side."""
    given = _last_axis(6 * thrust, 2 * thrust / (jnp.abs(thrust) + 0.08))
    units = _ramp(context + given @ weights["given_thrust"])
    logits = units @ weights["output_offsets"] + weights["output_offsets_bias"]
    return logits[..., :BINS], logits[..., BINS:]


def in_chunks(function: Callable[[Any], Any], examples: Any, size: int = 4096) -> Any:
    """A compiled function of (..., examples), `size` at a time. It returns (examples, ...)."""
    count = jax.tree.leaves(examples)[0].shape[-1]
    results = []
    for first in range(0, count, size):
        index = np.minimum(first + np.arange(size), count - 1)
        results.append(function(jax.tree.map(lambda leaf, i=index: leaf[..., i], examples)))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)


def _linear(weights: Weights, name: str, values: Mirrored) -> Mirrored:
    even = values.even @ weights[f"{name}_even"] + weights.get(f"{name}_bias", 0.0)
    return Mirrored(even, values.odd @ weights[f"{name}_odd"])


def _paired(even: Array, odd: Array) -> Mirrored:
    direct, mirrored = _ramp(even + odd), _ramp(even - odd)
    return Mirrored(direct + mirrored, direct - mirrored)


def _ramp(values: Array) -> Array:
    """A smooth max(x, 0) that needs no exponential."""
    return (values + jnp.sqrt(values * values + 1) - 1) / 2


def _last_axis(*values: Array) -> Array:
    return jnp.stack(values, -1).astype(jnp.float32)
