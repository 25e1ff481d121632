"""One observable's real and simulated tallies, compared and judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.observables.kinds import Observable

MATCHES, CLOSE, DIFFERS = "matches", "close", "differs"
UNDECIDED, TOO_FEW = "undecided", "too few data"

LARGE = 0.2  # a distance that is plain to the eye, which no yardstick turns into a match
FEWEST_SECONDS = 120.0  # of swimming, summed over fish, for any verdict
_NEGLIGIBLE = 0.03
_MARGIN = 1.3  # on the distance between real recordings, which is itself a rough estimate
_RESAMPLES, _MOST_SETS = 400, 20


@dataclass(frozen=True, eq=False)
class Tallies:
    """One observable on one recording and on its simulations.

    Attributes:
        real: (blocks of time, ...).
        model, null: (runs, ...); `null` is None without a null model.
        real_seconds, run_seconds: usable swimming in the recording, and simulated in one run.
    """

    real: Floats
    model: Floats
    null: Floats | None
    real_seconds: float
    run_seconds: float

    @property
    def runs_alike(self) -> float:
        """How many runs hold as much swimming as the recording."""
        return self.real_seconds / self.run_seconds


class Summary(NamedTuple):
    """An observable's one number, such as its mean, with the model's 95% band."""

    real: float
    model: float
    lower: float
    upper: float
    null: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """Real fish beside simulated ones on one observable. What does not apply is NaN.

    Attributes:
        real, model, null: the curves over `x`.
        lower, upper: where 95% of simulations as long as the recordings fall.
        parts: (parts, x) the real curve of each recording, or of each block of a single one.
        distance, null_distance: from the real fish to the model, and to the null model.
        real_distance: the mean distance from each part to the others pooled.
        part_distance, null_part_distance: the same with simulations, as long as those others, in
            their place. So these three can be compared, which `distance` cannot.
        copy_distance: from each part to all of them pooled, which is what a perfect fit scores.
        between_recordings: whether the parts are recordings.
        chance_distance: what 95% of such simulations stay under, against the model itself.
        excused: it differs, but a stimulus that no longer reacts could be the whole cause.
    """

    observable: Observable
    x: Floats
    real: Floats
    model: Floats
    null: Floats
    lower: Floats
    upper: Floats
    parts: Floats
    summary: Summary
    distance: float
    null_distance: float
    real_distance: float
    part_distance: float
    null_part_distance: float
    copy_distance: float
    chance_distance: float
    between_recordings: bool
    enough_data: bool
    calibration_target: bool
    excused: bool = False

    @property
    def verdict(self) -> str:
        if self.excused:
            return UNDECIDED
        return judge(self.distance, self.real_distance, self.chance_distance, self.enough_data)


def judge(distance: float, real_distance: float, chance_distance: float, enough_data: bool) -> str:
    """A model's distance against those between real fish and between its own simulations."""
    if not enough_data:
        return TOO_FEW
    if np.isnan(distance):  # the simulated fish never did what the real ones did
        return DIFFERS
    tolerance = np.nanmax([_MARGIN * real_distance, chance_distance, _NEGLIGIBLE])
    if chance_distance > LARGE and distance <= 2 * tolerance:
        return TOO_FEW
    if distance <= tolerance:
        lenient = tolerance > LARGE and distance > LARGE / 2
        return UNDECIDED if lenient else MATCHES
    return CLOSE if distance <= min(2 * tolerance, LARGE) else DIFFERS


