"""Tables of one fish each, which together are one recording. Only read so when asked.

Nothing in such files tells fish that swam together from fish that were filmed one by one.
"""

from dataclasses import replace

from fishinfer.tracks.io.formats import mapped, tidy
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.tracks import Tracks

TITLE = "a table per fish"
PIXELS = False


def recognises(source: Source) -> bool:
    readable = source.reading.columns is not None or tidy.recognises(source)
    return source.reading.format == "per-fish" and source.path is not None and readable


def read(source: Source) -> list[Tracks]:
    """The files of one folder, or the sheets of one workbook, go together."""
    assert source.path is not None
    found = (tidy if source.reading.columns is None else mapped).read(source)
    if len(found) > 1 or len(found[0].ids) > 1:
        raise source.log.error("it holds several fish. Leave --format per-fish out.")
    path, sheet = source.path.resolve(), source.name != source.path.stem
    home = path if sheet and source.container == "excel" else path.parent
    name = source.name.removeprefix(f"{path.stem}_")
    return [replace(found[0], ids=(name,), name=home.stem, group=(TITLE, str(home)))]
