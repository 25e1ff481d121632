"""Simulated replicates of a recording: its tank, fish, frame rate, tracking noise and cleaning."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fishinfer.models.model import Model
from fishinfer.simulation import simulate_all
from fishinfer.tracks.cleaning import preprocess_like
from fishinfer.tracks.kinematics.result import Kinematics

BLOCKS = 3  # of time, set against each other when there is no second recording
_LONGEST_PIECE = 120.0  # s
_BUDGET, _QUICK_BUDGET = 1_400_000, 400_000  # positions simulated of the model, by default
_MOST_REPEATS = 10  # more would not sharpen a comparison with so little data
_MOST_KEPT = 660_000  # positions over all recordings: three hours of a pair
_NULL_SHARE = 0.25  # of the model's runs; a null model is either far off, or beside the point
_RUNS_PER_CALL = 32
_POSITIONS_PER_CALL = 4_000_000
# The simulator compiles once for each number of runs that it takes side by side.
_RUN_COUNTS = (6, 18, 32)


@dataclass(frozen=True)
class Plan:
    """How many runs to simulate for one recording, of how many frames, cut in how many pieces.

    Attributes:
        kept: how many pieces to hold in memory, for the responses and the classifier.
    """

    runs: int
    null_runs: int
    frames: int
    pieces: int
    kept: int


def plan_runs(
    recordings: Sequence[Kinematics], model: Model, repeats: int | None, quick: bool
) -> list[Plan]:
    """By default, as many repeats as a fixed budget allows, shared equally by the recordings."""
    budget = (_QUICK_BUDGET if quick else _BUDGET) / len(recordings)
    kept = _MOST_KEPT / len(recordings)
    return [_plan(tracks, model, repeats, budget, kept) for tracks in recordings]


def _plan(
    tracks: Kinematics, model: Model, repeats: int | None, budget: float, most_kept: float
) -> Plan:
    recording = tracks.recording
    pieces = pieces_in(tracks)
    affordable = budget / (recording.frames * relative_cost(tracks, model))
    times = repeats or min(affordable, _MOST_REPEATS)
    social = recording.fish > 1 and bool(model.definition.social_terms)
    points = max(recording.frames // pieces, 1) * recording.fish
    kept = math.ceil(most_kept / points)
    if recording.stimulus:  # each run follows the whole path of the stimulus
        runs = max(round(times), math.ceil(_RUN_COUNTS[0] / pieces))
        return Plan(runs, social * math.ceil(runs / 2), recording.frames, pieces, kept)
    frames = max(recording.frames // pieces, 1)
    runs = _usual_count(times * recording.frames / frames, at_least=repeats is not None)
    null_runs = min(runs, _usual_count(max(_NULL_SHARE * runs, _RUN_COUNTS[1]), at_least=False))
    return Plan(runs, social * null_runs, frames, 1, kept)


def relative_cost(tracks: Kinematics, model: Model) -> float:
    """Of one simulated frame of this group, against that of a lone fish.

    Every fish senses every other, and the Voronoi rule checks each pair against a third.
    """
    fish = tracks.recording.fish
    return fish * max(1, fish / 8) ** (2 if model.neighbourhood.kind == "voronoi" else 1)


def _usual_count(wanted: float, at_least: bool) -> int:
    floor = wanted if at_least else 0.7 * wanted
    whole_calls = _RUNS_PER_CALL * math.ceil(floor / _RUNS_PER_CALL)
    return next((count for count in _RUN_COUNTS if count >= floor), whole_calls)


def simulate_replicates(
    model: Model, real: Kinematics, runs: int, frames: int, seeds: np.random.Generator
) -> Iterator[Kinematics]:
    """Cleaned runs, a few at a time. Beside a stimulus, model fish take the real ones' place."""
    recording = real.recording
    setting = (
        {"partner": real}
        if recording.stimulus
        else {"fish": recording.fish, "fps": recording.fps, "arena": real.arena}
    )
    per_call = int(np.clip(_POSITIONS_PER_CALL // (frames * recording.fish), 1, _RUNS_PER_CALL))
    for done in range(0, runs, per_call):
        for replicate in simulate_all(
            model,
            runs=min(per_call, runs - done),
            seed=int(seeds.integers(2**31)),
            duration=frames / recording.fps,
            tracking_noise=real.tracking_noise,
            **setting,
        ):
            positions = replicate.positions[..., : recording.dimensions]
            yield preprocess_like(replace(replicate, positions=positions), real)


def pieces_in(tracks: Kinematics) -> int:
    """Real tracks are measured in pieces as long as the runs, so that ends affect both alike."""
    return max(BLOCKS, math.ceil(tracks.recording.duration / _LONGEST_PIECE))


def cut(tracks: Kinematics, pieces: int) -> Iterator[Kinematics]:
    edges = np.linspace(0, tracks.recording.frames, pieces + 1).astype(int)
    return (tracks.slice(start, stop) for start, stop in pairwise(edges) if stop > start)
