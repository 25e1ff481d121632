"""Fitting the family: from recordings to a trained network, and what a reader must know of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats
from fishinfer.core.caching import cached_property
from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.models.dataset import Dataset, datasets_of
from fishinfer.models.estimate import Estimate, FitData, FitOptions
from fishinfer.models.fit import Fit
from fishinfer.models.learned import forecast, moves
from fishinfer.models.learned.adjustments import PARAMETERS, UNIT
from fishinfer.models.learned.examples import Examples, Path, examples_of, scales_for
from fishinfer.models.learned.inputs import SOCIAL_TERMS, TERMS, Scales
from fishinfer.models.learned.likelihood import Batch, Shared, maximise
from fishinfer.models.learned.network import Weights
from fishinfer.models.learned.regression import Adjustment, best_adjustments
from fishinfer.models.learned.swimming import scales_of
from fishinfer.models.model import Model
from fishinfer.version import __version__

_SHORTEST, _SHORTEST_PART = 120.0, 20.0  # s of swimming to train on, and to adjust a network to
_LITTLE = 1800.0  # s, under which a network learns rare situations poorly
_ROUGH_EFFORT = 0.2
_MOST_ADJUSTED = 250_000  # examples
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class NetworkEstimate(Estimate):
    """A network, and the adjustments that suit `data` if it was trained on other frames.

    Attributes:
        seconds: the swimming that could be scored, summed over fish.
        origin: the estimate that this one only lacks some social terms of. Their forecasts then
            share one network, since a second training would differ by more than a weak term does.
    """

    data: FitData
    adjustments: Mapping[str, Adjustment]
    fixed: Mapping[str, float]
    seconds: float
    notes: tuple[str, ...]
    origin: "NetworkEstimate | None" = None

    def describe(self, detailed: bool = True) -> Fit:
        rows = []
        for name in self.model.parameters:
            if name in self.fixed:
                rows.append((name, *[self.fixed[name]] * 3, UNIT, "fixed"))
            elif name in self.adjustments:
                rows.append((name, *self.adjustments[name], UNIT, "added to the network's own"))
        return Fit(
            model=self.model,
            method="likelihood",
            converged=True,
            parameters=pd.DataFrame(
                rows, columns=["name", "estimate", "lower", "upper", "unit", "note"]
            ),
            functions=pd.DataFrame(columns=["function", "x", "value", "lower", "upper", "density"]),
            seconds=self.seconds,
            notes=self.notes,
        )

    def log_densities(self, data: FitData, most_frames: float = math.inf) -> list[Floats]:
        weights, scales = (self.origin or self)._by_frame, scales_of(self.model.weights)
        return forecast.log_densities(weights, data, self.model.gains, scales, most_frames)

    def without_data(self) -> Estimate:
        return replace(self, data=FitData((), self.data.neighbourhood), origin=None)

    @cached_property
    def _by_frame(self) -> Weights:
        return forecast.train_on_frames(self.data, self.model.gains, scales_of(self.model.weights))


def estimate(family: str, data: FitData, options: FitOptions) -> NetworkEstimate:
    """Train a network or, `near` another estimate, keep that one's and fit its adjustments."""
    Model(family=family).with_settings(options.fixed)  # refuses unknown names and values
    fixed = {name: float(value) for name, value in options.fixed.items()}
    datasets, near = _usable(data), options.near
    scales = scales_of(near.model.weights) if near else scales_for(datasets)
    paths = [Path.smooth(dataset.tracks, scales) for dataset in datasets]
    most = _MOST_ADJUSTED if near else 5 * options.most_frames  # training is cheap by the frame
    examples, seconds = examples_of(datasets, paths, [scales.interval] * len(paths), most)
    _check_length(data, seconds, _SHORTEST_PART if near else _SHORTEST)

    gains = _gains(datasets, near.model.gains if near else {}, fixed)
    seen = {term: float(gain != 0) for term, gain in gains.items()}
    weights = near.model.weights if near else _trained(examples, seen, scales, options.rough)
    names = [p.name for p in PARAMETERS if all(gains[term] for term in p.terms)]
    found = _adjusted(weights, examples, seen, names)
    values = {name: float(each.value) for name, each in found.items()}
    model = _model(family, datasets, scales)
    model = replace(model, weights=weights, gains=gains, parameters=values).with_settings(fixed)
    freedom = sum(each.size for each in weights.values()) + len(found)
    notes = _notes(data, datasets, seconds, freedom)
    origin = _origin(near, data, gains)
    return NetworkEstimate(model, freedom, False, data, found, fixed, seconds, notes, origin)