def compare(
    observable: Observable,
    grid: Floats,
    recordings: Sequence[Tallies],
    calibration_target: bool,
    random: np.random.Generator,
) -> Comparison:
    """Pool the recordings, each with its own simulations weighted to its own length."""
    real = np.sum([each.real.sum(axis=0) for each in recordings], axis=0)
    model = np.sum([each.model.mean(axis=0) * each.runs_alike for each in recordings], axis=0)
    null = _pooled_null(recordings)
    resampled = np.sum([_resampled(each, random) for each in recordings], axis=0)
    whole = _whole_recordings(recordings)
    owners, parts, lengths = _parts(whole, max(recordings, key=lambda each: each.real_seconds))
    others = np.array([np.delete(parts, k, axis=0).sum(axis=0) for k in range(len(parts))])

    def from_parts(runs: Sequence[Floats | None]) -> float:
        distances = [
            observable.distance(
                part, _sets(own, (lengths.sum() - length) / owner.run_seconds), grid
            )
            for owner, own, part, length in zip(owners, runs, parts, lengths, strict=True)
            if own is not None
        ]
        return finite_mean([finite_mean(each) for each in distances])

    lower, upper = _quantiles(observable.curve(resampled, grid), [0.025, 0.975])
    summaries = [float(observable.summary(tally, grid)) for tally in (real, model, null)]
    band = _quantiles(observable.summary(resampled, grid), [0.025, 0.975])
    seconds = sum(each.real_seconds for each in recordings)
    return Comparison(
        observable=observable,
        x=observable.x(grid),
        real=observable.curve(real, grid),
        model=observable.curve(model, grid),
        null=observable.curve(null, grid),
        lower=lower,
        upper=upper,
        parts=observable.curve(parts, grid),
        summary=Summary(summaries[0], summaries[1], float(band[0]), float(band[1]), summaries[2]),
        distance=float(observable.distance(real, model, grid)),
        null_distance=float(observable.distance(real, null, grid)),
        real_distance=finite_mean(observable.distance(parts, others, grid)),
        part_distance=from_parts([each.model for each in owners]),
        null_part_distance=from_parts([each.null for each in owners]),
        copy_distance=finite_mean(observable.distance(parts, parts.sum(axis=0), grid)),
        chance_distance=float(_quantiles(observable.distance(resampled, model, grid), [0.95])[0]),
        between_recordings=len(whole) > 1,
        enough_data=seconds >= FEWEST_SECONDS and observable.samples(real) >= observable.fewest,
        calibration_target=calibration_target,
    )


def finite_mean(values: Floats | Sequence[float]) -> float:
    finite = np.asarray(values, float)[np.isfinite(values)]
    return float(finite.mean()) if finite.size else np.nan


def _pooled_null(recordings: Sequence[Tallies]) -> Floats:
    """A lone fish is its own null model. If all are alone there is none, and the tally is empty."""
    if all(each.null is None for each in recordings):
        return np.zeros_like(recordings[0].model[0])
    runs = [each.model if each.null is None else each.null for each in recordings]
    weights = [each.runs_alike for each in recordings]
    return np.sum([r.mean(axis=0) * w for r, w in zip(runs, weights, strict=True)], axis=0)


def _resampled(tallies: Tallies, random: np.random.Generator) -> Floats:
    """Sets of runs that scatter about the pool of all runs as the recording would, were it one.

    The pool has an error of its own, so a set holds somewhat fewer runs than the recording.
    """
    runs = len(tallies.model)
    drawn = max(1, round(1 / (1 / tallies.runs_alike + 1 / runs)))
    counts = random.multinomial(drawn, np.full(runs, 1 / runs), _RESAMPLES)
    return np.tensordot(counts * tallies.runs_alike / drawn, tallies.model, axes=1)


def _whole_recordings(recordings: Sequence[Tallies]) -> list[Tallies]:
    """The recordings fit to be a yardstick. A scrap of a recording would flatter a model."""
    enough = min(max(each.real_seconds for each in recordings) / 5, 5 * FEWEST_SECONDS)
    return [each for each in recordings if each.real_seconds >= enough]


def _parts(whole: Sequence[Tallies], longest: Tallies) -> tuple[Sequence[Tallies], Floats, Floats]:
    """What is set against the rest, as its recording, its tally and its seconds: each of the whole
    recordings or, if there is only one, each of its blocks."""
    if len(whole) > 1:
        tallies = np.array([each.real.sum(axis=0) for each in whole])
        return whole, tallies, np.array([each.real_seconds for each in whole])
    blocks = len(longest.real)
    return [longest] * blocks, longest.real, np.full(blocks, longest.real_seconds / blocks)


def _sets(runs: Floats, size: float) -> Floats:
    """The tallies of a few sets of `size` different runs, or of all if there are fewer."""
    size = int(np.clip(round(size), 1, len(runs)))
    sets = min(len(runs) // size, _MOST_SETS)
    return runs[: sets * size].reshape(sets, size, *runs.shape[1:]).sum(axis=1)


def _quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Over the first axis, ignoring NaN, and NaN where there is nothing else."""
    empty = np.isnan(values).all(axis=0)
    return np.where(empty, np.nan, np.nanquantile(np.where(empty, 0.0, values), shares, axis=0))
