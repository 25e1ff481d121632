"""From cleaned recordings and a family to a problem that is ready to be solved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishinfer.core.errors import FishinferError
from fishinfer.models.dataset import Dataset, datasets_of, sample_senses
from fishinfer.models.estimate import FEWEST_FRAMES, SHORTEST, TRACKING_NOISE, FitData
from fishinfer.models.model import Model
from fishinfer.models.sde.equations import Equations, Scales
from fishinfer.models.sde.fitting.layout import (
    Layout,
    Structure,
    blank_coefficients,
    blank_curve,
    structure_of,
)
from fishinfer.models.senses import Senses
from fishinfer.models.shapes import visited
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.version import __version__


@dataclass(frozen=True, eq=False)
class Problem:
    """The data, the unknowns, and what the fish perceived in a sample of frames."""

    datasets: Sequence[Dataset]
    layout: Layout
    scales: Scales
    senses: Senses
    fixed: Mapping[str, float]
    notes: tuple[str, ...]

    def in_published_form(self) -> Problem:
        """The problem with the family's optional terms held at zero, unless they were fixed."""
        optional = [n for n in self.layout.structure.family.optional if n not in self.fixed]
        return replace(self, layout=self.layout.fixing(dict.fromkeys(optional, 0.0)))


def set_up(family: Equations, data: FitData, fixed: Mapping[str, float] | None = None) -> Problem:
    _check_recordings(data.recordings)
    _check_length(datasets_of(replace(data, masks={})))
    return problem_of(family, datasets_of(data), fixed or {})


def problem_of(
    family: Equations, datasets: Sequence[Dataset], fixed: Mapping[str, float]
) -> Problem:
    notes = [
        f"{dataset.tracks.name} has no usable swimming and was left out."
        for dataset in datasets
        if not (dataset.focal & dataset.informed).any()
    ]
    if len(notes) == len(datasets):
        raise too_short(datasets, 0, 0)
    datasets = [dataset for dataset in datasets if (dataset.focal & dataset.informed).any()]

    dimensions = datasets[0].tracks.recording.dimensions
    if dimensions not in family.states:
        notes.append(f"The {family.name} model is flat, so depth was not used.")
        dimensions = 2
    structure, senses = structure_of(family, dimensions), sample_senses(datasets)
    scales = _scales(datasets, senses)
    held = _checked(fixed, structure)
    layout = _first_layout(structure, datasets, scales, senses, held)
    absent = dict.fromkeys(_absent_terms(structure, datasets), 0.0)
    known = {name: value for name, value in held.items() if name in structure.index}
    return Problem(datasets, layout.fixing(absent | known), scales, senses, held, tuple(notes))


def _check_recordings(batch: Sequence[Kinematics]) -> None:
    for tracks in batch:
        if tracks.recording.dimensions != batch[0].recording.dimensions:
            raise FishinferError(
                f"{tracks.name} is {tracks.recording.dimensions}D and {batch[0].name} is "
                f"{batch[0].recording.dimensions}D. Fit them separately."
            )
        if tracks.arena.period:
            raise FishinferError(
                f"{tracks.name}: the fitted models do not swim in a periodic box. Give a tank, or "
                "--arena open."
            )


def _check_length(datasets: Sequence[Dataset]) -> None:
    frames = [int((dataset.focal & dataset.informed).sum()) for dataset in datasets]
    seconds = sum(count / dataset.fps for count, dataset in zip(frames, datasets, strict=True))
    if seconds < SHORTEST or sum(frames) < FEWEST_FRAMES:
        raise too_short(datasets, seconds, sum(frames))


def too_short(datasets: Sequence[Dataset], seconds: float, frames: float) -> FishinferError:
    names = ", ".join(dataset.tracks.name for dataset in datasets[:3]) + (
        ", …" if len(datasets) > 3 else ""
    )
    return FishinferError(
        f"{names}: too short to fit, with {seconds:.0f} s ({frames:.0f} frames) of usable swimming "
        f"where at least {SHORTEST:.0f} s and {FEWEST_FRAMES} frames are needed. Give longer or "
        "more recordings; `fishinfer inspect` shows what cleaning dropped."
    )


def _absent_terms(structure: Structure, datasets: Sequence[Dataset]) -> list[str]:
    family = structure.family
    alone = all(dataset.tracks.recording.fish == 1 for dataset in datasets)
    walled = any(dataset.arena.has_wall for dataset in datasets)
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


def _scales(datasets: Sequence[Dataset], senses: Senses) -> Scales:
    changes, turns = [], []
    for dataset in datasets:
        rows = np.flatnonzero(dataset.focal & dataset.joined)
        now, before = dataset.motion[rows, 3:5], dataset.motion[rows - 1, 3:5]
        changes.append(np.hypot(*(now - before).T) * dataset.fps)
        cross = now[:, 0] * before[:, 1] - now[:, 1] * before[:, 0]
        turns.append(np.abs(np.arctan2(cross, (now * before).sum(axis=1))) * dataset.fps)
    distances = visited("distance", senses)
    body_length = float(np.mean([dataset.tracks.body_length for dataset in datasets]))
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
    datasets: Sequence[Dataset],
    scales: Scales,
    senses: Senses,
    held: Mapping[str, float],
) -> Layout:
    family, longest = structure.family, max(datasets, key=lambda dataset: int(dataset.focal.sum()))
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
            "recordings": [dataset.tracks.name for dataset in datasets],
        },
    )
    farthest = max(
        (dataset.arena.inradius for dataset in datasets if dataset.arena.has_wall), default=1.0
    )
    curves = {
        shape.name: blank_curve(shape, visited(shape.variable, senses), farthest)
        for shape in structure.shapes
    }
    values, free = np.ones(structure.size), np.zeros(structure.size, bool)
    values[0] = max(float(np.median([dataset.tracking_noise for dataset in datasets])), 1e-3)
    values[1 : len(structure.parameters)] = [parameters[p.name] for p in structure.parameters[1:]]
    free[: len(structure.parameters)] = True
    for shape in structure.shapes:
        block = structure.blocks[shape.name]
        values[block], free[block] = blank_coefficients(shape)
    layout = Layout(structure, template, curves, values, free)
    return replace(layout, start=layout.vector(values))
