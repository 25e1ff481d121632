"""3D-ZeF (Pedersen et al. 2020): gt.txt, with the head's position in cm."""

from fishinfer.tracks.io.cells import is_whole
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.points import drop_estimated
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, headerless
from fishinfer.tracks.io.tracks import Tracks

TITLE = "3D-ZeF annotations"
PIXELS = False

_NAMES = ("frame", "id", "3d_x", "3d_y", "3d_z")
_FULL_WIDTH = 19


def recognises(source: Source) -> bool:
    return _table(source) is not None


def read(source: Source) -> list[Tracks]:
    table = _table(source)
    assert table is not None
    axes = tuple(table.need(f"3d{axis}") for axis in "xyz")
    source.log.origins["scale"] = "3D-ZeF's world coordinates"
    # Its axes are right-handed with z down, so that y points down when seen from above.
    layout = Long(axes=axes, frame=table.need("frame"), id=table.need("id"))
    tracks = read_long(source, table, layout, scale=1.0, y_down=True)
    drop_estimated(tracks.positions, (tracks.positions == -1).all(axis=1), source.log)
    return [tracks]


def _table(source: Source) -> Table | None:
    if table := source.table(lambda table: table.has("frame", "id", "3dx")):
        return table
    if not source.sheet or not (table := headerless(source.sheet, _NAMES)):
        return None
    # Five bare columns could be anything, such as frame, time, id, x and y.
    widths = (_FULL_WIDTH, len(_NAMES)) if source.reading.format == "3d-zef" else (_FULL_WIDTH,)
    fitting = table.usual_row(lambda row: len(row) in widths and all(map(is_whole, row[:2])))
    return table if fitting else None
