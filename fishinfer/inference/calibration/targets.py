"""What calibration matches, and how closely. Validation's other observables stay a fair test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.observables.kinds import Displacement, Distribution, Observable
from fishinfer.measures.observables.registry import HEADLINE, OBSERVABLES
from fishinfer.measures.observables.segment import Segment

Tallies = dict[str, Floats]  # by target, each with the same leading axes


@dataclass(frozen=True, eq=False)
class _Reactions(Observable):
    """How the accelerations correlate with each cue, which keeps the rules behind the histograms.

    The tally is the sums of 1, a, c, a², c² and a·c for every acceleration a and its cue c.
    """

    kind: ClassVar[str] = "reactions"

    def grid(self, real: Sequence[Segment]) -> Floats:
        return np.empty(0)

    def tally(self, segment: Segment, grid: Floats) -> Floats:
        tracks, every = segment.tracks, (slice(None), segment.judged)
        speed, distance = tracks.speed[every], tracks.neighbour_distance[every] + 1e-9
        ahead, left = tracks.neighbour_ahead[every], tracks.neighbour_left[every]
        near = np.exp(-np.maximum(tracks.wall_distance[every], 0) / tracks.body_length)
        angle, gap = tracks.wall_angle[every], speed - tracks.of_neighbour(tracks.speed)[every]
        along = [gap, ahead / distance, ahead, near * np.cos(angle)]
        across = [np.sin(tracks.heading_difference[every]), left / distance, left]
        sums = []
        for reaction, cues in (
            (tracks.a_parallel[every], along),
            (tracks.a_perpendicular[every], [*across, near * np.sin(angle)]),
        ):
            for cue in cues:
                known = np.isfinite(reaction + cue)
                a, c = reaction[known], cue[known]
                sums.append([len(a), a.sum(), c.sum(), a @ a, c @ c, a @ c])
        return np.array(sums).T

    def curve(self, tally: Floats, grid: Floats) -> Floats:
        count, a, c, aa, cc, ac = np.moveaxis(tally, -2, 0)
        spread = np.sqrt(np.abs((count * aa - a * a) * (count * cc - c * c)))
        return (count * ac - a * c) / np.where(spread > 0, spread, np.nan)


REACTIONS = _Reactions("reactions", "Reactions", "", "Accelerations against their cues.", ())
# The distance, in each observable's own measure, that counts as much as an offset of 1.
TOLERANCES = {
    **dict.fromkeys((*HEADLINE, "depth", "vertical_offset"), 0.005),
    "pitch": 0.01,
    "heading_autocorrelation": 0.01,
    "displacement": 0.014,
    "speed_autocorrelation": 0.04,
    REACTIONS.name: 0.015,
}


@dataclass(frozen=True, eq=False)
class Targets:
    """The targets that apply, with the bins and lags that the real fish set."""

    grids: Mapping[str, Floats]
    tolerances: Mapping[str, float] = field(default_factory=lambda: TOLERANCES)

    def measure(self, segment: Segment) -> Tallies:
        return {name: _observable(name).tally(segment, grid) for name, grid in self.grids.items()}

    def differences(self, simulated: Tallies, real: Tallies) -> Tallies:
        """By target, a vector whose length is the observable's distance."""
        return {
            name: _difference(_observable(name), simulated[name], real[name], grid)
            for name, grid in self.grids.items()
        }

    def distances(self, simulated: Tallies, real: Tallies) -> Tallies:
        differences = self.differences(simulated, real)
        return {name: np.linalg.norm(each, axis=-1) for name, each in differences.items()}

    def misfit(self, simulated: Tallies, real: Tallies, leniency: float = 1.0) -> Floats:
        """All the differences end to end, in units of their tolerances."""
        parts = self.differences(simulated, real).items()
        return np.concatenate([each / self.tolerances[name] for name, each in parts], -1) / leniency

    def headline(self, simulated: Tallies, real: Tallies) -> float:
        """The mean Hellinger distance that validation leads with."""
        distances = self.distances(simulated, real)
        return float(np.mean([distances[name] for name in HEADLINE if name in distances]))


def stacked(pieces: Sequence[Tallies]) -> Tallies:
    return {name: np.array([piece[name] for piece in pieces]) for name in pieces[0]}


def pooled(tallies: Tallies, weights: Floats) -> Tallies:
    """The sum over the first axis, with `weights` (..., pieces)."""
    return {name: np.tensordot(weights, rows, 1) for name, rows in tallies.items()}


def _observable(name: str) -> Observable:
    return REACTIONS if name == REACTIONS.name else OBSERVABLES[name]


def _difference(observable: Observable, simulated: Floats, real: Floats, grid: Floats) -> Floats:
    if isinstance(observable, Distribution):
        p, q = (t[..., :-1] / t[..., :-1].sum(-1, keepdims=True).clip(1) for t in (simulated, real))
        return (np.sqrt(p) - np.sqrt(q)) / np.sqrt(2)
    p, q = observable.curve(simulated, grid), observable.curve(real, grid)
    gap = np.log(p / q) / 2 if isinstance(observable, Displacement) else p - q
    return np.nan_to_num(gap) / np.sqrt(gap.shape[-1])
