"""One recording and its simulated replicates, measured in the same way."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.progress import Advance
from fishinfer.inference.validation.replicates import (
    BLOCKS,
    Plan,
    cut,
    pieces_in,
    simulate_replicates,
)
from fishinfer.inference.validation.responses import end_to_end, sizes_of
from fishinfer.inference.validation.verdicts import Tallies
from fishinfer.measures.observables.registry import OBSERVABLES
from fishinfer.measures.observables.segment import Segment
from fishinfer.measures.observables.windows import window_features
from fishinfer.models.model import Model
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.quality import PointStatus

Grids = Mapping[str, Floats]
_PIECES_FOR_BINS = 30


@dataclass(frozen=True, eq=False)
class Measured:
    """Arrays with one row for each piece of track.

    Attributes:
        seconds: the usable swimming of the judged fish.
        kept: the share of their points that cleaning kept.
        example: the first piece.
    """

    tallies: Mapping[str, Floats]
    seconds: Floats
    kept: Floats
    example: Kinematics


@dataclass(frozen=True, eq=False)
class Measurements:
    """A recording, its replicates and those of the null model.

    Attributes:
        windows: real and simulated (windows, features), for the classifier.
        responses: those of the simulated fish, (questions, 2) sizes and standard errors.
    """

    tracks: Kinematics
    real: Measured
    model: Measured
    null: Measured | None
    windows: tuple[Floats, Floats]
    responses: Floats

    def tallies(self, name: str) -> Tallies:
        return Tallies(
            real=np.add.reduceat(self.real.tallies[name], self._block_starts()),
            model=self.model.tallies[name],
            null=self.null.tallies[name] if self.null else None,
            real_seconds=float(self.real.seconds.sum()),
            # Cleaning may leave nothing of a model whose fish stop or race.
            run_seconds=max(float(self.model.seconds.mean()), 1.0),
        )

    def _block_starts(self) -> Integers:
        """The first pieces of blocks that hold about equal amounts of usable swimming."""
        seconds = self.real.seconds
        middle = (seconds.cumsum() - seconds / 2) / seconds.sum()
        return np.unique(np.minimum(BLOCKS * middle // 1, BLOCKS - 1), return_index=True)[1]


def measure_recording(
    model: Model,
    tracks: Kinematics,
    plan: Plan,
    seeds: np.random.Generator,
    grids: Grids,
    advance: Advance,
) -> Measurements:
    grids = {name: grids[name] for name in applicable(tracks, model)}

    def replicates(model: Model, runs: int) -> Iterator[Kinematics]:
        for replicate in simulate_replicates(model, tracks, runs, plan.frames, seeds):
            yield from cut(replicate, plan.pieces)
            advance(1)

    try:
        pieces = replicates(model, plan.runs)
        first = list(islice(pieces, plan.kept))
        simulated = _measure(chain(first, pieces), grids)
        null_replicates = replicates(model.without_interactions(), plan.null_runs)
        null = _measure(null_replicates, grids) if plan.null_runs else None
    except FishinferError as error:
        raise FishinferError(f"{tracks.name}: {error}") from None
    real = list(cut(tracks, pieces_in(tracks)))
    windows = window_features(real), window_features(first)
    responses = sizes_of(end_to_end(first))
    return Measurements(tracks, _measure(iter(real), grids), simulated, null, windows, responses)


def grids_for(recordings: Sequence[Kinematics], model: Model, names: Sequence[str]) -> Grids:
    """Bins and lags for what applies to any recording, from pieces spread over all of them."""
    each = math.ceil(_PIECES_FOR_BINS / len(recordings))
    samples: dict[str, list[Segment]] = {name: [] for name in names}
    for tracks in recordings:
        pieces = [
            segment for segment in map(Segment, cut(tracks, pieces_in(tracks))) if segment.seconds
        ]
        for name in set(names) & set(applicable(tracks, model)):
            samples[name] += pieces[:: math.ceil(len(pieces) / each)]
    return {name: OBSERVABLES[name].grid(sample) for name, sample in samples.items() if sample}


def applicable(tracks: Kinematics, model: Model) -> list[str]:
    """The observables that both this recording and the model's replicates of it have."""
    recording, arena = tracks.recording, tracks.arena
    has = {
        "wall": arena.has_wall,
        "partner": recording.fish > 1,
        "group": recording.fish > 2,
        "depth": recording.dimensions == model.definition.placed_in(model, arena).dimensions == 3,
    }
    return [name for name, each in OBSERVABLES.items() if all(has[need] for need in each.needs)]


def _measure(pieces: Iterator[Kinematics], grids: Grids) -> Measured:
    tallies, seconds, kept = defaultdict(list), [], []
    first = next(pieces)
    for segment in map(Segment, chain([first], pieces)):
        for name, grid in grids.items():
            tallies[name].append(OBSERVABLES[name].tally(segment, grid))
        seconds.append(segment.seconds)
        kept.append(np.mean(segment.tracks.quality.statuses[:, segment.judged] == PointStatus.KEPT))
    stacked = {name: np.array(rows) for name, rows in tallies.items()}
    return Measured(stacked, np.array(seconds), np.array(kept), first)
