"""`validate`: simulate each recording's replicates, measure both alike, and compare."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core import progress
from fishinfer.core.errors import FishinferError
from fishinfer.core.parallel import side_by_side
from fishinfer.inference.validation import caveats
from fishinfer.inference.validation.classifier import classify
from fishinfer.inference.validation.clips import choose_clips
from fishinfer.inference.validation.measuring import (
    Grids,
    Measurements,
    grids_for,
    measure_recording,
)
from fishinfer.inference.validation.replicates import plan_runs
from fishinfer.inference.validation.responses import compare_responses, sizes_of
from fishinfer.inference.validation.result import Validation
from fishinfer.inference.validation.verdicts import DIFFERS, Comparison, compare
from fishinfer.measures.observables.registry import HEADLINE, OBSERVABLES
from fishinfer.measures.observables.segment import Segment
from fishinfer.models.model import Model
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation.api import check_seed
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

if TYPE_CHECKING:
    from fishinfer.inference.validation.yardstick import Yardstick

MOST_REPEATS = 200
_SHORTEST = 2.0  # s of usable swimming, under which a recording is left out


def validate(
    model: ModelSource,
    sources: Any,
    *,
    seed: int = 0,
    repeats: int | None = None,
    quick: bool = False,
    yardstick: bool = False,
    **options: Any,
) -> Validation:
    """Compare simulated fish with real ones, beside a null model that has no interactions.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        sources: whatever `preprocess` takes. Its options are taken too.
        seed: of the simulations; the same seed gives the same result.
        repeats: simulate at least this many times each recording's length, up to 200. By default
            that is ten for a short recording, and two for three one-hour pairs.
        quick: simulate under a third as much, for rougher bands.
        yardstick: also train a network, and measure how much of the social behaviour that it can
            predict the model's rules explain, on held-out swimming.

    Returns:
        The distances, the verdicts, the classifier's accuracy, and the responses of both.

    Example:
        >>> result = fishinfer.validate("out/model.json", "new_pair.txt", fps=30, scale=0.0747)
        >>> result.distance, result.null_distance, result.real_distance
    """
    model = load_model(model)
    _check_request(model, seed, repeats)
    given = preprocess_all(sources, **options)
    recordings = _with_swimming(given)
    grids = grids_for(recordings, model, list(OBSERVABLES))
    plans = plan_runs(recordings, model, repeats, quick)
    *seeds, resampling = np.random.default_rng(seed).spawn(len(recordings) + 1)
    steps = sum(plan.runs + plan.null_runs for plan in plans)
    names = tuple(tracks.name for tracks in recordings)
    fitted_to = tuple(name for name in names if name in _listed(model, "recordings"))
    with progress.task("Validating", steps * (1 + bool(yardstick))) as advance:

        def measure_network() -> "Yardstick":
            from fishinfer.inference.validation.yardstick import measure_yardstick  # loads optax

            found = measure_yardstick(model, recordings, refit=bool(fitted_to))
            advance(steps)
            return found

        each_recording = list(zip(recordings, plans, seeds, strict=True))
        measurements, against_network = side_by_side(
            lambda: [measure_recording(model, *each, grids, advance) for each in each_recording],
            lambda: measure_network() if yardstick else None,
        )
    comparisons = _compare_all(model, measurements, grids, resampling)
    if any(tracks.recording.stimulus for tracks in recordings):
        comparisons = _allowing_for_stimulus(comparisons)
    longest = max(measurements, key=lambda each: each.real.seconds.sum())
    kept = min(each.model.kept.mean() for each in measurements)
    real = [sizes_of(tracks) for tracks in recordings]
    with threadpool_limits(1):  # the matrices are small, and threads wait long for a busy core
        classification = classify(*zip(*(each.windows for each in measurements), strict=True))
    return Validation(
        model=model,
        comparisons=comparisons,
        classification=classification,
        responses=compare_responses(real, [each.responses for each in measurements]),
        yardstick=against_network,
        recordings=names,
        fitted_to=fitted_to,
        real_seconds=sum(each.real.seconds.sum() for each in measurements),
        simulated_seconds=sum(each.model.seconds.sum() for each in measurements),
        runs=sum(plan.runs for plan in plans),
        seed=int(seed),
        quick=quick,
        replay=choose_clips(longest.tracks, longest.model.example),
        notes=(
            *caveats.about_recordings(given, recordings, fitted_to, comparisons),
            *caveats.about_simulations(recordings, kept, comparisons),
        ),
    )


def _compare_all(
    model: Model, measurements: Sequence[Measurements], grids: Grids, random: np.random.Generator
) -> dict[str, Comparison]:
    targets = _listed(model, "calibration_targets")
    comparisons = {}
    for name, grid in grids.items():
        tallies = [each.tallies(name) for each in measurements if name in each.real.tallies]
        comparisons[name] = compare(OBSERVABLES[name], grid, tallies, name in targets, random)
    return comparisons


def _allowing_for_stimulus(comparisons: dict[str, Comparison]) -> dict[str, Comparison]:
    """Leave the social observables undecided, if only they speak against the model.

    A stimulus that followed the real fish does not follow simulated ones. Then even the true model
    keeps farther from it, and the tracks cannot tell that from a wrong model.
    """
    failed = {name for name, each in comparisons.items() if each.verdict == DIFFERS}
    social = {name for name in failed if comparisons[name].observable.social}
    if (failed - social) & set(HEADLINE):
        return comparisons
    return comparisons | {name: replace(comparisons[name], excused=True) for name in social}


def _with_swimming(recordings: Sequence[Kinematics]) -> list[Kinematics]:
    usable = [tracks for tracks in recordings if Segment(tracks).seconds >= _SHORTEST]
    if not usable:
        raise FishinferError(
            f"{recordings[0].name}: under {_SHORTEST:g} s of usable swimming, stimulus fish aside, "
            "so there is nothing to compare. See what cleaning dropped with `fishinfer inspect`."
        )
    return usable


def _listed(model: Model, key: str) -> list[Any]:
    """A list in the provenance, which a model file may hold in any form."""
    items = model.provenance.get(key)
    return list(items) if isinstance(items, list | tuple) else []


def _check_request(model: Model, seed: int, repeats: int | None) -> None:
    model.definition.in_tank(
        f"The {model.family} model swims in its own units and in no tank, so it cannot stand "
        "in for a recording. Compare its simulations with yours through `fishinfer analyse`."
    )
    check_seed(seed)
    if repeats is not None and not (isinstance(repeats, Integral) and 0 < repeats <= MOST_REPEATS):
        raise FishinferError(
            f"repeats is {repeats!r}. Give a whole number from 1 to {MOST_REPEATS}."
        )
