"""The rounds of a calibration, and the two tests that decide whether its result is used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishinfer.core import progress
from fishinfer.core.arrays import Flags, Floats
from fishinfer.inference.calibration.ensemble import Inversion
from fishinfer.inference.calibration.responses import RESPONSES
from fishinfer.inference.calibration.setups import WIDTH, Setups
from fishinfer.inference.calibration.targets import Tallies, pooled
from fishinfer.models.calibrated import CalibratedParameters

ROUNDS = 36
_BUDGET = 72_000_000  # fish-frames simulated in all
_GROUPS = (4, 8)  # of `WIDTH` runs in a round, one of them at the centre; even, for two cores
_RESAMPLES = 300


@dataclass(frozen=True, eq=False)
class Outcome:
    """`offsets` is None if the model was left alone. The distances are on the held-out pieces."""

    offsets: Floats | None
    before: float
    after: float
    responses: pd.DataFrame
    searched: bool = True


def search(setups: Setups, free: CalibratedParameters, random: np.random.Generator) -> Outcome:
    """Search on three quarters of the pieces; if the rest agree, finish on all of them."""
    targets, held_out = setups.targets, np.arange(len(setups.seconds)) % 4 == 2
    training, unseen, everything = (
        pooled(setups.real, 1.0 * chosen) for chosen in (~held_out, held_out, held_out | True)
    )
    groups = int(np.clip(2 * round(_BUDGET / (2 * ROUNDS * WIDTH * setups.cost)), *_GROUPS))
    rounds = int(np.clip(_BUDGET // (groups * WIDTH * setups.cost), ROUNDS // 3, ROUNDS))

    matching = setups.response_tolerance is not None

    def runs_at(point: Floats, with_responses: bool = True) -> Tallies:
        rows = np.tile(point, (max(groups // 2, 2) * WIDTH, 1))
        return setups.simulate(free, rows, random, with_responses)

    with progress.task("Calibrating", rounds) as advance:
        start = runs_at(np.zeros(len(free)))
        before = targets.headline(_mean(start), unseen)
        responses = _mean(start)[RESPONSES]
        unchanged = setups.responses.beside(responses, None)
        chance = _chance(setups, start, random)
        distances = targets.distances(_mean(start), everything)
        if all(distances[n] <= 1.5 * chance[n] + 3 * targets.tolerances[n] for n in distances):
            return Outcome(None, before, np.nan, unchanged, searched=False)
        # With little data, the targets are not worth matching closely.
        leniency = max(
            float(np.median([chance[n] / targets.tolerances[n] for n in chance])) / 5, 1.0
        )

        inversion = Inversion(len(free), random)

        def go_on(real: Tallies, count: int) -> None:
            for _ in range(count):
                members = inversion.members((groups - 1) * WIDTH)
                centre = np.tile(inversion.centre, (WIDTH, 1))
                runs = setups.simulate(free, np.vstack([members, centre]), random, matching)
                at_centre = _mean({name: rows[-WIDTH:] for name, rows in runs.items()})
                inversion.update(
                    members,
                    setups.misfit(runs, real, leniency)[:-WIDTH],
                    setups.misfit(at_centre, real, leniency),
                )
                advance(1)

        go_on(training, rounds * 3 // 4)
        found = _mean(runs_at(inversion.estimate, with_responses=False))
        after = targets.headline(found, unseen)
        if after >= before or not _improves(setups, held_out, _mean(start), found, random):
            return Outcome(None, before, after, unchanged)
        go_on(everything, rounds - rounds * 3 // 4)
        reached = _mean(runs_at(inversion.estimate))[RESPONSES]
    return Outcome(inversion.estimate, before, after, setups.responses.beside(responses, reached))


def _mean(runs: Tallies) -> Tallies:
    return {name: rows.mean(axis=0) for name, rows in runs.items()}


def _resampling(pieces: int, drawn: int, random: np.random.Generator) -> Floats:
    return random.multinomial(drawn, np.full(pieces, 1 / pieces), _RESAMPLES).astype(float)


def _chance(setups: Setups, runs: Tallies, random: np.random.Generator) -> dict[str, float]:
    """By target, the distance that a perfect model seldom passes with this much swimming."""
    count = len(next(iter(runs.values())))
    pieces = setups.seconds.sum() / setups.seconds.max()
    weights = _resampling(count, max(round(1 / (1 / pieces + 1 / count)), 1), random)
    distances = setups.targets.distances(pooled(runs, weights), _mean(runs))
    return {name: float(np.quantile(each, 0.95)) for name, each in distances.items()}


def _improves(
    setups: Setups, held_out: Flags, before: Tallies, after: Tallies, random: np.random.Generator
) -> bool:
    """Whether the avoidable misfit falls by a fifth in nine of ten resamples of held-out pieces.

    No model can avoid what the other real pieces show too, which is much where trials differ.
    """
    pieces = {name: rows[held_out] for name, rows in setups.real.items()}
    real = pooled(pieces, _resampling(held_out.sum(), held_out.sum(), random))
    others = pooled(setups.real, 1.0 * ~held_out)
    old, new, least = (
        (setups.targets.misfit(each, real) ** 2).sum(axis=-1) for each in (before, after, others)
    )
    return bool(np.mean(old - new > 0.2 * np.maximum(old - least, old / 4)) >= 0.9)
