"""`calibrate`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.inference.calibration.parameters import CalibratedParameters
from fishinfer.inference.calibration.result import Calibration
from fishinfer.inference.calibration.search import search
from fishinfer.inference.calibration.setups import MOST_SETUPS, Setups
from fishinfer.models.family import SchoolFamily
from fishinfer.models.model import Model
from fishinfer.models.sde.family import rules_of
from fishinfer.models.sde.fitting.problem import set_up
from fishinfer.models.senses import Senses
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation.api import check_seed
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

FEWEST_PIECES = 8
_LARGE = 0.5  # relative change
_MOVE_COLUMNS = ["name", "before", "after", "relative_change", "large"]


def calibrate(
    model: ModelSource,
    sources: Any,
    *,
    parameters: Sequence[str] | None = None,
    seed: int = 0,
    **options: Any,
) -> Any:
    """Adjust a model, as little as will do, until its simulations match the recordings.

    The change is kept only if it also improves blocks of the recordings that it has not seen.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        sources: whatever `preprocess` takes. Its options are taken too.
        parameters: the parameters and terms to adjust. By default all of a swimming model's; a
            school model needs them named.

    Example:
        >>> better = fishinfer.calibrate(fishinfer.fit(tracks), tracks).model
    """
    model = load_model(model)
    check_seed(seed)
    if isinstance(model.definition, SchoolFamily):
        from fishinfer.inference.calibration.school import calibrate_school

        return calibrate_school(model, sources, parameters or (), seed, **options)
    batch = preprocess_all(sources, **options)
    if model.individual or model.ramps:
        varying = listed([*model.individual, *model.ramps])
        raise FishinferError(
            f"The model has ramps or values for each fish ({varying}), which calibration cannot "
            "adjust. Give each parameter one value."
        )
    problem = set_up(batch, model.definition, model.neighbourhood)
    if problem.layout.structure.dimensions != model.dimensions:
        raise FishinferError(
            f"The model is {model.dimensions}D and {batch[0].name} is not. Start from a model "
            "fitted to these recordings."
        )
    structure = problem.layout.structure
    known = list(dict.fromkeys([*structure.index, *structure.family.nudges]))[1:]
    if unknown := [name for name in parameters or () if name not in known]:
        raise FishinferError(f"Cannot calibrate {unknown[0]!r}. Choose from: {', '.join(known)}.")
    served = [p.name for p in model.definition.parameters if set(p.terms) & set(parameters or ())]
    held = set(known) - {*parameters, *served} if parameters else set()
    return calibrate_batch(model, batch, problem.senses, held, seed)


def calibrate_batch(
    model: Model, batch: Sequence[Kinematics], senses: Senses, held: Collection[str], seed: int
) -> Calibration:
    """`senses` is a sample of what the real fish perceived. What is named in `held` stays."""
    stage, knobs = Setups(batch, model), CalibratedParameters(model, senses, held)
    unchanged = Calibration(
        start=model,
        model=model,
        accepted=False,
        held_out_before=np.nan,
        held_out_after=np.nan,
        moves=pd.DataFrame(columns=_MOVE_COLUMNS),
    )
    if not len(knobs):
        return replace(unchanged, notes=("Everything was held fixed, so nothing could change.",))
    if len(stage.seconds) < FEWEST_PIECES:
        minutes = FEWEST_PIECES * stage.duration / 60
        note = f"Calibration needs {minutes:g} minutes of recording, to hold some back as a test."
        return replace(unchanged, notes=(note,))

    outcome = search(stage, knobs, np.random.default_rng([seed, 2]))
    notes = []
    if stage.left_out:
        notes.append(
            f"Calibration simulates the {MOST_SETUPS} set-ups with the most swimming, which "
            f"left out {listed(stage.left_out)}."
        )
    if not outcome.searched:
        notes.append("The model's simulations already match as closely as chance allows.")
    elif outcome.knobs is None:
        notes.append("The adjusted model was not clearly better on the blocks that were held back.")
    tried = replace(
        unchanged, held_out_before=outcome.before, held_out_after=outcome.after, notes=tuple(notes)
    )
    if outcome.knobs is None:
        return tried
    earlier = model.provenance.get("recordings")
    names = [*(earlier if isinstance(earlier, list) else ()), *(each.name for each in batch)]
    provenance = {
        **model.provenance,
        "recordings": list(dict.fromkeys(map(str, names))),
        "calibration_targets": list(stage.targets.grids),
        "calibration_seed": int(seed),
    }
    better = replace(knobs.model(outcome.knobs), calibrated=True, provenance=provenance)
    return replace(tried, model=better, accepted=True, moves=_moves(knobs, better, senses))


def _moves(knobs: CalibratedParameters, after: Model, senses: Senses) -> pd.DataFrame:
    family: Any = after.definition
    rows = []
    for name in (parameter.name for parameter in knobs.parameters):
        old, new = knobs.start.parameters[name], after.parameters[name]
        change = abs(new - old) / (max(abs(old), 3 * family.nudges.get(name, 0.0)) or 1.0)
        rows.append((name, old, new, change, change > _LARGE))
    state = family.states[after.dimensions].from_body(senses.body)
    for term in dict.fromkeys(shape.term for shape in knobs.shapes):
        old, new = (
            family.term_force(term, rules_of(m), state, senses) for m in (knobs.start, after)
        )
        sizes = [float(np.sqrt((force**2).sum(axis=0).mean())) for force in (old, new, new - old)]
        change = sizes[2] / (sizes[0] or 1.0)
        rows.append((term, sizes[0], sizes[1], change, change > _LARGE))
    return pd.DataFrame(rows, columns=_MOVE_COLUMNS)
