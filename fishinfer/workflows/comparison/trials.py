"""The recordings of an experiment: read, cleaned, assigned to groups, and checked."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fishinfer.core import progress
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.wording import counted, listed
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.io.batch import flattened, read_readable
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.kinematics.result import PER_FRAME, Kinematics
from fishinfer.tracks.settings import Cleaning
from fishinfer.workflows.comparison.design import Design, settled
from fishinfer.workflows.comparison.design_columns import groups_of, misspelling, with_other_columns
from fishinfer.workflows.comparison.design_table import DesignTable
from fishinfer.workflows.workers import key_of

SETS = ("first", "second")
_FEW = 4  # replicates in a group
_MUCH_FROZEN = 0.25
_OTHER_SIZE = 1.15  # ratio of two tanks' sizes


@dataclass(frozen=True, eq=False)
class Trials:
    """Recordings with their design.

    Attributes:
        confounded: the covariates that cannot be told from the groups.
        notes: what the reader must know about the design and the recordings.
    """

    tracks: list[Kinematics]
    design: Design
    confounded: tuple[str, ...]
    notes: tuple[str, ...]


class _Cleaned(NamedTuple):
    tracks: list[Kinematics]
    items: list[int]  # which of the sources each came from
    notes: list[str]


def two_sets(first: object, second: object, options: dict[str, Any]) -> Trials:
    sets = [_cleaned(source, options) for source in (first, second)]
    sizes = [len(each.tracks) for each in sets]
    if min(sizes) < 2:
        # A shell gives all but the first file of `--against b/*.csv` to the first set.
        hint = " Give --against a folder, or repeat it for each file." * (sizes[0] > 2 > sizes[1])
        raise FishinferError(
            f"The sets hold {sizes[0]} and {sizes[1]} usable recordings. Give at least 2 in "
            "each: frames of one recording cannot show how much fish differ among themselves."
            + hint
        )
    names = (_folder_name(first), _folder_name(second))
    design = Design.of_sizes(names if all(names) and names[0] != names[1] else SETS, sizes)
    return _checked(sets[0].tracks + sets[1].tracks, design, [], sets[0].notes + sets[1].notes)


def designed(table: DesignTable, options: dict[str, Any]) -> Trials:
    by_row = groups_of(table)
    tracks, rows, notes = _cleaned(table.files, options)
    fish = {row: each.recording.fish for row, each in zip(rows, tracks, strict=True)}
    counts = [fish.get(row) for row in range(len(table.files))]
    by_row, remarks = with_other_columns(by_row, table, counts)
    design = by_row.take(np.array(rows))
    if not by_row.repeated:  # the wells of one file hold other fish
        design = replace(design, subject=np.arange(len(rows)))
    lost = _lost_groups(design, by_row, table)
    notes += [f"The group {design.groups[k]} has too few usable recordings left." for k in lost]
    kept = ~np.isin(design.group, lost)
    present, group = np.unique(design.group[kept], return_inverse=True)
    design = replace(
        design.take(kept), groups=tuple(design.groups[k] for k in present), group=group
    )
    design, confounded, caveats = settled(design)
    tracks = [each for each, keep in zip(tracks, kept, strict=True) if keep]
    return _checked(tracks, design, confounded, [*notes, *caveats, *remarks])


def content_key(tracks: Kinematics) -> str:
    """Of the cleaned tracks themselves, so that no changed file or option can go unnoticed."""
    recording = tracks.recording
    return key_of(
        *(getattr(tracks, name) for name in PER_FRAME),
        *(recording.fps, recording.ids, recording.stimulus, recording.length_unit),
        *(str(tracks.arena), tracks.body_length, tracks.tracking_noise, tracks.quality.settings),
    )


def _cleaned(sources: object, options: dict[str, Any]) -> _Cleaned:
    """A recording that cannot be read or cleaned is named, and the rest go on."""
    reading = {name: value for name, value in options.items() if value is not None}
    given = {f.name: reading.pop(f.name) for f in fields(Cleaning) if f.name in reading}
    Cleaning(**given)  # a bad setting is refused before any file is read
    items = list(flattened(sources))
    ready = [] if reading or given else [each for each in items if isinstance(each, Kinematics)]
    rest = [each for each in items if not (ready and isinstance(each, Kinematics))]
    raw = [each.recording if isinstance(each, Kinematics) else each for each in rest]
    found, failures = read_readable(raw, **reading) if raw or not ready else ([], [])
    cleaned = _Cleaned(ready, [0] * len(ready), [])
    for item, recording, configured in progress.track(found, "Cleaning"):
        try:
            with progress.reporting_to(None):
                cleaned.tracks.extend(preprocess_all(recording, **configured | given))
            cleaned.items.append(item)
        except FishinferError as error:
            failures.append(error)
    if not cleaned.tracks:
        raise failures[0]
    for failure in failures:
        cleaned.notes.append(f"Skipped {failure}")
        warn(cleaned.notes[-1])
    return cleaned


def _folder_name(source: object) -> str:
    item = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    folder = isinstance(item, str | os.PathLike) and Path(item).is_dir()
    return Path(str(item)).resolve().name if folder else ""


def _lost_groups(design: Design, by_row: Design, table: DesignTable) -> list[int]:
    """Groups that unreadable files left too small. Any that was planned too small is refused."""
    small = np.flatnonzero(design.replicates < 2).tolist()
    for k in small:
        name, recordings = design.groups[k], int((design.group == k).sum())
        if by_row.replicates[k] >= 2 and len(design.groups) - len(small) >= 2:
            continue
        if recordings > 1:
            raise table.log.error(
                f"all recordings of the group {quoted(name)} show the same fish. Test at least 2 "
                "subjects in each group: one cannot show how much fish differ among themselves."
            )
        raise table.log.error(
            f"the group {quoted(name)} has {counted(recordings, 'usable recording')}."
            f"{misspelling(name, design.groups)} Give at least 2 in each: frames of one recording "
            "cannot show how much fish differ among themselves."
        )
    return small


def _checked(
    tracks: list[Kinematics], design: Design, confounded: list[str], notes: list[str]
) -> Trials:
    seen: dict[str, Kinematics] = {}
    for each in tracks:
        content = key_of(np.nan_to_num(each.recording.positions, nan=np.inf))
        if content in seen:
            raise FishinferError(
                f"{each.name} and {seen[content].name} are the same recording. Give each one once."
            )
        seen[content] = each
    return Trials(tracks, design, tuple(confounded), (*notes, *_caveats(tracks, design)))


def _caveats(tracks: Sequence[Kinematics], design: Design) -> list[str]:
    sets = [list(compress(tracks, design.group == g)) for g in np.unique(design.group)]
    notes = []
    if design.replicates.min() < _FEW:
        what = "subjects" if design.repeated else "recordings"
        notes.append(f"With under {_FEW} {what} in a set, only very large differences can show.")
    settings: dict[str, Callable[[Kinematics], Hashable]] = {
        "frame rate": lambda each: round(each.fps),
        "group size": lambda each: each.recording.fish,
        "shape of tank": lambda each: each.arena.kind,
        "number of dimensions": lambda each: each.recording.dimensions,
    }
    unlike = [
        what for what, of in settings.items() if len({frozenset(map(of, s)) for s in sets}) > 1
    ]
    if all(each.arena.has_wall for each in tracks):
        sizes = [np.median([each.arena.length for each in one]) for one in sets]
        unlike += ["size of tank"] * bool(max(sizes) > _OTHER_SIZE * min(sizes))
    notes += [
        f"The sets also differ in {w}, which may be the cause of a difference." for w in unlike
    ]
    if frozen := [each.name for each in tracks if each.quality.shares["frozen"] > _MUCH_FROZEN]:
        notes.append(
            f"The fish of {listed(frozen)} froze for over {_MUCH_FROZEN:.0%} of the time. Every "
            "measure, speed included, is of the time that they swam."
        )
    return notes
