"""TRex (Walter and Couzin 2021): one .npz or .csv file per fish.

The point is `#wcentroid`, as bare X and Y are the head. Uncalibrated "cm" are pixels in version 2,
and assume an image 30 cm wide in version 1.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishinfer.core.arrays import Floats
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
_FILE_NAME = re.compile(r"(?:(?P<video>.*)_)?(?P<prefix>[^_\d]*)(?P<id>\d+)")
_USUAL_PREFIXES = ("id", "fish")
_DEFAULT_WIDTH = 30.0  # cm that TRex 1 assumes the image to span until it is calibrated
_FEWEST_PIXELS = 150.0  # coordinates beyond this are more often pixels than cm
_CUT_RATES = {23: 23.976, 29: 29.97, 47: 47.952, 59: 59.94, 119: 119.88, 239: 239.76}


def recognises(source: Source) -> bool:
    if source.container == "npz":
        return "frame" in source.store and any(re.match("[XY](#|$)", n) for n in source.store)
    return source.table(lambda table: _fits(table, source)) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(lambda table: _fits(table, source))
    tracks = _csv(source, table) if table else _npz(source)
    if tracks.scale:
        source.log.origins["scale"] = "TRex's own calibration"
    if source.reading.fps is None:
        tracks = replace(tracks, cautions=(*tracks.cautions, *_rate_cautions(tracks)))
    return [_in_its_group(tracks, source)]


def _in_its_group(tracks: Tracks, source: Source) -> Tracks:
    """Files are named <video>_<prefix><id>, and the prefix is the user's choice."""
    if source.path is None or not (name := _FILE_NAME.fullmatch(source.name)):
        return tracks
    prefix, cautions = name["prefix"].lower(), tracks.cautions
    if prefix in _USUAL_PREFIXES:
        prefix = ""
    elif "id" in source.store:
        if stored.array(source.store, "id", source.log).ravel().tolist() != [int(name["id"])]:
            return tracks  # renamed by hand
    elif name["video"] and _has_partner(source.path, name):
        cautions += (
            f"The files {name['video']}_{name['prefix']}<number> were taken for the fish of one "
            "video. If they are separate videos, rename them so that they end in no number.",
        )
    else:
        return tracks
    folder = source.path.resolve().parent
    video = name["video"] or folder.name
    group = (TITLE, str(folder), video, prefix)
    return replace(tracks, ids=(name["id"],), name=video, group=group, cautions=cautions)


def _has_partner(path: Path, name: re.Match[str]) -> bool:
    """TRex counts from 0, and people who name files mostly from 1."""
    start = name.string[: name.start("id")]
    return all(path.with_stem(f"{start}{number}").exists() for number in (0, 1))


def _rate_cautions(tracks: Tracks) -> list[str]:
    rate = tracks.fps
    if rate is None and tracks.frame is not None and tracks.time is not None:
        timed = np.isfinite(tracks.frame + tracks.time)
        if timed.any() and (seconds := np.ptp(tracks.time[timed])):
            rate = float(np.ptp(tracks.frame[timed]) / seconds)
    if (
        rate is None
        or (true := _CUT_RATES.get(round(rate))) is None
        or abs(rate - round(rate)) > 0.2
    ):
        return []
    return [
        f"TRex cuts the frame rate to a whole number, so its {round(rate)} frames/s are probably "
        f"{true:g}. If so, give --fps {true:g}."
    ]


def _unit_cautions(positions: Floats, source: Source) -> tuple[str, ...]:
    """For a file that does not say how many of its cm a pixel is."""
    x = positions[np.isfinite(positions[:, 0]), 0]
    scale = source.reading.scale
    if not len(x) or source.reading.tank_size or scale == 1:
        return ()
    if x.max() > _FEWEST_PIXELS:
        pixels = (
            "Its cm look like pixels, which TRex 2 labels cm until it is calibrated. Give --scale "
            "or --tank-size, or --scale 1 if they are cm."
        )
        return () if scale else (pixels,)
    if scale:
        return (
            "--scale multiplies TRex's own cm here, because the file does not give its pixels. If "
            "you gave cm per pixel, divide it by TRex's cm_per_pixel, or give --tank-size instead.",
        )
    if x.min() >= 0 and x.max() <= _DEFAULT_WIDTH and np.ptp(x) > _DEFAULT_WIDTH / 3:
        return (
            "It fits in an image 30 cm wide, as TRex 1 assumes until it is calibrated. If it was "
            "not, give --tank-size; if it was, --scale 1.",
        )
    return ()


def _fits(table: Table, source: Source) -> bool:
    if not table.has("frame") or table.find("id", "fish", "individual") is not None:
        return False
    if any(re.search("#[wp]?centroid", name, re.IGNORECASE) for name in table.names):
        return True
    ours = source.reading.format == "trex" or table.has("missing")
    # With only the head exported, its capitals, its unit and the file's name are what is left.
    name = _FILE_NAME.fullmatch(source.name)
    named = name and name["prefix"].lower() in _USUAL_PREFIXES and "X (cm)" in table.names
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
        estimated=lambda missing, _: missing > 0,
    )
    tracks = read_long(source, table, layout, scale=1.0)
    return replace(tracks, cautions=_unit_cautions(tracks.positions, source))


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
    tracks = Tracks(
        positions=positions,
        fish=np.zeros(len(frame), np.int32),
        ids=("1",),
        name=source.name,
        log=log,
        frame=frame,
        time=time,
        fps=fps,
        scale=1.0,
    )
    return _calibrated(tracks, source)


def _calibrated(tracks: Tracks, source: Source) -> Tracks:
    store, reading = source.store, source.reading
    if (cm_per_pixel := stored.positive(store.get("cm_per_pixel"))) is None:
        return replace(tracks, cautions=_unit_cautions(tracks.positions, source))
    if cm_per_pixel == 1:  # its cm are pixels
        return replace(tracks, scale=None)
    if reading.scale not in (None, 1):  # back to pixels, which is what --scale is for
        return replace(tracks, positions=tracks.positions / cm_per_pixel, scale=cm_per_pixel)
    if "video_size" in store and not (reading.scale or reading.tank_size):
        width = cm_per_pixel * stored.array(store, "video_size", source.log).ravel()[0]
        if abs(width - _DEFAULT_WIDTH) < 1e-3:
            caution = "The image is 30 cm wide, as TRex assumes until calibrated. Check the scale."
            return replace(tracks, cautions=(caution,))
    return tracks
