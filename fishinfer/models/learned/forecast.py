"""The density of the next raw position, by which families are compared.

A move spans several frames and is read from a smoothed track, so it has no such density. The same
network is therefore trained again on the same frames, to make moves of one raw frame.
"""

import math
from collections.abc import Mapping

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.dataset import datasets_of
from fishinfer.models.estimate import FitData
from fishinfer.models.learned import moves
from fishinfer.models.learned.examples import Examples, Path, examples_of
from fishinfer.models.learned.inputs import Scales
from fishinfer.models.learned.likelihood import Batch, Shared, log_chances, maximise
from fishinfer.models.learned.network import Weights, in_chunks

_EFFORT = 0.25


def train_on_frames(seen: FitData, gain: Mapping[str, float], scales: Scales) -> Weights:
    """The network's arrays, and its `edges`."""
    examples = _frames(seen, math.inf)
    edges = moves.edges_of(moves.encode(examples.start, examples.end, examples.mean, scales)[0])
    batch, shared = Batch.of(examples, scales, edges), Shared.of(gain, scales, edges)
    return maximise(batch, shared, _EFFORT, "Training on single frames") | {"edges": edges}


def log_densities(
    weights: Weights, unseen: FitData, gain: Mapping[str, float], scales: Scales, most: float
) -> list[Floats]:
    """By `unseen` recording, (frames, fish) per cm²; NaN where a position is not scored."""
    edges = weights["edges"]
    shared = Shared.of(gain, scales, edges)
    examples = _frames(unseen, most)
    densities = [np.full(tracks.usable.shape, np.nan) for tracks in unseen.recordings]
    if not examples.size:
        return densities
    batch = Batch.of(examples, scales, edges)
    values = in_chunks(lambda part: log_chances(weights, part, shared), batch)[:, :2].sum(axis=1)
    values = values + _within_bins(batch.move.T, edges)
    for index, (tracks, density) in enumerate(zip(unseen.recordings, densities, strict=True)):
        own = examples.recording == index
        fish, frame = np.divmod(examples.row[own], len(density))
        # From turn and thrust to cm². Steps under the noise must not earn an unbounded density.
        speed = np.maximum(abs(examples.end[own]), tracks.tracking_noise * tracks.fps / 2 + 1e-6)
        area = 2 * speed * np.sqrt(speed * scales.speed) / tracks.fps**2
        density[frame + 1, fish] = values[own] - np.log(area)
        density[~unseen.explained(tracks)] = np.nan
    return densities


def _frames(data: FitData, most: float) -> Examples:
    datasets = datasets_of(data)
    paths = [Path.raw(tracks) for tracks in data.recordings]
    examples = examples_of(datasets, paths, [1 / dataset.fps for dataset in datasets], most)[0]
    return examples._replace(end=examples.mean)


def _within_bins(move: Floats, edges: Floats) -> Floats:
    """The log density of the turn and the thrust, given their bins.

    The two outermost parts give half their chance to a tail, so that no value is impossible.
    """
    total, last = np.zeros(len(move)), edges.shape[1] - 2
    for k, part in enumerate(moves.part_of(move, edges).T[:2]):
        width = edges[k, part + 1] - edges[k, part]
        beyond = np.abs(move[:, k] - np.clip(move[:, k], edges[k, 0], edges[k, -1]))
        outer = (part == last) | ((part == 0) & (k > 0))
        total -= np.log(moves.PARTS * width * (1 + outer) * (1 + beyond / width) ** 2)
    return total
