"""Calibration on continuations of recorded stretches, judged by the group's observables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.inference.calibration.continuation_search import Search
from fishinfer.inference.calibration.result import Calibration, marked_calibrated
from fishinfer.inference.calibration.stretches import (
    FEWEST,
    ORDERS,
    SHORTEST,
    SIZES,
    stretches_of,
    timing,
)
from fishinfer.measures.analysis.group_tracks import GroupTracks, group_tracks_of
from fishinfer.models.calibrated import CalibratedParameters
from fishinfer.models.family import Parameter
from fishinfer.models.model import Model

_CLEARLY_BETTER = 0.8  # of the mismatch before
_SCALE = "A distance of 1 or less is a match."
_POOR = 3.0  # tolerances


def calibrate_continuations(
    model: Model, sources: Any, names: Sequence[str], seed: int, **options: Any
) -> Calibration:
    """Adjust the parameters in `names` until the model carries on as the recorded groups do.

    The change is kept only if it clearly improves stretches that the search did not see.
    """
    parameters = _chosen(model, names)
    groups = group_tracks_of(sources, **options)
    model = _like(model, groups)
    stretches = [s for each in groups for s in stretches_of(each, model, _scale(model, each))]
    if len(stretches) < FEWEST:
        raise FishinferError(
            f"{groups[0].recording.name}: calibration needs {FEWEST} stretches of "
            f"{SHORTEST * max(timing(model)[0], 1 / groups[0].fps):.3g} s with most of a group "
            f"tracked, and found {len(stretches)}. Give a longer recording of several fish."
        )
    held = stretches[2::3]
    search = Search(
        CalibratedParameters(model, parameters, {}), [s for s in stretches if s not in held], seed
    )
    offsets = search.run()
    tried = search.free.model(offsets)
    observed = {
        "recorded": np.array([stretch.observed for stretch in held]),
        "before": search.continue_all(model, held),
        "after": search.continue_all(tried, held),
    }
    misfits = [search.misfit(observed[when], held) for when in ("before", "after")]
    before, after = (float(np.sqrt(np.mean(misfit**2))) for misfit in misfits)
    accepted = after < _CLEARLY_BETTER * before and before > 1
    recordings = [each.recording.name for each in groups]
    better = marked_calibrated(tried, recordings, seed, calibrated_parameters=list(names))
    moves = {
        "name": names,
        "before": [model.parameters[name] for name in names],
        "after": [tried.parameters[name] for name in names],
        "note": search.undetermined(offsets),
    }
    tables = {k: pd.DataFrame(v, columns=[*ORDERS, *SIZES]) for k, v in observed.items()}
    return Calibration(
        start=model,
        model=better if accepted else model,
        accepted=accepted,
        held_out_before=before,
        held_out_after=after,
        moves=pd.DataFrame(moves),
        observables=pd.concat(tables, names=["source", "stretch"]).reset_index(),
        notes=(
            *_notes(model, groups, misfits[accepted]),
            _SCALE + " The model is unchanged." * (not accepted),
        ),
    )


def _chosen(model: Model, names: Sequence[str]) -> list[Parameter]:
    for name in (*model.individual, *model.ramps):
        raise FishinferError(
            f"{name} has a ramp or a value for each fish, which calibration cannot adjust. Give "
            "each parameter one value."
        )
    known = {p.name: p for p in model.definition.parameters if p.fitted}
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        fault = f"Cannot calibrate {unknown[0]!r}" if unknown else "No parameter is named"
        raise FishinferError(f"{fault}. Give --parameter with any of: {', '.join(known)}.")
    return [known[name] for name in names]


def _like(model: Model, groups: list[GroupTracks]) -> Model:
    """The model with the recordings' number of fish, swimming in a plane if they do."""
    first = groups[0].recording
    if any(each.recording.dimensions != first.dimensions for each in groups):
        raise FishinferError("Some recordings are 2D and some 3D. Calibrate to each kind alone.")
    if "space" in model.options:
        model = model.with_settings({"space": "flat" if first.dimensions == 2 else "3d"})
    elif first.dimensions == 2:
        raise FishinferError(
            f"{first.name}: it is 2D, and the {model.family} model swims only in 3D. Give a 3D "
            "recording, or use three-zone-mill."
        )
    model = replace(model, fish=first.fish, dimensions=first.dimensions)
    model.definition.check_run(model)
    return model


def _scale(model: Model, group: GroupTracks) -> float:
    own = group.recording.body_length
    return model.body_length / own if own and model.body_length else 1.0


def _notes(model: Model, groups: list[GroupTracks], misfit: np.ndarray) -> tuple[str, ...]:
    missed = [name for name, gap in zip(ORDERS | SIZES, misfit, strict=True) if abs(gap) > _POOR]
    tanks = [each.cleaned.arena if each.cleaned else each.recording.arena for each in groups]
    notes = {
        f"The model still misses: {', '.join(missed).replace('_', ' ')}. Free more parameters; "
        "these rules may also not be the fish's.": missed,
        "Lengths were taken to be in the model's units. For a recording in cm, give "
        "--body-length.": not all(each.recording.body_length for each in groups),
        f"The fish swam in a tank, and the {model.family} model has no wall: the parameters "
        "absorb its effect.": any(tank and tank.has_wall for tank in tanks),
    }
    return tuple(note for note, applies in notes.items() if applies)
