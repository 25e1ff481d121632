"""From cleaned recordings and a family to a problem that is ready to be solved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishinfer.arenas import Periodic
from fishinfer.errors import FishinferError
from fishinfer.fitting.layout import (
    TRACKING_NOISE,
    Layout,
    Structure,
    blank_coefficients,
    blank_curve,
    structure_of,
    visited,
)
from fishinfer.fitting.tape import Tape, sample_senses
from fishinfer.kinematics.result import Kinematics
from fishinfer.models.family import Family, get_family, register_family
from fishinfer.models.model import Model
from fishinfer.models.senses import Senses
from fishinfer.models.swimming import Scales, SwimmingFamily
from fishinfer.neighbours import Neighbourhood, parse_neighbourhood
from fishinfer.version import __version__

SHORTEST = 30.0  # s of swimming, summed over fish, below which no fit is tried
FEWEST_FRAMES = 600


@dataclass(frozen=True, eq=False)
class Problem:
    """The data, the unknowns, and what the fish perceived in a sample of frames."""

    tapes: tuple[Tape, ...]
    layout: Layout
    scales: Scales
    senses: Senses
    fixed: Mapping[str, float]
    notes: tuple[str, ...]

    def in_published_form(self) -> Problem:
        """The problem with the family's optional terms held at zero, unless they were fixed."""
        optional = [n for n in self.layout.structure.family.optional if n not in self.fixed]
        return replace(self, layout=self.layout.fixing(dict.fromkeys(optional, 0.0)))


def pose(
    batch: Sequence[Kinematics],
    family: str | Family,
    neighbourhood: str | Neighbourhood | None = None,
    fixed: Mapping[str, Any] | None = None,
    tapes: Sequence[Tape] | None = None,
) -> Problem:
    """Set up the fit of a family. `tapes` of the same batch are reused if given."""
    family = swimming_family(family)
    neighbourhood = parse_neighbourhood(neighbourhood or family.neighbourhood)
    _check_recordings(batch)
    if tapes is None:
        tapes = [Tape.of(tracks, neighbourhood) for tracks in batch]
    elif tapes[0].neighbourhood != neighbourhood:
        tapes = [tape.with_neighbourhood(neighbourhood) for tape in tapes]
    _check_length(tapes)
    notes = [
        f"{tape.tracks.name} has no usable swimming and was left out."
        for tape in tapes
        if not (tape.focal & tape.informed).any()
    ]
    tapes = tuple(tape for tape in tapes if (tape.focal & tape.informed).any())

    dimensions = batch[0].recording.dimensions
    if dimensions not in family.states:
        notes.append(f"The {family.name} model is flat, so depth was not used.")
        dimensions = 2
    structure, senses = structure_of(family, dimensions), sample_senses(tapes)
    scales = _scales(tapes, senses)
    held = _checked(fixed or {}, structure)
    layout = _first_layout(structure, tapes, scales, senses, held)
    absent = dict.fromkeys(_absent_terms(structure, tapes), 0.0)
    known = {name: value for name, value in held.items() if name in structure.index}
    return Problem(tapes, layout.fixing(absent | known), scales, senses, held, tuple(notes))


def swimming_family(family: str | Family) -> SwimmingFamily:
    found = family if isinstance(family, Family) else get_family(str(family))
    if not isinstance(found, SwimmingFamily):
        raise FishinferError(
            f"The {found.name} model has no likelihood to fit. Choose separable, speed-turn or "
            "persistent-turn, or adjust it with `fishinfer calibrate`."
        )
    register_family(found)
    return found


def _check_recordings(batch: Sequence[Kinematics]) -> None:
    for tracks in batch:
        if tracks.recording.dimensions != batch[0].recording.dimensions:
            raise FishinferError(
                f"{tracks.name} is {tracks.recording.dimensions}D and {batch[0].name} is "
                f"{batch[0].recording.dimensions}D. Fit them separately."
            )
        if isinstance(tracks.arena, Periodic):
            raise FishinferError(
                f"{tracks.name}: the fitted models do not swim in a periodic box. Give a tank, or "
                "--arena open."
            )


def _check_length(tapes: Sequence[Tape]) -> None:
    frames = [int((tape.focal & tape.informed).sum()) for tape in tapes]
    seconds = sum(count / tape.fps for count, tape in zip(frames, tapes, strict=True))
    if seconds < SHORTEST or sum(frames) < FEWEST_FRAMES:
        raise too_short(tapes, seconds, sum(frames))


