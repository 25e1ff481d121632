"""ToxTrac (Rodriguez et al. 2018): Tracking_<k>.txt in pixels and Tracking_RealSpace in mm."""

import re

from fishinfer.tracks.io.cells import is_number, is_whole
from fishinfer.tracks.io.encoding import plain_text
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.log import Log, NotTracks
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, headerless
from fishinfer.tracks.io.tracks import Tracks

TITLE = "ToxTrac output"
PIXELS = True

_NAMES = ("frame", "arena", "track", "pos x", "pos y")
_BOX = ("box 1", "box 2", "box 3", "box 4", "box 5")  # recent versions put these before the label
_DETECTED = 1  # 0 is predicted; 2 and 3 are described in several ways, never as plain detections


def recognises(source: Source) -> bool:
    return _table(source) is not None


def read(source: Source) -> list[Tracks]:
    table = _table(source)
    assert table is not None
    layout = Long(
        axes=(table.need("posx", "x"), table.need("posy", "y")),
        frame=table.find("frame", "framenumber"),
        time=table.find("time"),
        id=table.need("track"),
        status=table.need("label"),
        estimated=lambda label, _: label != _DETECTED,
    )
    return [read_long(source, table, layout, fps=_rate(source) if layout.time is None else None)]


def _table(source: Source) -> Table | None:
    if table := source.table(lambda table: table.has("arena", "track", "label")):
        return table
    if not source.sheet or not (bare := headerless(source.sheet)):
        return None
    if not (row := bare.usual_row(_is_row)):
        return None
    return headerless(source.sheet, (*_NAMES, *(_BOX if len(row) > 6 else ()), "label"))


def _is_row(row: list[str]) -> bool:
    whole = all(map(is_whole, (*row[:3], *row[-1:])))
    return len(row) in (6, 11) and whole and float(row[-1].replace(",", ".")) <= 3


def _rate(source: Source) -> float | None:
    """The video's rate, if the statistics files beside this one agree on it."""
    if source.path is None or not source.name.lower().startswith("tracking"):
        return None
    rates = set()
    for path in source.path.parent.glob("Stats*.txt"):
        try:
            text = plain_text(path.read_bytes(), Log(str(path))).decode()
        except (OSError, NotTracks):
            continue
        found = re.findall(r"Video FrameRate\s+(\S+)", text)
        rates |= {float(rate.replace(",", ".")) for rate in found if is_number(rate)}
    if len(rates) != 1 or min(rates) <= 0:
        return None
    source.log.origins["fps"] = "the Stats file beside it"
    return rates.pop()