def _origin(
    near: Estimate | None, data: FitData, gains: Mapping[str, float]
) -> NetworkEstimate | None:
    if not isinstance(near, NetworkEstimate) or gains["wall"] != near.model.gains["wall"]:
        return None
    alike = near.data.neighbourhood == data.neighbourhood
    return near if alike and list(near.data.recordings) == list(data.recordings) else None


def _usable(data: FitData) -> list[Dataset]:
    for tracks in data.recordings:
        if tracks.recording.dimensions == 3:
            raise FishinferError(
                f"{tracks.name} has depth, and the learned family swims in a plane. Use --model "
                "separable, or leave out the z column to fit the view from above."
            )
        if tracks.arena.period:
            raise FishinferError(
                f"{tracks.name}: the fitted models do not swim in a periodic box. Give a tank, or "
                "--arena open."
            )
    datasets = [each for each in datasets_of(data) if (each.focal & each.informed).any()]
    if not datasets:
        _check_length(data, 0.0, _SHORTEST)
    return datasets


def _check_length(data: FitData, seconds: float, shortest: float) -> None:
    if seconds < shortest:
        names = ", ".join(tracks.name for tracks in data.recordings[:3])
        raise FishinferError(
            f"{names}{', …' * (len(data.recordings) > 3)}: too short to train a network, with "
            f"{seconds:.0f} s of usable swimming where at least {shortest:.0f} s are needed. Give "
            "longer or more recordings, or choose a readable family such as separable."
        )


def _gains(
    datasets: Sequence[Dataset], start: Mapping[str, float], fixed: Mapping[str, float]
) -> dict[str, float]:
    """0 for what the recordings cannot show."""
    alone = all(dataset.tracks.recording.fish == 1 for dataset in datasets)
    walled = any(dataset.arena.has_wall for dataset in datasets)
    absent = [*SOCIAL_TERMS * alone, *["wall"] * (not walled)]
    return {t: 0.0 if t in absent else fixed.get(t, start.get(t, 1.0)) for t in TERMS}


def _trained(
    examples: Examples, gains: Mapping[str, float], scales: Scales, rough: bool
) -> dict[str, Floats]:
    edges = moves.edges_of(moves.encode(examples.start, examples.end, examples.mean, scales)[0])
    batch, shared = Batch.of(examples, scales, edges), Shared.of(gains, scales, edges)
    weights = maximise(batch, shared, _ROUGH_EFFORT if rough else 1.0, "Training the network")
    trained = np.array([gains[term] for term in TERMS])
    short = {name: np.round(each.astype(float), _DIGITS) for name, each in weights.items()}
    return short | {"edges": edges, "scales": np.array(scales), "trained": trained}


def _adjusted(
    weights: Mapping[str, Floats], examples: Examples, gains: Mapping[str, float], names: list[str]
) -> dict[str, Adjustment]:
    scales, edges = scales_of(weights), weights["edges"]
    sample = examples.take(slice(None, None, math.ceil(examples.size / _MOST_ADJUSTED)))
    single = {name: each.astype(np.float32) for name, each in weights.items()}
    batch, shared = Batch.of(sample, scales, edges), Shared.of(gains, scales, edges)
    return best_adjustments(single, batch, shared, sample.block, names)


def _model(family: str, datasets: Sequence[Dataset], scales: Scales) -> Model:
    longest = max(datasets, key=lambda dataset: int(dataset.focal.sum()))
    return Model(
        family=family,
        arena=longest.arena,
        neighbourhood=longest.neighbourhood,
        fish=longest.tracks.recording.fish,
        duration=longest.tracks.recording.duration,
        fps=longest.fps,
        body_length=float(scales.length),
        provenance={
            "made_by": f"fishinfer {__version__}",
            "recordings": [dataset.tracks.name for dataset in datasets],
            "method": "likelihood",
            "converged": True,
        },
    )


def _notes(
    data: FitData, datasets: Sequence[Dataset], seconds: float, freedom: int
) -> tuple[str, ...]:
    tracked = sum(dataset.focal.sum() / dataset.fps for dataset in datasets)
    notes = [
        f"A network of about {round(freedom, -2):,} numbers was trained on {seconds / tracked:.0%} "
        "of the usable swimming. It imitates the fish and states no rules: fit a readable family "
        "for those. Switching off one of its terms can change the rest of its swimming too."
    ]
    if seconds < _LITTLE:
        notes.append(
            f"{seconds / 60:.0f} minutes of swimming are few for a network, which may behave oddly "
            "in situations that were rare."
        )
    used = [dataset.tracks for dataset in datasets]
    if empty := [tracks.name for tracks in data.recordings if tracks not in used]:
        notes.append(f"There is no usable swimming in {listed(empty)}.")
    return tuple(notes)
