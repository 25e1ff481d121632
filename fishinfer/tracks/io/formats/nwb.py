"""NWB files with the ndx-pose extension, read as plain HDF5 so that pynwb is not needed.

The estimates of one module and camera are one recording. Whole-number times count as frames.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.formats.sleap import untracked_cautions
from fishinfer.tracks.io.log import Log, NotTracks, quoted
from fishinfer.tracks.io.points import drop_low_scores, least_score, read_parts
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import LENGTHS, key
from fishinfer.tracks.io.tracks import Tracks, concatenated

if TYPE_CHECKING:
    from h5py import Group

TITLE = "an NWB file"
PIXELS = True

_ESTIMATES = ("PoseEstimation", "MultiCameraPoseEstimation")
_DEEPEST = 4  # groups below the root; links can make loops


def recognises(source: Source) -> bool:
    return source.container == "hdf5" and _type(source.content) == "NWBFile"


def read(source: Source) -> list[Tracks]:
    """The pose estimates of one module and camera are the fish of one recording."""
    log = source.log
    videos: dict[tuple[str, str], list[Group]] = {}
    for estimate in _estimates(source.content, log):
        device = estimate.get("device", getlink=True)
        camera = getattr(device, "path", "").rpartition("/")[2]
        videos.setdefault((_name(estimate.parent), camera), []).append(estimate)
    if not videos:
        raise log.error("this NWB file holds no ndx-pose estimates. Add them to it.", NotTracks)
    if len(videos) == 1:
        return [_video(source, *videos.values())]
    log.warn(f"Its {len(videos)} modules or cameras were read as a recording each.")
    names = ("_".join(filter(None, (source.name, *place))) for place in videos)
    return [
        _video(replace(source, name=name, log=log.part(name)), estimates)
        for name, estimates in zip(names, videos.values(), strict=True)
    ]


def _type(group: Group) -> str:
    return stored.text(group.attrs.get("neurodata_type", ""))


def _name(group: Group) -> str:
    return group.name.rpartition("/")[2]


def _groups(parent: Group, log: Log) -> list[Group]:
    """Its own subgroups, without links to others."""
    own = (name for name in parent if type(parent.get(name, getlink=True)).__name__ == "HardLink")
    return [item for name in own if hasattr(item := stored.entry(parent, name, log), "keys")]


def _estimates(parent: Group, log: Log, depth: int = 0) -> list[Group]:
    """A triangulated estimate stands for the single views inside it."""
    found = []
    for group in _groups(parent, log) if depth < _DEEPEST else ():
        if _type(group) in _ESTIMATES and _series(group, log):
            found.append(group)
        elif group.name != "/specifications":
            found += _estimates(group, log, depth + 1)
    return found


def _series(estimate: Group, log: Log) -> dict[str, Group]:
    groups = _groups(estimate, log)
    return {_name(group): group for group in groups if _type(group) == "PoseEstimationSeries"}


def _video(source: Source, estimates: list[Group]) -> Tracks:
    log = source.log
    fish = {_id(estimate, source, len(estimates)): estimate for estimate in estimates}
    parts = dict.fromkeys(part for estimate in estimates for part in _series(estimate, log))
    tracks = read_parts(source, list(parts), partial(_read_part, fish=fish))
    if len(fish) == 1:
        log.note(
            "It holds one animal. --format per-fish joins the files of fish that swam together."
        )
    elif not all(_name(estimate).startswith("track=") for estimate in estimates):
        log.warn(
            f"Its {len(fish)} pose estimates were read as {len(fish)} fish. If they are versions "
            "or views of one animal, save them in separate modules."
        )
    if "untracked" in fish:
        tracks = replace(tracks, cautions=untracked_cautions(source))
    time = np.asarray(tracks.time)
    # Writers that were given no frame rate count frames as seconds.
    if np.array_equal(time, np.rint(time)):
        return replace(tracks, frame=time, time=None)
    return tracks


def _id(estimate: Group, source: Source, count: int) -> str:
    name = _name(estimate)
    if count > 1 or name.startswith("track="):
        return name.removeprefix("track=")
    item = source.content
    for step in ("general", "subject", "subject_id"):
        if step not in item:
            return "1"
        item = stored.entry(item, step, source.log)
    return stored.text(item[()])


def _read_part(source: Source, part: str, fish: dict[str, Group]) -> Tracks:
    log, found = source.log, []
    for name, estimate in fish.items():
        if (series := _series(estimate, log).get(part)) is None:
            log.warn(f"{quoted(name)} has no {quoted(part)} and was left out. See --body-part.")
            continue
        has_software = "source_software" in estimate
        software = stored.entry(estimate, "source_software", log)[()] if has_software else ""
        found.append(_read_series(source, series, name, stored.text(software)))
    if len({(own.scale, own.positions.shape[1]) for own in found}) > 1:
        raise log.error("its animals differ in unit or dimensions. Save them in the same way.")
    return concatenated(found).sorted_by_id()


def _read_series(source: Source, series: Group, name: str, software: str) -> Tracks:
    log = source.log
    facts = stored.entry(series, "data", log).attrs
    positions = stored.array(series, "data", log)
    positions = positions * (stored.positive(facts.get("conversion")) or 1) + facts.get("offset", 0)
    time = _times(series, len(positions), log)
    if positions.ndim != 2 or positions.shape[1] not in (2, 3) or len(time) != len(positions):
        raise log.error(f"{quoted(_name(series))} lacks a position for each time. Save it again.")
    if not len(time):
        raise log.no_rows()
    if "confidence" in series:
        scores = stored.array(series, "confidence", log)
        drop_low_scores(positions, scores, least_score(source, software), log)
    unit = key(stored.text(facts.get("unit", "pixels")))
    if LENGTHS.get(unit):
        log.origins["scale"] = f"the file's unit ({unit})"
    return Tracks(
        positions=positions,
        fish=np.zeros(len(time), np.int32),
        ids=(name,),
        name=source.name,
        log=log,
        time=time,
        scale=LENGTHS.get(unit),
    )


def _times(series: Group, count: int, log: Log) -> Floats:
    if "timestamps" in series:
        return stored.array(series, "timestamps", log)
    start = stored.entry(series, "starting_time", log)
    if (rate := stored.positive(start.attrs.get("rate"))) is None:
        raise log.error("its rate is not positive. Save it with timestamps, or with the true rate.")
    return start[()] + np.arange(count) / rate
