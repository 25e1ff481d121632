"""One recording and its simulated twins, measured in the same way."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fishinfer.arrays import Floats, Integers
from fishinfer.cleaning.quality import Fate
from fishinfer.errors import FishinferError
from fishinfer.kinematics.result import Kinematics
from fishinfer.models.model import Model
from fishinfer.progress import Advance
from fishinfer.validation.judging import Tallies
from fishinfer.validation.motion import Motion
from fishinfer.validation.observables import OBSERVABLES
from fishinfer.validation.twins import BLOCKS, Plan, cut, pieces_in, simulate_twins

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
class Trial:
    tracks: Kinematics
    real: Measured
    model: Measured
    null: Measured | None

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


def run_trial(
    model: Model,
    tracks: Kinematics,
    plan: Plan,
    seeds: np.random.Generator,
    grids: Grids,
    advance: Advance,
) -> Trial:
    grids = {name: grids[name] for name in applicable(tracks, model)}

    def twins(model: Model, runs: int) -> Iterator[Kinematics]:
        for twin in simulate_twins(model, tracks, runs, plan.frames, seeds):
            yield from cut(twin, plan.pieces)
            advance(1)

    try:
        simulated = _measure(twins(model, plan.runs), grids)
        null_twins = twins(model.without_interactions(), plan.null_runs)
        null = _measure(null_twins, grids) if plan.null_runs else None
    except FishinferError as error:
        raise FishinferError(f"{tracks.name}: {error}") from None
    return Trial(tracks, _measure(cut(tracks, pieces_in(tracks)), grids), simulated, null)


def grids_for(recordings: Sequence[Kinematics], model: Model, names: Sequence[str]) -> Grids:
    """Bins and lags for what applies to any recording, from pieces spread over all of them."""
    each = math.ceil(_PIECES_FOR_BINS / len(recordings))
    samples: dict[str, list[Motion]] = {name: [] for name in names}
    for tracks in recordings:
        pieces = [
            motion for motion in map(Motion, cut(tracks, pieces_in(tracks))) if motion.seconds
        ]
        for name in set(names) & set(applicable(tracks, model)):
            samples[name] += pieces[:: math.ceil(len(pieces) / each)]
    return {name: OBSERVABLES[name].grid(sample) for name, sample in samples.items() if sample}


def applicable(tracks: Kinematics, model: Model) -> list[str]:
    """The observables that both this recording and the model's twins of it have."""
    recording, arena = tracks.recording, tracks.arena
    flattened = arena.depth is None and (arena.has_wall or model.arena.depth is not None)
    has = {
        "wall": arena.has_wall,
        "partner": recording.fish > 1,
        "group": recording.fish > 2,
        "depth": recording.dimensions == model.dimensions == 3 and not flattened,
    }
    return [name for name, each in OBSERVABLES.items() if all(has[need] for need in each.needs)]


def _measure(pieces: Iterator[Kinematics], grids: Grids) -> Measured:
    tallies, seconds, kept = defaultdict(list), [], []
    first = next(pieces)
    for motion in map(Motion, chain([first], pieces)):
        for name, grid in grids.items():
            tallies[name].append(OBSERVABLES[name].tally(motion, grid))
        seconds.append(motion.seconds)
        kept.append(np.mean(motion.tracks.quality.fates[:, motion.judged] == Fate.KEPT))
    stacked = {name: np.array(rows) for name, rows in tallies.items()}
    return Measured(stacked, np.array(seconds), np.array(kept), first)
