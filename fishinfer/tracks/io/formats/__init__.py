"""The formats. A new one is a line in `_FORMATS`, and a module with four names:

- `TITLE` is what messages call it.
- `PIXELS` says whether its positions are pixels, with y down.
- `recognises(source)` judges by the content, never by the file's name.
- `read(source)` gives a `Tracks` for each recording. `read_long` makes them from a long table.
"""

from dataclasses import replace
from importlib import import_module
from types import ModuleType

import numpy as np

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.tracks.io.log import NotTracks, quoted
from fishinfer.tracks.io.settings import suggestion
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.splitting import recordings
from fishinfer.tracks.io.table import key
from fishinfer.tracks.io.tracks import Tracks

# --format names and their modules. The first to recognise a source reads it, so the general last.
_FORMATS = {
    "deeplabcut": "deeplabcut",
    "sleap": "sleap",
    "movement": "movement",
    "nwb": "nwb",
    "anipose": "anipose",
    "robofish": "robofish",
    "idtracker": "idtracker",
    "idtrackerai": "idtrackerai",
    "trex": "trex",
    "fasttrack": "fasttrack",
    "ethovision": "ethovision",
    "animalta": "animalta",
    "trackmate": "trackmate",
    "trackpy": "trackpy",
    "tracktor": "tracktor",
    "toxtrac": "toxtrac",
    "3d-zef": "zef",
    "wide": "wide",
    "tidy": "tidy",
    "array": "array",
}
_PER_FISH = "per-fish"
# These name what holds a table. Its layout is still told from its content.
_CONTAINERS = {"csv": ("csv", "gzip"), "excel": ("excel",), "parquet": ("parquet",)}
_ALIASES = {
    "dlc": "deeplabcut",
    "zef": "3d-zef",
    "robofishio": "robofish",
    "xlsx": "excel",
    "netcdf": "movement",
    "ndxpose": "nwb",
}


def read_source(source: Source) -> list[Tracks]:
    """The recordings in a source, or the parts of recordings that it shares with other files."""
    asked = _asked(source.reading.format)
    one_fish = asked == _PER_FISH
    found = _read(source, None if one_fish else asked)
    found = [recording for tracks in found for recording in recordings(tracks)]
    found = _without_empty(found, source)
    return [_as_one_of_a_group(source, found)] if one_fish else found


def _without_empty(found: list[Tracks], source: Source) -> list[Tracks]:
    """An empty well is no reason to refuse the plate."""
    empty = [own.name for own in found if not np.isfinite(own.positions).any()]
    if not empty or len(empty) == len(found):
        return found
    source.log.warn(f"Left out for holding no position: {listed(empty)}.")
    return [tracks for tracks in found if tracks.name not in empty]


def _as_one_of_a_group(source: Source, found: list[Tracks]) -> Tracks:
    """The files of one folder, or the sheets of one workbook, go together. Only done if asked.

    Nothing in such files tells fish that swam together from fish that were filmed one by one.
    """
    if source.path is None:
        raise source.log.error("--format per-fish joins files, and this is none. Leave it out.")
    if len(found) > 1 or len(found[0].ids) > 1:
        raise source.log.error("it holds several fish. Leave --format per-fish out.")
    path, sheet = source.path.resolve(), source.name != source.path.stem
    home = path if sheet and source.container == "excel" else path.parent
    name = source.name.removeprefix(f"{path.stem}_")
    source.log.origins["format"] = f"a {'table' if source.sheet else 'file'} per fish"
    return replace(found[0], ids=(name,), name=home.stem, group=(_PER_FISH, str(home)))


def _read(source: Source, asked: str | None) -> list[Tracks]:
    source = replace(source, reading=replace(source.reading, format=asked))
    if asked in _CONTAINERS and source.container not in _CONTAINERS[asked]:
        raise _wrong_format(source, asked)
    chosen = _module(asked) if asked in _FORMATS else _recognised(source)
    if source.reading.columns is not None:
        return _read_mapped(source, chosen)
    if chosen is None:
        named = "Name the columns with --columns time=NAME,id=NAME,x=NAME,y=NAME"
        numbered = "Number the columns, as in --columns frame=1,id=2,x=3,y=4"
        fix = named if source.tables else numbered if source.sheet else "Check the file"
        raise source.log.error(
            f"found no tracks: it looks like {_appearance(source)}. {fix}, or export the tracks "
            "in a listed format.",
            NotTracks,
        )
    if asked in _FORMATS and not chosen.recognises(source):
        raise _wrong_format(source, asked)
    source.log.origins["format"] = chosen.TITLE
    return chosen.read(source)


def _read_mapped(source: Source, tracker: ModuleType | None) -> list[Tracks]:
    """Columns picked by hand from a tracker's table are still in that tracker's pixels."""
    source.log.origins["format"] = "a table with its columns given"
    found = import_module(f"{__name__}.mapped").read(source)
    if tracker is None or not tracker.PIXELS:
        return found
    return [
        replace(tracks, y_down=True, scale=tracks.scale if "scale" in tracks.log.origins else None)
        for tracks in found
    ]


def _asked(name: str | None) -> str | None:
    if name is None or name == "auto":
        return None
    names = [*_FORMATS, _PER_FISH, *_CONTAINERS]
    if known := ({key(own): own for own in names} | _ALIASES).get(key(name)):
        return known
    raise FishinferError(f"--format {quoted(name)} is not known. {suggestion(name, names)}")


def _module(name: str) -> ModuleType:
    return import_module(f"{__name__}.{_FORMATS[name]}")


def _recognised(source: Source) -> ModuleType | None:
    return next((form for form in map(_module, _FORMATS) if form.recognises(source)), None)


def _wrong_format(source: Source, asked: str) -> FishinferError:
    name = next((name for name in _FORMATS if _module(name).recognises(source)), None)
    looks = _module(name).TITLE if name else _appearance(source)
    fix = f"Leave --format out, or give --format {name}." if name else "Try --columns instead."
    return source.log.error(f"it does not fit --format {asked}: it looks like {looks}. {fix}")


def _appearance(source: Source) -> str:
    if table := source.table(lambda table: True):
        return f"a table with the columns {table.listing()}"
    if source.sheet:
        first = next((row for row in source.sheet.top if any(row)), [])
        return f"text with no header, starting {quoted(' '.join(first))}"
    names = ", ".join(quoted(name) for name in list(source.store)[:8])
    return f"{source.container} data holding {names or 'no named arrays'}"
