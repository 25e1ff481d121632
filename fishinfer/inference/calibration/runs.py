"""Calibration on whole simulations, for fish that soon forget how they started."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.memory import release_memory
from fishinfer.core.wording import listed
from fishinfer.inference.calibration.responses import RESPONSES
from fishinfer.inference.calibration.result import Calibration, marked_calibrated
from fishinfer.inference.calibration.search import search
from fishinfer.inference.calibration.setups import MOST_SETUPS, Setups
from fishinfer.models.calibrated import CalibratedParameters
from fishinfer.models.dataset import senses_of
from fishinfer.models.family import fittable
from fishinfer.models.model import Model
from fishinfer.models.senses import Senses
from fishinfer.tracks.cleaning import preprocess_all

FEWEST_PIECES = 8
_LARGE = 0.5  # relative change
_MOVE_COLUMNS = ["name", "before", "after", "relative_change", "large"]


def calibrate_runs(
    model: Model,
    sources: Any,
    names: Sequence[str],
    seed: int,
    held: Collection[str] = (),
    **options: Any,
) -> Calibration:
    """Adjust the parameters and terms in `names`, or if there are none, all that are not `held`."""
    if varying := listed([*model.individual, *model.ramps]):
        raise FishinferError(
            f"The model has ramps or values for each fish ({varying}), which calibration cannot "
            "adjust. Give each parameter one value."
        )
    batch, family = preprocess_all(sources, **options), fittable(model.definition)
    for tracks in batch:
        if min(tracks.recording.dimensions, max(family.dimensions)) != model.dimensions:
            raise FishinferError(
                f"The model is {model.dimensions}D and {tracks.name} is not. Start from a model "
                "fitted to these recordings."
            )
    known = [*(p.name for p in family.calibrated(model)), *family.terms]
    if unknown := [name for name in names if name not in (*known, *family.unsimulated)]:
        raise FishinferError(f"Cannot calibrate {unknown[0]!r}. Choose from: {', '.join(known)}.")
    served = [p.name for p in family.parameters if set(p.terms) & set(names)]
    held = {*known, ""} - {*names, *served} if names else held  # "" is what belongs to no term
    senses = senses_of(batch, model.neighbourhood)
    setups, free = Setups(batch, model), CalibratedParameters.in_tank(model, senses, held)

    def unchanged(*notes: str, before: float = np.nan, after: float = np.nan) -> Calibration:
        return Calibration(
            model, model, False, before, after, pd.DataFrame(columns=_MOVE_COLUMNS), notes
        )

    if not len(free):
        return unchanged("Everything was held fixed, so nothing could change.")
    if len(setups.seconds) < FEWEST_PIECES:
        minutes = FEWEST_PIECES * setups.duration / 60
        return unchanged(
            f"Calibration needs {minutes:g} minutes of recording, to hold some back as a test."
        )
    release_memory()
    outcome, notes = search(setups, free, np.random.default_rng([seed, 2])), []
    if setups.left_out:
        notes.append(
            f"Calibration simulates the {MOST_SETUPS} set-ups with the most swimming, which "
            f"left out {listed(setups.left_out)}."
        )
    responses = outcome.responses
    if outcome.offsets is None:
        reason = (
            "The adjusted model was not clearly better on the blocks that were held back."
            if outcome.searched
            else "The model's simulations already match as closely as chance allows."
        )
        result = unchanged(*notes, reason, before=outcome.before, after=outcome.after)
        return replace(result, responses=responses)
    recordings, targets = [tracks.name for tracks in batch], list(setups.targets.grids)
    targets += [RESPONSES] if setups.response_tolerance else []
    better = free.model(outcome.offsets)
    better = marked_calibrated(better, recordings, seed, calibration_targets=targets)
    moves = _moves(free, better, senses)
    return Calibration(
        model, better, True, outcome.before, outcome.after, moves, tuple(notes), None, responses
    )


def _moves(free: CalibratedParameters, after: Model, senses: Senses) -> pd.DataFrame:
    family = fittable(after.definition)
    rows = []
    for name in (parameter.name for parameter in free.parameters):
        old, new = free.start.parameters[name], after.parameters[name]
        change = abs(new - old) / (
            max(abs(old), 3 * family.calibration_steps.get(name, 0.0)) or 1.0
        )
        rows.append((name, old, new, change, change > _LARGE))
    for term in dict.fromkeys(shape.term for shape in free.modes if shape.term):
        was, now = (family.term_force(term, m, senses) for m in (free.start, after))
        sizes = [float(np.sqrt((force**2).sum(axis=0).mean())) for force in (was, now, now - was)]
        change = sizes[2] / (sizes[0] or 1.0)
        rows.append((term, sizes[0], sizes[1], change, change > _LARGE))
    return pd.DataFrame(rows, columns=_MOVE_COLUMNS)
