"""Recordings laid out for fitting: every fish's frames end to end, each with its neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, QhullError

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.estimate import FitData
from fishinfer.models.reference_path import reference_path
from fishinfer.models.senses import Body, Senses, sense
from fishinfer.tracks.kinematics.nearest import nearest_neighbours
from fishinfer.tracks.kinematics.result import Kinematics

MOST_NEIGHBOURS = 64
_SMALL_GROUP = 12  # up to this size, all frames at once beat a tree or triangulation per frame
_FAR_AWAY = 1e5  # cm


@dataclass(frozen=True, eq=False)
class Dataset:
    """One recording in its tank's axes. Row `fish · frames + frame` is one fish in one frame.

    Attributes:
        measured: (rows, dimensions) raw positions, NaN where there is none.
        motion: (rows, 6) smooth position and velocity, NaN where there is no track.
        focal: (rows,) the rows to be explained: tracked, and not a stimulus.
        joined: (rows,) set where the track goes on from the row before.
        neighbours: (rows, slots) the row of each neighbour, or −1.
        informed: (rows,) set where enough of the others are tracked to know the neighbours.
    """

    tracks: Kinematics
    tracking_noise: float
    measured: Floats
    motion: Floats
    focal: Flags
    joined: Flags
    neighbourhood: Neighbourhood
    neighbours: Integers
    informed: Flags

    @classmethod
    def of(cls, tracks: Kinematics, neighbourhood: Neighbourhood) -> Dataset:
        motion, noise = reference_path(tracks)
        present = np.isfinite(motion[..., 0])
        joined = present & np.roll(present, 1, axis=1) & ~tracks.breaks.T
        joined[:, 0] = False
        recording = tracks.recording
        responds = ~np.isin(recording.ids, recording.stimulus)
        absent = (~present).sum(axis=0)
        return cls(
            tracks,
            noise,
            tracks.arena.to_tank(tracks.measured).transpose(1, 0, 2).reshape(present.size, -1),
            motion.reshape(-1, 6),
            (present & responds[:, None]).ravel(),
            joined.ravel(),
            neighbourhood,
            _neighbour_rows(motion, neighbourhood, recording.name),
            np.tile(absent <= (recording.fish - 1) / 5, recording.fish),
        )

    @property
    def arena(self) -> Arena:
        return self.tracks.arena.centred()

    @property
    def frames(self) -> int:
        return self.tracks.recording.frames

    @property
    def fps(self) -> float:
        return self.tracks.fps

    def with_neighbourhood(self, neighbourhood: Neighbourhood) -> Dataset:
        motion = self.motion.reshape(-1, self.frames, 6)
        rows = _neighbour_rows(motion, neighbourhood, self.tracks.name)
        return replace(self, neighbourhood=neighbourhood, neighbours=rows)

    def only(self, rows: Flags) -> Dataset:
        """The same recording with fewer rows to explain. The others remain as neighbours."""
        return replace(self, focal=self.focal & rows)

    def senses(self, rows: Integers) -> Senses:
        """What the fish of some tracked rows perceive, by the smooth tracks."""
        neighbours = self.neighbours[rows].T
        others = np.where((neighbours >= 0)[..., None], self.motion[neighbours], 0.0)
        return sense(
            Body.moving(*self.motion[rows].T),
            Body.moving(*np.moveaxis(others, -1, 0)),
            neighbours >= 0,
            self.arena,
            self.neighbourhood.attention,
        )


def datasets_of(data: FitData) -> list[Dataset]:
    """One for each recording. Its reference path and its neighbours are worked out only once."""
    datasets = []
    for tracks in data.recordings:
        dataset = data.prepared.get((Dataset, tracks)) or Dataset.of(tracks, data.neighbourhood)
        if dataset.neighbourhood != data.neighbourhood:
            dataset = dataset.with_neighbourhood(data.neighbourhood)
        if (spare := min(tracks.recording.fish - 1, data.slots) - dataset.neighbours.shape[1]) > 0:
            padded = np.pad(dataset.neighbours, [(0, 0), (0, spare)], constant_values=-1)
            dataset = replace(dataset, neighbours=padded)
        data.prepared[Dataset, tracks] = dataset
        datasets.append(dataset.only(data.explained(tracks).T.ravel()))
    return datasets


def sample_senses(datasets: Sequence[Dataset], size: int = 40_000) -> Senses:
    """The senses in frames spread evenly over all the datasets."""
    usable = [dataset.focal & dataset.informed for dataset in datasets]
    stride = max(1, sum(int(rows.sum()) for rows in usable) // size)
    slots = max(dataset.neighbours.shape[1] for dataset in datasets)
    parts = []
    for dataset, rows in zip(datasets, usable, strict=True):
        chosen = np.flatnonzero(rows)
        senses = dataset.senses(chosen[chosen % dataset.frames % stride == 0])
        padding = [(0, slots - dataset.neighbours.shape[1]), (0, 0)]
        padded = (np.pad(values, padding) for values in senses.neighbours)
        parts.append(senses._replace(neighbours=type(senses.neighbours)(*padded)))
    return _joined(parts)


def _joined(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], tuple):
        return type(parts[0])(*(_joined(group) for group in zip(*parts, strict=True)))
    return np.concatenate(parts, axis=-1)


def _neighbour_rows(motion: Floats, neighbourhood: Neighbourhood, name: str) -> Integers:
    fish, frames = motion.shape[:2]
    wanted = {"nearest": min(neighbourhood.k, fish - 1), "voronoi": 0}.get(
        neighbourhood.kind, fish - 1
    )
    if wanted > MOST_NEIGHBOURS:
        raise FishinferError(
            f"{name}: a fit takes up to {MOST_NEIGHBOURS} neighbours of each fish, and this would "
            f"be {wanted}. Pass --neighbourhood voronoi or nearest:6."
        )
    slots = max(wanted or min(fish - 1, 12), 1)
    present = np.isfinite(motion[..., 0])
    if neighbourhood.kind in ("all", "influential") or fish <= _SMALL_GROUP:
        others = _by_rule(motion, present, neighbourhood, slots)
    else:
        others = np.full((fish, frames, slots), -1, np.int32)
        for frame in range(frames):
            here = np.flatnonzero(present[:, frame])
            found = _by_search(motion[here, frame, :2], neighbourhood, slots)
            others[here, frame] = np.where(found >= 0, here[found], -1)
    rows = np.where(others >= 0, others * frames + np.arange(frames)[:, None], -1)
    return rows.reshape(-1, slots).astype(np.int32)


def _by_rule(motion: Floats, present: Flags, neighbourhood: Neighbourhood, slots: int) -> Integers:
    """(fish, frames, slots) by the rule that simulations use."""
    fish, frames = present.shape
    x = np.where(present, motion[..., 0], _FAR_AWAY * (1 + np.arange(fish))[:, None])
    y = np.where(present, motion[..., 1], 0.0)
    others, block = np.empty((fish, frames, slots), np.int32), max(2**19 // fish**3, 16)
    for start in range(0, frames, block):
        now = slice(start, start + block)
        members = (neighbourhood.members(x[:, now], y[:, now]) & present[:, now]).swapaxes(1, 2)
        order = np.argsort(~members, axis=2, kind="stable")[..., :slots]
        others[:, now] = np.where(np.take_along_axis(members, order, axis=2), order, -1)
    return others


def _by_search(points: Floats, neighbourhood: Neighbourhood, slots: int) -> Integers:
    """(points, slots) in one frame of a large group."""
    found = np.full((len(points), slots), -1)
    if neighbourhood.kind == "voronoi" and len(points) > 3:
        try:
            starts, members = Delaunay(points).vertex_neighbor_vertices
        except QhullError:
            return found  # all in one line: the frame has no Voronoi shell
        place = starts[:-1, None] + np.arange(slots)
        return np.where(place < starts[1:, None], members.take(place, mode="clip"), -1)
    return nearest_neighbours(points[None], slots).fish[0]


def senses_of(batch: Sequence[Kinematics], neighbourhood: Neighbourhood) -> Senses:
    """What the fish of some recordings sensed, in a sample of frames."""
    return sample_senses(datasets_of(FitData(batch, neighbourhood)))
