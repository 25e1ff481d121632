"""EthoVision XT: the raw data export, as one text file or one sheet per subject."""

import re
from dataclasses import replace

from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.log import NotTracks
from fishinfer.tracks.io.points import choose_part
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import DURATIONS, LENGTHS, Table, key, table_at
from fishinfer.tracks.io.tracks import Tracks

TITLE = "EthoVision output"
PIXELS = False


def recognises(source: Source) -> bool:
    return _table(source) is not None


def read(source: Source) -> list[Tracks]:
    table = _table(source)
    assert table is not None
    time = table.find("trialtime", "recordingtime") or 0
    layout = Long(axes=_axes(source, table), time=time, recording=())  # its columns name zones
    tracks = read_long(source, table, layout, y_down=False)
    facts = {key(row[0]): row[1] for row in table.sheet.top[: table.row] if row[1:]}
    subject = facts.get("subjectname") or facts.get("subjectid")
    trial = facts.get("trialname") or facts.get("trialid")
    arena = facts.get("arenaname") or facts.get("arenaid") or ""
    if not subject or source.path is None:
        return [tracks]
    if not trial and source.container != "excel":
        return [replace(tracks, ids=(subject,))]
    # Subjects of one trial swam together only if they also shared an arena.
    home = source.path.resolve() if source.container == "excel" else source.path.resolve().parent
    name = re.sub(r"\s+", " ", f"{trial or source.path.stem} {arena}").strip()
    group = (TITLE, str(home), facts.get("experiment", ""), name)
    return [replace(tracks, ids=(subject,), name=name, group=group)]


def _table(source: Source) -> Table | None:
    if table := source.table(lambda table: table.has("recordingtime", "xcenter")):
        return table
    # In any language, the first row counts the header's rows, and the last of those has units.
    top = source.sheet.top if source.sheet else []
    first = [cell for cell in top[0] if cell] if top else []
    if len(first) != 2 or not first[1].isdecimal() or not 3 <= int(first[1]) <= len(top):
        return None
    assert source.sheet is not None
    table = table_at(source.sheet, int(first[1]) - 2)
    return table if table.names and table.unit(0) in DURATIONS else None


def _axes(source: Source, table: Table) -> tuple[int, ...]:
    parts = [part for part in ("center", "nose", "tail") if table.has(f"x{part}", f"y{part}")]
    if parts:
        part = choose_part(parts, source)
        return table.need(f"x{part}"), table.need(f"y{part}")
    lengths = [column for column in range(len(table.names)) if table.unit(column) in LENGTHS]
    if lengths[:2] == [2, 3] and not table.has("recordingtime"):  # translated column names
        return 2, 3
    raise source.log.error(
        "this EthoVision export holds no positions. Export the raw data with X and Y center.",
        NotTracks,
    )