def too_short(tapes: Sequence[Tape], seconds: float, frames: float) -> FishinferError:
    names = ", ".join(tape.tracks.name for tape in tapes[:3]) + (", …" if len(tapes) > 3 else "")
    return FishinferError(
        f"{names}: too short to fit, with {seconds:.0f} s ({frames:.0f} frames) of usable swimming "
        f"where at least {SHORTEST:.0f} s and {FEWEST_FRAMES} frames are needed. Give longer or "
        "more recordings; `fishinfer inspect` shows what cleaning dropped."
    )


def _absent_terms(structure: Structure, tapes: Sequence[Tape]) -> list[str]:
    family = structure.family
    alone = all(tape.tracks.recording.fish == 1 for tape in tapes)
    walled = any(tape.arena.has_wall for tape in tapes)
    absent = (*(family.social_terms if alone else ()), *(() if walled else family.wall_terms))
    return [term for term in structure.terms if term in absent]


def _checked(fixed: Mapping[str, Any], structure: Structure) -> dict[str, float]:
    family = structure.family
    known = [*structure.index, *(p.name for p in family.parameters if not p.fitted)]
    held = {}
    for name, value in fixed.items():
        if name not in known:
            raise FishinferError(
                f"The {family.name} fit has no parameter or term {name!r} to fix. Choose one of: "
                f"{', '.join(known)}."
            )
        try:
            held[name] = float(value)
        except (TypeError, ValueError):
            raise FishinferError(f"{name} cannot be fixed at {value!r}. Give a number.") from None
    noise = held.get(TRACKING_NOISE.name, TRACKING_NOISE.default)
    if not 0 <= noise <= TRACKING_NOISE.upper:
        raise FishinferError(f"tracking_noise cannot be {noise:g}. Give zero or more, in cm.")
    if noise < TRACKING_NOISE.lower:
        held[TRACKING_NOISE.name] = TRACKING_NOISE.lower
    Model(family=family.name).with_settings(
        {name: value for name, value in held.items() if name != TRACKING_NOISE.name}
    )
    return held


def _scales(tapes: Sequence[Tape], senses: Senses) -> Scales:
    changes, turns = [], []
    for tape in tapes:
        rows = np.flatnonzero(tape.focal & tape.joined)
        now, before = tape.motion[rows, 3:5], tape.motion[rows - 1, 3:5]
        changes.append(np.hypot(*(now - before).T) * tape.fps)
        cross = now[:, 0] * before[:, 1] - now[:, 1] * before[:, 0]
        turns.append(np.abs(np.arctan2(cross, (now * before).sum(axis=1))) * tape.fps)
    distances = visited("distance", senses)
    body_length = float(np.mean([tape.tracks.body_length for tape in tapes]))
    return Scales(
        speed=max(float(senses.body.speed.mean()), 1e-3),
        speed_spread=float(senses.body.speed.std()),
        acceleration=max(float(np.median(np.concatenate(changes))), 1e-2),
        turn_rate=max(1.5 * float(np.median(np.concatenate(turns))), 1e-2),
        neighbour_distance=float(np.median(distances)) if len(distances) else body_length,
        body_length=body_length,
    )


def _first_layout(
    structure: Structure,
    tapes: Sequence[Tape],
    scales: Scales,
    senses: Senses,
    held: Mapping[str, float],
) -> Layout:
    family, longest = structure.family, max(tapes, key=lambda tape: int(tape.focal.sum()))
    guessed = {p.name: p.default for p in family.parameters} | dict(family.start(scales))
    parameters = {
        p.name: held.get(p.name, float(np.clip(guessed[p.name], p.lower, p.upper)))
        for p in family.parameters
    }
    template = Model(
        family=family.name,
        parameters=parameters,
        arena=longest.arena,
        neighbourhood=longest.neighbourhood,
        dimensions=structure.dimensions,
        fish=longest.tracks.recording.fish,
        duration=longest.tracks.recording.duration,
        fps=longest.fps,
        body_length=scales.body_length,
        provenance={
            "made_by": f"fishinfer {__version__}",
            "recordings": [tape.tracks.name for tape in tapes],
        },
    )
    farthest = max((tape.arena.inradius for tape in tapes if tape.arena.has_wall), default=1.0)
    curves = {
        shape.name: blank_curve(shape, visited(shape.variable, senses), farthest)
        for shape in structure.shapes
    }
    values, free = np.ones(structure.size), np.zeros(structure.size, bool)
    values[0] = max(float(np.median([tape.tracking_noise for tape in tapes])), 1e-3)
    values[1 : len(structure.parameters)] = [parameters[p.name] for p in structure.parameters[1:]]
    free[: len(structure.parameters)] = True
    for shape in structure.shapes:
        block = structure.blocks[shape.name]
        values[block], free[block] = blank_coefficients(shape)
    layout = Layout(structure, template, curves, values, free)
    return replace(layout, start=layout.vector(values))
