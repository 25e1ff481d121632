"""A move: how a fish gets from one position and velocity to the next, as four numbers.

They are its turn, its change of √speed, and how far it ends ahead of and beside the place that a
steady acceleration would reach. Each is cut into bins, of which the network gives the chances.
Such a histogram can take any shape, as kicks and glides need, and its fit matches the real fish's
averages. Mixtures of Gaussians did not, and their fish strayed from the wall and from each other.
"""

import numpy as np

from fishinfer.core.arrays import Array, Floats, Integers, namespace
from fishinfer.models.learned.inputs import Scales

BINS = 24  # of each number; turns have as many again to the right
PARTS = 8  # equally likely parts of a bin, which give the shape within it
_TAIL = 2e-4  # the share of the most extreme moves at each end, which are never drawn
_NARROWEST = 1e-5


def encode(start: Array, end: Array, mean: Array, scales: Scales) -> tuple[Floats, Floats]:
    """(..., 4) moves, as if to the left, and their sides (±1), from complex velocities."""
    turn = np.angle(end * start.conj())
    side = np.where(turn < 0, -1.0, 1.0)
    thrust = np.sqrt(abs(end) / scales.speed) - np.sqrt(abs(start) / scales.speed)
    offset = (mean - (start + end) / 2) / _offset_unit(start, end, turn, scales)
    return np.stack([abs(turn), thrust, offset.real, side * offset.imag], -1), side


def decode(start: Array, move: list[Array], side: Array, scales: Scales) -> tuple[Array, Array]:
    """The end velocity and the mean velocity of a move."""
    xp, (turn, thrust, ahead, left) = namespace(start, side), move
    speed = scales.speed * ((xp.sqrt(abs(start) / scales.speed) + thrust) ** 2 + 1e-6)
    end = start / abs(start) * xp.exp(1j * side * turn) * xp.minimum(speed, scales.top_speed)
    unit = _offset_unit(start, end, side * turn, scales)
    return end, (start + end) / 2 + (ahead + 1j * side * left) * unit


def _offset_unit(start: Array, end: Array, turn: Array, scales: Scales) -> Array:
    """It points half way through the turn, and grows with the vigour of the move."""
    size = 0.3 * abs(end - start) + 0.05 * abs(start) + 0.07 * scales.speed
    return size * start / abs(start) * namespace(turn).exp(0.5j * turn)


def edges_of(moves: Floats) -> Floats:
    """(4, BINS · PARTS + 1) quantiles of real moves. Bins hold fewer of them towards the tails."""
    share, fine = np.linspace(0, 1, BINS + 1), np.linspace(0, 1, BINS * PARTS + 1)
    one_tail = np.sin(np.pi / 2 * share)
    two_tails = np.clip(one_tail**2, _TAIL, 1 - _TAIL)
    levels = [np.interp(fine, share, each) for each in (one_tail, *[two_tails] * 3)]
    edges = np.array([np.quantile(*each) for each in zip(moves.T, levels, strict=True)])
    edges[0, 0] = 0.0
    return edges + _NARROWEST * np.arange(len(fine))  # rounded tracks have ties


def part_of(moves: Floats, edges: Floats) -> Integers:
    """(..., 4) the part that each number falls in. Its bin is that divided by `PARTS`."""
    parts = [np.searchsorted(edges[k, 1:-1], moves[..., k]) for k in range(len(edges))]
    return np.stack(parts, -1)


def centres_of(edges: Array) -> Array:
    """(4, BINS) the mean value in each bin."""
    return ((edges[:, 1:] + edges[:, :-1]) / 2).reshape(-1, BINS, PARTS).mean(axis=-1)


def draw(logits: Array, edges: Array, uniform: Array) -> Array:
    """A value from a histogram (..., BINS), by inverting its cumulative distribution."""
    xp = namespace(logits)
    chance = xp.exp(logits - logits.max(axis=-1, keepdims=True)) + 1e-20
    below = chance @ np.triu(np.ones((BINS, BINS), np.float32), 1)
    level = uniform[..., None] * chance.sum(axis=-1, keepdims=True)
    place = PARTS * xp.clip((level - below) / chance, 0, 1).sum(axis=-1)
    part = xp.minimum(place.astype(int), BINS * PARTS - 1)
    return edges[part] + (place - part) * (edges[part + 1] - edges[part])
