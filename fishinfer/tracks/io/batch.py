"""Reading several sources as one batch of recordings with names of their own."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.progress import track
from fishinfer.core.recording import Recording
from fishinfer.core.wording import listed
from fishinfer.tracks.io.config import Config, Settings, load_config
from fishinfer.tracks.io.duplicates import warn_of_duplicates
from fishinfer.tracks.io.folders import file_versions, may_differ, subfolders
from fishinfer.tracks.io.formats import read_source
from fishinfer.tracks.io.log import EmptyFile, Log, NoRows, NotTracks
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.io.source import in_memory, opened
from fishinfer.tracks.io.tracks import Tracks, joined
from fishinfer.tracks.io.units import adjusted, to_recordings

_Errors = tuple[type[FishinferError], ...]


class Read(NamedTuple):
    """A recording, the index of its source, and its cleaning settings from the config file."""

    item: int
    recording: Recording
    cleaning: Settings


class _Found(NamedTuple):
    item: int
    path: Path | None
    name: str  # as config sections know it, before any split into wells
    recording: Recording


class _Group(NamedTuple):
    """The files of single fish that make one recording, and where the first came from."""

    item: int
    path: Path | None
    parts: list[Tracks]


def read_configured(sources: object, **options: Any) -> list[tuple[Recording, Settings]]:
    """Each recording, with the cleaning settings that the config file holds for it."""
    reader = _Reader(load_config(options))
    found = reader.read(sources)
    for error in reader.skipped:
        warn(f"Skipped {error}")
    return [(own.recording, own.cleaning) for own in found]


def read_readable(sources: object, **options: Any) -> tuple[list[Read], list[FishinferError]]:
    """The recordings that can be read, and the error of each file that cannot.

    Bad options, a path that does not exist, and finding nothing at all to read still raise.
    """
    reader = _Reader(load_config(options), always_skipped=(FishinferError,))
    return reader.read(sources), reader.skipped


@dataclass
class _Reader:
    """Turns each source into recordings at once, but holds files of single fish until the end."""

    config: Config
    always_skipped: _Errors = ()
    item: int = 0
    slots: list[_Found | _Group] = field(default_factory=list)
    groups: dict[tuple[str, ...], list[Tracks]] = field(default_factory=dict)
    skipped: list[FishinferError] = field(default_factory=list)
    seen: set[Path] = field(default_factory=set)

    def read(self, sources: object) -> list[Read]:
        if not (items := list(flattened(sources))):
            raise FishinferError(
                "There is nothing to read. Give at least one file, table or array."
            )
        for index, item in enumerate(track(items, "Reading")):
            if isinstance(item, str | os.PathLike):
                _check_exists(Path(item).expanduser())
            self.item = index
            with self._skipping():
                self._add(item)
        found = self._finish()
        cleaning = [self.config.cleaning(own.path, own.name) for own in found]
        self.config.check_used([(own.path, own.name) for own in found])
        named = _with_unique_names(found)
        warn_of_duplicates([new for new, own in zip(named, found, strict=True) if own.path])
        return list(map(Read, (own.item for own in found), named, cleaning))

    @contextmanager
    def _skipping(self, *errors: type[FishinferError]) -> Iterator[None]:
        try:
            yield
        except (*errors, *self.always_skipped) as error:
            self.skipped.append(error.with_traceback(None))

    def _add(self, item: object) -> None:
        if isinstance(item, Recording):
            recording = adjusted(item, self.config.reading(None, item.name))
            self.slots.append(_Found(self.item, None, item.name, recording))
        elif not isinstance(item, str | os.PathLike):
            self._keep(None, read_source(in_memory(item, self.config.reading(None))))
        elif (path := Path(item).expanduser()).is_dir():
            skipped = len(self.skipped)
            if not self._add_folder(path) and len(self.skipped) == skipped:
                raise Log(str(path)).error(
                    "this folder holds no tracker files. Name the files themselves."
                )
        else:
            self._add_file([path], (NoRows,))

    def _finish(self) -> list[_Found]:
        if not self.groups and not self.always_skipped:
            for error in self.skipped:
                if isinstance(error, EmptyFile) and self.slots:
                    raise error
        found: list[_Found] = []
        for slot in self.slots:
            if isinstance(slot, _Found):
                found.append(slot)
                continue
            with self._skipping():
                found += self._converted(slot.item, slot.path, joined(slot.parts))
        if not found:
            raise self.skipped[0]
        return found

    def _add_folder(self, folder: Path) -> bool:
        """Returns whether it held tracks."""
        found, in_pixels = False, self.config.reading(folder).scale is not None
        for versions in file_versions(folder, in_pixels):
            tries = (versions[best:] for best in range(len(versions)))
            found |= any(self._add_file(paths, (NoRows, NotTracks)) for paths in tries)
        for inner in subfolders(folder, found):
            found |= self._add_folder(inner)
        return found

    def _add_file(self, versions: list[Path], skippable: _Errors) -> bool:
        """Read the first of these versions of the same tracks. False if it is not a file of any."""
        path, *others = versions
        if path.resolve() in self.seen:
            warn(f"{path} was named twice and is read once.")
            return True
        self.seen.add(path.resolve())
        with self._skipping(*skippable):
            found = self._in_file(path, self.config.reading(path))
            if others:
                _report_versions(path, others, found)
            self._keep(path, found)
            return True
        return not isinstance(self.skipped[-1], NoRows | NotTracks)

    def _in_file(self, path: Path, reading: Reading) -> list[Tracks]:
        found, failed = [], []
        with opened(path, reading) as sources:
            for source in sources:
                try:
                    found += read_source(source)
                except (NoRows, NotTracks) as error:
                    failed.append(error)
        if not found:
            raise failed[0]
        self.skipped += failed
        return found

    def _keep(self, path: Path | None, found: list[Tracks]) -> None:
        for tracks in found:
            if tracks.group is None:
                self.slots += self._converted(self.item, path, tracks)
                continue
            if tracks.group not in self.groups:
                self.slots.append(_Group(self.item, path, self.groups.setdefault(tracks.group, [])))
            self.groups[tracks.group].append(tracks)

    def _converted(self, item: int, path: Path | None, tracks: Tracks) -> list[_Found]:
        recordings = to_recordings(tracks, self.config.reading(path, tracks.name))
        return [_Found(item, path, tracks.name, recording) for recording in recordings]


def _report_versions(path: Path, others: list[Path], found: list[Tracks]) -> None:
    remark = f"Left out as other versions of {path.name}: {listed([own.name for own in others])}."
    if any(may_differ(path, other) for other in others):
        warn(f"{path.parent}: {remark} Name the files themselves to read them.")
    for tracks in found:
        tracks.log.note(remark)


def _check_exists(path: Path) -> None:
    try:
        path.stat()
    except OSError as error:
        raise Log(str(path)).error(f"{error.strerror}. Check the path.") from None


def flattened(sources: object) -> Iterator[object]:
    if isinstance(sources, list | tuple | Iterator) and not _is_nested_numbers(sources):
        for source in sources:
            yield from flattened(source)
    else:
        yield sources


def _is_nested_numbers(value: object, depth: int = 0) -> bool:
    """Lists of lists of coordinates are one array, not many sources."""
    if isinstance(value, list | tuple) and value:
        return depth < 3 and _is_nested_numbers(value[0], depth + 1)
    return isinstance(value, Real) and depth >= 2


def _with_unique_names(found: list[_Found]) -> list[Recording]:
    """Names that clash get their folders in front, or failing that a number behind."""
    names = [recording.name for *_, recording in found]
    for name in [name for name, times in Counter(names).items() if times > 1]:
        clashing = [index for index, other in enumerate(names) if other == name]
        others = set(names) - {name}
        folders = [
            path.resolve().parent.parts[1:] if (path := found[i].path) else () for i in clashing
        ]
        numbered = (f"{name}_{n}" for n in count(1) if f"{name}_{n}" not in others)
        for depth in range(1, max(map(len, folders)) + 1):
            longer = ["_".join([*folder[-depth:], name]) for folder in folders]
            if len(set(longer) - others) == len(clashing):
                numbered = (text for text in longer)
                break
        for index, unique in zip(clashing, numbered, strict=False):
            names[index] = unique
    return [
        recording if recording.name == name else replace(recording, name=name)
        for (*_, recording), name in zip(found, names, strict=True)
    ]
