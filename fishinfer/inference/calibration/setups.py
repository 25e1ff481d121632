"""The recordings in pieces, and simulated pieces like them for any calibrated parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core.arrays import Floats
from fishinfer.core.caching import cached_property
from fishinfer.core.memory import release_memory
from fishinfer.core.parallel import on_cores
from fishinfer.inference.calibration.responses import RESPONSES, RealResponses, tally_responses
from fishinfer.inference.calibration.targets import REACTIONS, TOLERANCES, Tallies, Targets, stacked
from fishinfer.inference.validation.measuring import grids_for
from fishinfer.inference.validation.replicates import cut, relative_cost
from fishinfer.measures.observables.segment import Segment
from fishinfer.models.backend import jax
from fishinfer.models.calibrated import CalibratedParameters
from fishinfer.models.family import fittable
from fishinfer.models.model import Model
from fishinfer.models.perception import Prescribed
from fishinfer.models.tank_family import WARM_UP
from fishinfer.simulation.api import configured
from fishinfer.simulation.partner import Partner
from fishinfer.tracks.kinematics.result import PER_FRAME, Kinematics
from fishinfer.tracks.quality import Event

WIDTH = 32  # runs simulated side by side
MOST_SETUPS = 4
_SAMPLING, _ORIGIN_STEP = 0.1, 1.0  # s
_PIECES = 24  # at least, where the recordings allow it
_WITH_RESPONSES = 1.6  # the cost of a run if they are measured too
_PIECE_LENGTHS = (30.0, 240.0)  # s


@dataclass(frozen=True, eq=False)
class Setup:
    """Recordings so alike in tank, group size and frame rate that one simulation serves all."""

    recordings: tuple[Kinematics, ...]

    @cached_property
    def seconds(self) -> float:
        return sum(Segment(tracks).seconds for tracks in self.recordings)

    @cached_property
    def typical(self) -> Kinematics:
        ordered = sorted(self.recordings, key=lambda tracks: tracks.arena.inradius)
        return ordered[len(ordered) // 2]

    @cached_property
    def partner(self) -> Partner | None:
        return Partner(self.typical, None) if self.typical.recording.stimulus else None

    def takes(self, tracks: Kinematics) -> bool:
        own = self.recordings[0]
        return (
            not (own.recording.stimulus or tracks.recording.stimulus)
            and own.recording.fish == tracks.recording.fish
            and bool(np.isclose(own.fps, tracks.fps, 0.04))
            and own.arena.resembles(tracks.arena)
        )

    def replicates(
        self, free: CalibratedParameters, offsets: Floats, duration: float, seed: int
    ) -> list[Kinematics]:
        """One run for each row of `offsets`, with the real tracking noise and smoothing.

        Each meets its own part of a stimulus. Cleaning is skipped: it would take most of the time,
        and simulated tracks have no tracker's errors to remove.
        """
        real, partner, random = self.typical, self.partner, np.random.default_rng(seed)
        recording, frames = real.recording, min(round(duration * real.fps), real.recording.frames)
        fish = recording.fish - len(recording.stimulus)
        model = configured(
            free.start, fish=fish, duration=frames / real.fps, fps=real.fps, arena=real.arena
        )
        starts = np.linspace(0, recording.frames - frames, len(offsets)).astype(int)

        def prescribed(times: Floats) -> Prescribed:
            assert partner is not None
            each = [partner.at(times + start / real.fps) for start in starts]
            return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1), *each)

        seeds = random.integers(2**31, size=len(offsets)).tolist()
        blocks = fittable(model.definition).simulate(
            model, seeds, prescribed if partner else None, free.rules(offsets)
        )
        runs = np.moveaxis(np.concatenate(list(blocks)), 2, 0)[..., : recording.dimensions]
        runs = np.nan_to_num(runs) + random.normal(0, real.tracking_noise, runs.shape)
        if partner:
            stimuli = [partner.measured[start : start + frames] for start in starts]
            runs = np.concatenate([runs, np.array(stimuli)[..., : runs.shape[-1]]], axis=2)
        ids = tuple(name for name in recording.ids if name not in recording.stimulus)
        like = real.slice(0, frames)
        like = replace(
            like,
            recording=replace(like.recording, ids=ids + recording.stimulus),
            arena=real.arena.centred(),
            quality=replace(like.quality, incidents=np.zeros_like(like.quality.incidents)),
        )
        like = replace(like, breaks=np.zeros_like(like.breaks))
        return [replace(like, measured=run, **real.smoother.smooth(run)._asdict()) for run in runs]


def thinned(tracks: Kinematics) -> Kinematics:
    """Frames about 0.1 s apart, which tell the targets as much as all frames do."""
    stride, quality = max(round(_SAMPLING * tracks.fps), 1), tracks.quality
    every = {name: getattr(tracks, name)[::stride].copy() for name in PER_FRAME}
    positions = tracks.recording.positions[::stride]
    swaps = np.logical_or.reduceat(
        quality.incidents == Event.SWAP_SUSPECTED, np.arange(0, len(quality.incidents), stride)
    )
    incidents = swaps * quality.incidents.dtype.type(Event.SWAP_SUSPECTED)
    return replace(
        tracks,
        recording=replace(tracks.recording, positions=positions, fps=tracks.fps / stride),
        quality=replace(quality, statuses=quality.statuses[::stride], incidents=incidents),
        **every,
    )


class Setups:
    """The real pieces' tallies, and simulated tallies to set against them.

    Attributes:
        setups: those with the most swimming; `left_out` names the recordings of the others.
        real: (pieces, ...) by target, in time order; `seconds` is each piece's swimming.
        responses: the real fish's.
        response_tolerance: their relative error that counts as 1, or None if they are no target.
    """

    def __init__(self, recordings: Sequence[Kinematics], model: Model) -> None:
        setups = sorted(_setups(recordings), key=lambda setup: -setup.seconds)
        self.setups = [setup for setup in setups[:MOST_SETUPS] if setup.seconds]
        used = [tracks for setup in self.setups for tracks in setup.recordings]
        self.left_out = [tracks.name for tracks in recordings if tracks not in used]
        total = sum(tracks.recording.duration for tracks in used)
        self.duration = float(np.clip(total / _PIECES, *_PIECE_LENGTHS))
        self.responses, used = RealResponses.of(used), [thinned(tracks) for tracks in used]
        tolerances = {**TOLERANCES, **model.definition.tolerances}
        self.response_tolerance = tolerances.pop(RESPONSES, None)
        grids = grids_for(used, model, list(tolerances))
        self.targets = Targets({**grids, REACTIONS.name: REACTIONS.grid(())}, tolerances)
        pieces = (
            Segment(piece)
            for tracks in used
            for piece in cut(tracks, max(round(tracks.recording.duration / self.duration), 1))
        )
        measured = [(m.seconds, self.targets.measure(m)) for m in pieces if m.seconds]
        self.seconds = np.array([seconds for seconds, _ in measured])
        self.real = stacked([tallies for _, tallies in measured])
        self.cost = sum(
            (self.duration + WARM_UP) * setup.typical.fps * relative_cost(setup.typical, model)
            for setup in self.setups
        ) * (_WITH_RESPONSES if self.response_tolerance else 1)

    def misfit(self, runs: Tallies, real: Tallies, leniency: float) -> Floats:
        """(..., differences) in tolerances, with the responses if they are a target."""
        misfit = self.targets.misfit(runs, real, leniency)
        if not self.response_tolerance:
            return misfit
        errors = self.responses.errors(runs[RESPONSES]) / (self.response_tolerance * leniency)
        return np.concatenate([misfit, errors], axis=-1)

    def simulate(
        self,
        free: CalibratedParameters,
        offsets: Floats,
        random: np.random.Generator,
        with_responses: bool,
    ) -> Tallies:
        """(runs, ...) by target: every row of `offsets` in all setups, pooled as the real are."""

        def measure(setup: Setup, rows: Floats, seed: int) -> Tallies:
            runs = setup.replicates(free, rows, self.duration, seed)
            motions = [Segment(thinned(run), _ORIGIN_STEP) for run in runs]
            tallies = stacked([self.targets.measure(motion) for motion in motions])
            if with_responses:
                tallies[RESPONSES] = tally_responses(runs)
            weight = setup.seconds / (
                motions[0].judged.sum() * motions[0].tracks.recording.duration
            )
            return {name: each * weight for name, each in tallies.items()}

        groups = np.split(offsets, math.ceil(len(offsets) / WIDTH))
        jobs = [(s, rows, int(random.integers(2**31))) for rows in groups for s in self.setups]
        with threadpool_limits(1):
            found = stacked(on_cores(lambda job: measure(*job), jobs))
        if with_responses:
            release_memory()
        return {
            name: np.concatenate([part.sum(axis=0) for part in np.split(tallies, len(groups))])
            for name, tallies in found.items()
        }


def _setups(recordings: Sequence[Kinematics]) -> list[Setup]:
    setups: list[Setup] = []
    for tracks in recordings:
        place = next((k for k, setup in enumerate(setups) if setup.takes(tracks)), None)
        if place is None:
            setups.append(Setup((tracks,)))
        else:
            setups[place] = Setup((*setups[place].recordings, tracks))
    return setups
