"""`predict`: a model run on from recorded states, as in figure 4B of Gautrais et al. (2012)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.progress import track
from fishinfer.core.results import Result
from fishinfer.core.wording import number
from fishinfer.measures.analysis.group_tracks import evenly
from fishinfer.measures.group_order import mean_pair_distance, polarisation
from fishinfer.models.model import Model
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation.api import MOST_POSITIONS, check_counts, run_seed
from fishinfer.simulation.continuation import continued
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

MEASURES = ("polarisation", "pair_distance")
COLUMNS = ["recording", "start", "measure", "observed", "predicted", "lower", "upper", "null"]
FEWEST_RUNS = 40  # with fewer, no run lies outside a 95% band
_MOST_STARTS = 10  # in one recording
_TRACKED = 0.25  # the least share of a stretch's frames that must have every fish


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Means over stretches of recordings, beside those of runs from the same first frames.

    Attributes:
        table: a row for each stretch and measure. `predicted` is the mean of the runs, of which
            95% lie from `lower` to `upper`; `null` is the mean without interactions. `start` is in
            s, and distances in cm.
    """

    table: pd.DataFrame
    runs: int
    duration: float

    def to_frame(self) -> pd.DataFrame:
        table = self.table
        return table.assign(inside=table["observed"].between(table["lower"], table["upper"]))

    def __repr__(self) -> str:
        lines = [f"{self.runs} runs of {self.duration:g} s from each recorded start"]
        for name, rows in self.to_frame().groupby("measure", sort=False):
            means = (f"{k} {number(rows[k].mean())}" for k in ("observed", "predicted", "null"))
            inside = f"{rows['inside'].sum()} of {len(rows)} stretches inside the 95% band"
            lines.append(f"  {name}: {', '.join(means)}; {inside}")
        return "\n".join(lines)


def predict(
    model: ModelSource,
    source: Any,
    *,
    runs: int = 100,
    duration: float = 120.0,
    seed: int = 0,
    **options: Any,
) -> Prediction:
    """Start a model's fish where real ones were, and compare their polarisation and spacing.

    Each recording gives up to ten stretches, which do not overlap.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        source: whatever `preprocess` takes or returns. Other options go to `preprocess`.
        runs: from each start, and as many again without interactions.
        duration: of a stretch, in s. A shorter recording is one stretch.
        seed: of all the runs.

    Example:
        >>> fishinfer.predict("out/model.json", "group.csv").to_frame()
    """
    check_counts(runs, seed)
    if runs < FEWEST_RUNS:
        raise FishinferError(f"{runs} runs give no 95% band. Ask for {FEWEST_RUNS} or more.")
    if not (isinstance(duration, Real) and 2 <= float(duration) < np.inf):
        raise FishinferError(f"duration is {duration!r}. Give 2 seconds or more.")
    loaded, rows, stretches = load_model(model), [], []
    for tracks in preprocess_all(source, **options):
        placed = _placed(loaded, tracks, duration, runs)
        if not (starts := _starts(tracks, placed.frames)):
            warn(f"{tracks.name}: no stretch has all its fish tracked for long, so it is left out.")
        stretches += [(placed, tracks, first) for first in starts]
    if not stretches:
        raise FishinferError(
            f"No stretch has every fish tracked for {_TRACKED:.0%} of its time. Give a shorter "
            "--duration, or see what cleaning drops with `fishinfer inspect`."
        )
    for k, (placed, tracks, first) in enumerate(track(stretches, "Predicting")):
        seeds = [run_seed(seed, k * runs + run) for run in range(runs)]
        rows += _rows(placed, tracks, first, seeds)
    longest = max(placed.duration for placed, _, _ in stretches)
    return Prediction(pd.DataFrame(rows, columns=COLUMNS), runs, longest)


def _placed(model: Model, tracks: Kinematics, duration: float, runs: int) -> Model:
    """The model with the recording's tank, number of fish and frame rate."""
    recording = tracks.recording
    if recording.fish < 2 or recording.stimulus:
        raise FishinferError(
            f"{tracks.name}: a prediction is for a group of real fish. Give two or more, and no "
            "stimulus; `fishinfer validate` takes the other cases."
        )
    if recording.length_unit != model.definition.length_unit:
        raise FishinferError(
            f"{tracks.name} and the {model.family} model differ in their unit of length. Give "
            "--scale, and a model of fish in a tank."
        )
    model = replace(
        model.definition.placed_in(model, tracks.arena),
        fish=recording.fish,
        fps=tracks.fps,
        duration=min(duration, recording.duration),
    )
    if model.frames * model.fish * runs > MOST_POSITIONS / 4:
        raise FishinferError(
            f"{tracks.name}: a stretch would take over {MOST_POSITIONS // 4:,} positions. Ask for "
            "fewer runs or a shorter --duration."
        )
    return model


def _starts(tracks: Kinematics, frames: int) -> list[int]:
    """Frames in which every fish is tracked and in the water, each with a usable stretch ahead."""
    whole, starts, free = np.asarray(tracks.usable.all(axis=1)), [], 0
    ahead = np.r_[0, whole.cumsum()]
    for first in np.flatnonzero(whole & ~(tracks.wall_distance <= 0).any(axis=1)).tolist():
        end = min(first + frames, len(whole))
        if first >= free and ahead[end] - ahead[first] >= _TRACKED * frames:
            starts.append(first)
            free = end
    return evenly(np.array(starts, int), _MOST_STARTS).tolist()


def _rows(model: Model, tracks: Kinematics, first: int, seeds: list[int]) -> Iterator[tuple]:
    axes, frames = (
        min(model.dimensions, tracks.recording.dimensions),
        slice(first, first + model.frames),
    )
    position = tracks.arena.to_tank(tracks.position[frames])[..., :axes]
    moved = tracks.arena.to_tank(tracks.position[frames] + tracks.velocity[frames])[..., :axes]
    velocity, edge = moved - position, tracks.smoother.half_width
    # Runs are smoothed as the fish were, and judged in the frames in which the fish were all seen.
    kept = np.asarray(tracks.usable[frames].all(axis=1))
    kept[:edge] = kept[len(kept) - edge :] = False

    def simulated(each: Model) -> Floats:
        runs = continued(each, position[0, :, None], velocity[0, :, None], seeds)[: len(kept)]
        smoothed = (tracks.smoother.smooth(run[..., :axes]) for run in np.moveaxis(runs, 2, 0))
        return np.transpose([_means(s.position, s.velocity, kept) for s in smoothed])

    start = (tracks.recording.first_frame + first) / tracks.fps
    found = (
        _means(position, velocity, kept),
        simulated(model),
        simulated(model.without_interactions()),
    )
    for name, observed, runs, null in zip(MEASURES, *found, strict=True):
        band = np.quantile(runs, [0.025, 0.975], method="weibull")
        yield tracks.name, start, name, observed, runs.mean(), *band, null.mean()


def _means(position: Floats, velocity: Floats, kept: Flags) -> tuple[float, float]:
    return polarisation(velocity[kept]).mean(), mean_pair_distance(position[kept]).mean()
