"""TRex (Walter and Couzin 2021): one .npz or .csv file per fish."""

import re
from dataclasses import replace

import numpy as np

from fishinfer.tracks.io import stored
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.points import choose_part, drop_estimated
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks

TITLE = "TRex output"
PIXELS = True

# The suffix of X and Y for each point. The bare ones are the head.
_PARTS = {"centroid": "wcentroid", "blob": "centroid", "posture": "pcentroid", "head": ""}
_FILE_NAME = re.compile(r"(?:(.*)_)?(?:id|fish)(\d+)", re.IGNORECASE)
_DEFAULT_WIDTH = 30.0  # cm that TRex assumes the image to span until it is calibrated


def recognises(source: Source) -> bool:
    if source.container == "npz":
        return "frame" in source.store and any(re.match("[XY](#|$)", n) for n in source.store)
    return source.table(lambda table: _fits(table, source)) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(lambda table: _fits(table, source))
    tracks = _csv(source, table) if table else _npz(source)
    if tracks.scale:
        source.log.origins["scale"] = "TRex's own calibration"
    if not (match := _FILE_NAME.fullmatch(source.name)) or source.path is None:
        return [tracks]
    folder = source.path.resolve().parent
    video = match[1] or folder.name
    return [replace(tracks, ids=(match[2],), name=video, group=(TITLE, str(folder), video))]


def _fits(table: Table, source: Source) -> bool:
    if not table.has("frame") or table.find("id", "fish", "individual") is not None:
        return False
    if any(re.search("#[wp]?centroid", name, re.IGNORECASE) for name in table.names):
        return True
    ours = source.reading.format == "trex" or table.has("missing")
    # With only the head exported, its capitals, its unit and the file's name are what is left.
    named = _FILE_NAME.fullmatch(source.name) and "X (cm)" in table.names
    return table.has("x") and bool(ours or named)


def _axes(keys: list[str], source: Source) -> list[int]:
    parts = [part for part, end in _PARTS.items() if f"x{end}" in keys and f"y{end}" in keys]
    if not parts:
        lacking = "y" if any(f"x{end}" in keys for end in _PARTS.values()) else "x"
        raise source.log.error(
            f"this TRex file has no {lacking} column. Export it again with X#wcentroid and "
            "Y#wcentroid among the output fields."
        )
    part = choose_part(parts if source.reading.body_part else parts[:1], source)
    if part == "head" and not source.reading.body_part:
        tell = source.log.warn if any("centroid" in name for name in keys) else source.log.note
        tell("Only the head has both X and Y, so it stands for the fish.")
    return [keys.index(axis + _PARTS[part]) for axis in "xy"]


def _csv(source: Source, table: Table) -> Tracks:
    layout = Long(
        axes=tuple(_axes(table.keys, source)),
        frame=table.find("frame"),
        time=table.find("time"),
        status=table.find("missing"),
        estimated=lambda missing: missing > 0,
    )
    return read_long(source, table, layout, scale=1.0)[0]


def _npz(source: Source) -> Tracks:
    store, log, names = source.store, source.log, list(source.store)

    def field(name: str) -> np.ndarray:
        return stored.array(store, name, log).ravel()

    frame = field("frame")
    axes = _axes([key(name) for name in names], source)
    positions = np.column_stack([field(names[axis]) for axis in axes])
    time = field("time") if "time" in store else None
    if not len(frame):
        raise log.no_rows()
    if len(positions) != len(frame) or (time is not None and len(time) != len(frame)):
        raise log.error("its arrays differ in length. Export the tracks again.")
    if "missing" in store:
        drop_estimated(positions, field("missing") > 0, log)
    if fps := stored.positive(store.get("frame_rate")):
        log.origins["fps"] = "the file's frame_rate"
    cm_per_pixel = stored.positive(store.get("cm_per_pixel"))
    width = cm_per_pixel * field("video_size")[0] if cm_per_pixel and "video_size" in store else 0
    if abs(width - _DEFAULT_WIDTH) < 1e-3 and not (
        source.reading.scale or source.reading.tank_size
    ):
        log.warn("The image is 30 cm wide, as TRex assumes until calibrated. Check the scale.")
    return Tracks(
        positions=positions,
        fish=np.zeros(len(frame), np.int32),
        ids=("1",),
        name=source.name,
        log=log,
        frame=frame,
        time=time,
        fps=fps,
        scale=None if cm_per_pixel == 1 else 1.0,  # at 1 cm per pixel, its cm are pixels
    )
