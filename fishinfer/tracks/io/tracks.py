"""What every format reads into: observations as the file has them, one row each."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.io.cells import Labels
from fishinfer.tracks.io.limits import check_grid
from fishinfer.tracks.io.log import Log


def _unnumbered(index: int) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Tracks:
    """Observations in the file's own units and order, with what the file says about them.

    Attributes:
        positions: (observations, 2 or 3); NaN or infinite where missing.
        fish: for each observation, an index into `ids`.
        frame, time: for each observation; at least one is given. `time` is in s.
        frames: the length of a recording that counts from 0, if the file states it.
        row: the row of the file that holds an observation, if the file has rows.
        fps, scale: the file's own, or None. `scale` is in cm per file unit.
        body_length, arena: in file units.
        labels: for each observation, what the columns that describe its recording hold.
        ambiguous_dates: `time` took for days what may be months.
        cautions: warnings to give once for a recording, however many files it has.
        group: files with the same group each hold some fish of one recording.
    """

    positions: Floats
    fish: Integers
    ids: tuple[str, ...]
    name: str
    log: Log
    frame: Floats | None = None
    time: Floats | None = None
    frames: int | None = None
    row: Callable[[int], int | None] = _unnumbered
    fps: float | None = None
    scale: float | None = None
    y_down: bool = True
    body_length: float | None = None
    arena: Arena | None = None
    stimulus: tuple[str, ...] = ()
    labels: Mapping[str, Labels] = field(default_factory=dict)
    ambiguous_dates: bool = False
    cautions: tuple[str, ...] = ()
    group: tuple[str, ...] | None = None

    @property
    def moments(self) -> Floats:
        """The frames, or the times if there are no frames."""
        return np.asarray(self.time if self.frame is None else self.frame)

    def take(self, chosen: Integers) -> Tracks:
        """Only the observations at these indices, and only the ids among them."""
        row, fish = self.row, self.fish[chosen]
        present = np.bincount(fish, minlength=len(self.ids)) > 0
        return replace(
            self,
            positions=self.positions[chosen],
            fish=(np.cumsum(present, dtype=np.int32) - 1)[fish],
            ids=tuple(self.ids[code] for code in np.flatnonzero(present)),
            frame=None if self.frame is None else self.frame[chosen],
            time=None if self.time is None else self.time[chosen],
            labels={name: own.take(chosen) for name, own in self.labels.items()},
            row=lambda index: row(int(chosen[index])),
        )

    def place(self, index: int) -> str:
        """Words that lead a user to an observation."""
        row = self.row(int(index))
        return f"row {row}" if row else f"a position of fish {self.ids[self.fish[index]]}"

    def sorted_by_id(self) -> Tracks:
        order = sorted(range(len(self.ids)), key=lambda code: natural(self.ids[code]))
        ids = tuple(self.ids[code] for code in order)
        return replace(self, ids=ids, fish=np.argsort(order).astype(np.int32)[self.fish])


def side_by_side(
    positions: Floats,
    ids: Sequence[str] = (),
    frame: Floats | None = None,
    time: Floats | None = None,
    row: Callable[[int], int | None] = _unnumbered,
    **facts: Any,
) -> Tracks:
    """Tracks from (frames, fish, 2 or 3). Without `frame` or `time`, the frames count from 0."""
    log: Log = facts["log"]
    if positions.ndim != 3 or positions.shape[2] not in (2, 3) or not positions.size:
        raise log.error(
            f"the positions have the shape {positions.shape}. They must be (frames, fish, 2 or 3), "
            "or (frames, 2 or 3) for one fish."
        )
    frames, fish, _ = positions.shape
    check_grid(frames, fish, log)
    if frame is None and time is None:
        frame = np.arange(frames, dtype=float)
    return Tracks(
        positions=positions.reshape(frames * fish, -1),
        fish=np.tile(np.arange(fish, dtype=np.int32), frames),
        ids=tuple(ids) if len(set(ids)) == len(ids) == fish else numbered(fish),
        frame=None if frame is None else np.repeat(frame, fish),
        time=None if time is None else np.repeat(time, fish),
        row=lambda index: row(index // fish),
        **facts,
    )


def joined(parts: Sequence[Tracks]) -> Tracks:
    """The files of single fish as one recording."""
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    owners: dict[str, Tracks] = {}
    for part in parts:
        differing = [
            name for name in ("fps", "scale") if getattr(part, name) != getattr(first, name)
        ]
        if differing or _layout(part) != _layout(first):
            raise part.log.error(
                f"its {differing[0] if differing else 'set of columns'} differs from that of "
                f"{first.log.label}, of the same recording. Export all fish in the same way."
            )
        for name in part.ids:
            if owners.setdefault(name, part) is not part:
                raise part.log.error(
                    f"fish {name} is also in {owners[name].log.label}. Give one file per fish."
                )
    notes = dict.fromkeys(note for part in parts for note in part.log.notes)
    log = Log(f"{first.log.label} and {len(parts) - 1} more", list(notes), first.log.origins)
    return replace(concatenated(parts), log=log).sorted_by_id()


def concatenated(parts: Sequence[Tracks]) -> Tracks:
    """The observations of all the parts, whose ids differ, with the first part's other fields."""
    offsets = np.cumsum([0] + [len(part.ids) for part in parts])
    common = [name for name in parts[0].labels if all(name in part.labels for part in parts)]
    return replace(
        parts[0],
        positions=np.concatenate([part.positions for part in parts]),
        fish=np.concatenate([part.fish + n for part, n in zip(parts, offsets, strict=False)]),
        ids=tuple(name for part in parts for name in part.ids),
        frame=_chained([part.frame for part in parts]),
        time=_chained([part.time for part in parts]),
        labels={name: Labels.chained([part.labels[name] for part in parts]) for name in common},
        stimulus=tuple(name for part in parts for name in part.stimulus),
        cautions=tuple(dict.fromkeys(text for part in parts for text in part.cautions)),
        row=_unnumbered,
    )


def numbered(fish: int) -> tuple[str, ...]:
    return tuple(str(number + 1) for number in range(fish))


def natural(text: str) -> list[tuple[str, int, str]]:
    """A sort key that puts fish2 before fish10."""
    parts = re.findall(r"([^0-9]*)0*([0-9]*)", text.casefold())
    return [(word, len(number), number) for word, number in parts] + [(text, 0, "")]


def _layout(tracks: Tracks) -> tuple[int, bool, bool]:
    return tracks.positions.shape[1], tracks.frame is None, tracks.time is None


def _chained(arrays: list[Floats | None]) -> Floats | None:
    given = [array for array in arrays if array is not None]
    return np.concatenate(given) if given else None
