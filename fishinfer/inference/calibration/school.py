"""Fit chosen parameters of a school model to a recording's group observables, by simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.results import Result
from fishinfer.inference.calibration.school_search import Search
from fishinfer.inference.calibration.stretches import (
    FEWEST,
    ORDERS,
    SHORTEST,
    SIZES,
    stretches_of,
    timing,
)
from fishinfer.measures.analysis.group_tracks import GroupTracks, group_tracks_of
from fishinfer.models.model import Model
from fishinfer.models.schools.runs import require_counts, require_runnable

_CLEARLY_BETTER = 0.8  # of the mismatch before
_POOR = 3.0  # tolerances


def calibrate_school(
    model: Model, sources: Any, parameters: Sequence[str], seed: int = 0, **options: Any
) -> SchoolCalibration:
    """Adjust `parameters` until the model carries on as the recorded groups do.

    The change is kept only if it clearly improves stretches that the search did not see.
    """
    require_counts(1, seed)
    names = _chosen(model, parameters)
    motions = group_tracks_of(sources, **options)
    model = _staged(model, motions)
    stretches = [s for each in motions for s in stretches_of(each, model, _scale(model, each))]
    if len(stretches) < FEWEST:
        raise FishinferError(
            f"{motions[0].recording.name}: calibration needs {FEWEST} stretches of "
            f"{SHORTEST * max(timing(model)[0], 1 / motions[0].fps):.3g} s with most of a group "
            f"tracked, and found {len(stretches)}. Give a longer recording of several fish."
        )
    held = stretches[2::3]
    search = Search(model, names, [s for s in stretches if s not in held], seed)
    knobs = search.run()
    tried = search.model_at(knobs)
    observed = {
        "recorded": np.array([stretch.observed for stretch in held]),
        "before": search.continue_all(model, held),
        "after": search.continue_all(tried, held),
    }
    misfits = [search.misfit(observed[when], held) for when in ("before", "after")]
    before, after = (float(np.sqrt(np.mean(misfit**2))) for misfit in misfits)
    accepted = after < _CLEARLY_BETTER * before and before > 1
    record = {"calibrated_parameters": names, "calibration_seed": int(seed)}
    record["recordings"] = [each.recording.name for each in motions]
    better = replace(tried, calibrated=True, provenance={**model.provenance, **record})
    moves = {
        "name": names,
        "before": [model.parameters[name] for name in names],
        "after": [tried.parameters[name] for name in names],
        "note": search.doubts(knobs),
    }
    tables = {k: pd.DataFrame(v, columns=[*ORDERS, *SIZES]) for k, v in observed.items()}
    return SchoolCalibration(
        start=model,
        model=better if accepted else model,
        accepted=accepted,
        held_out_before=before,
        held_out_after=after,
        moves=pd.DataFrame(moves),
        observables=pd.concat(tables, names=["source", "stretch"]).reset_index(),
        notes=_notes(model, motions, misfits[accepted]),
    )


def _chosen(model: Model, parameters: Sequence[str]) -> list[str]:
    known = [parameter.name for parameter in model.definition.parameters if parameter.fitted]
    names = list(dict.fromkeys([parameters] if isinstance(parameters, str) else parameters))
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        fault = f"Cannot calibrate {unknown[0]!r}" if unknown else "No parameter is named"
        raise FishinferError(f"{fault}. Give --parameter with any of: {', '.join(known)}.")
    if varying := [*model.individual, *model.ramps]:
        raise FishinferError(
            f"{varying[0]} has a ramp or a value for each fish, which calibration cannot adjust. "
            "Give each parameter one value."
        )
    return names


def _staged(model: Model, motions: list[GroupTracks]) -> Model:
    """The model with the recordings' number of fish, swimming in a plane if they do."""
    first = motions[0].recording
    if any(each.recording.dimensions != first.dimensions for each in motions):
        raise FishinferError("Some recordings are 2D and some 3D. Calibrate to each kind alone.")
    if "space" in model.options:
        model = model.with_settings({"space": "flat" if first.dimensions == 2 else "3d"})
    elif first.dimensions == 2:
        raise FishinferError(
            f"{first.name}: it is 2D, and the {model.family} model swims only in 3D. Give a 3D "
            "recording, or use three-zone-mill."
        )
    model = replace(model, fish=first.fish, dimensions=first.dimensions)
    require_runnable(model)
    return model


def _scale(model: Model, motion: GroupTracks) -> float:
    own = motion.recording.body_length
    return model.body_length / own if own and model.body_length else 1.0


def _notes(model: Model, motions: list[GroupTracks], misfit: np.ndarray) -> tuple[str, ...]:
    missed = [name for name, gap in zip(ORDERS | SIZES, misfit, strict=True) if abs(gap) > _POOR]
    tanks = [each.cleaned.arena if each.cleaned else each.recording.arena for each in motions]
    notes = {
        f"The model still misses: {', '.join(missed).replace('_', ' ')}. Free more parameters; "
        "these rules may also not be the fish's.": missed,
        "Lengths were taken to be in the model's units. For a recording in cm, give "
        "--body-length.": not all(each.recording.body_length for each in motions),
        f"The fish swam in a tank, and the {model.family} model has no wall: the parameters "
        "absorb its effect.": any(tank and tank.has_wall for tank in tanks),
    }
    return tuple(note for note, applies in notes.items() if applies)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SchoolCalibration(Result):
    """A school model before and after calibration.

    Attributes:
        start: the model that was given, with the recording's fish and dimensions.
        model: the calibrated model if it was accepted, or else `start`.
        held_out_before, held_out_after: the root-mean-square mismatch, in tolerances, on
            stretches that the search did not see. About 1 or less is a match.
        moves: name, before, after (where the search ended, accepted or not), note.
        observables: of each of those stretches, as recorded and as simulated before and after.
    """

    start: Model
    model: Model
    accepted: bool
    held_out_before: float
    held_out_after: float
    moves: pd.DataFrame
    observables: pd.DataFrame
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return self.moves.copy()

    def __repr__(self) -> str:
        verdict = "kept" if self.accepted else "not kept, so the model is unchanged"
        lines = [
            f"Calibration was {verdict}. On stretches that it had not seen, the mismatch went from "
            f"{self.held_out_before:.2f} to {self.held_out_after:.2f} (1 or less is a match)."
        ]
        for name, before, after, note in self.moves.itertuples(index=False):
            lines.append(f"  {name:<20}{before:>9.3g} to {after:<9.3g} {note}".rstrip())
        return "\n".join([*lines, *self.notes])
