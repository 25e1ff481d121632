"""movement (Sirmpilatze et al.): xarray datasets of poses or boxes, in memory or as netCDF."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.recording import BODY_LENGTH, TANK_SHAPE
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.limits import check_grid
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.points import drop_low_scores, least_score, read_parts
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.splitting import with_stored_tank
from fishinfer.tracks.io.table import DURATIONS, LENGTHS, key
from fishinfer.tracks.io.tracks import Tracks, side_by_side

if TYPE_CHECKING:
    import xarray as xr

TITLE = "a movement dataset"
PIXELS = True

_OLD_NAMES = {"individuals": "individual", "keypoints": "keypoint"}  # before movement 0.17


def recognises(source: Source) -> bool:
    if source.container == "hdf5":
        return {"position", "space"} <= set(source.store)
    return source.container in ("xarray", "netcdf3") and "position" in source.store


def read(source: Source) -> list[Tracks]:
    if source.container != "hdf5":
        return [_read_dataset(source, source.content)]
    import xarray as xr

    for name in source.store:
        stored.entry(source.store, name, source.log)  # refuses links into other files
    assert source.path is not None
    # Opening it by name again would clash with the handle that the source holds.
    with source.path.open("rb") as file, xr.open_dataset(file, engine="h5netcdf") as dataset:
        return [_read_dataset(source, dataset)]


def _read_dataset(source: Source, dataset: xr.Dataset) -> Tracks:
    dataset = _with_usual_dimensions(dataset, source.log)
    facts = dataset.attrs
    if "keypoint" in dataset.position.dims:
        parts = stored.texts(dataset.keypoint.values, source.log)
        tracks = read_parts(source, parts, partial(_read_part, dataset=dataset, parts=parts))
    else:
        tracks = _read_part(source, "", dataset, ())
    stimuli = dataset.coords.get("is_stimulus")
    if stimuli is not None and stimuli.size == len(tracks.ids):
        marked = np.ravel(stimuli.values).astype(bool)
        tracks = replace(tracks, stimulus=tuple(np.array(tracks.ids)[marked].tolist()))
    if tracks.scale and (length := stored.positive(facts.get(BODY_LENGTH))):
        source.log.origins["body_length"] = "kept with the tracks"
        tracks = replace(tracks, body_length=length / tracks.scale)
    if TANK_SHAPE in facts and tracks.scale == 1:  # it is in cm
        tracks = with_stored_tank(tracks, str(facts[TANK_SHAPE]))
    return replace(tracks, name=str(facts.get("recording", source.name)))


def _with_usual_dimensions(dataset: xr.Dataset, log: Log) -> xr.Dataset:
    present = {*dataset.dims, *dataset.coords}
    dataset = dataset.rename({old: new for old, new in _OLD_NAMES.items() if old in present})
    dimensions = set(map(str, dataset.position.dims))
    if not {"time", "space"} <= dimensions <= {"time", "space", "individual", "keypoint"}:
        raise log.error(
            f"its positions have the dimensions {', '.join(sorted(dimensions))}. They need time "
            "and space, and may have individual and keypoint; select one value of any other."
        )
    if "individual" not in dimensions:
        dataset = dataset.expand_dims("individual")
    if not dataset.position.size:
        raise log.no_rows()
    check_grid(dataset.sizes["time"], dataset.sizes["individual"], log)
    axes = stored.texts(dataset.space.values, log) if "space" in dataset.coords else ()
    if axes and sorted(axes) not in (["x", "y"], ["x", "y", "z"]):
        raise log.error(
            f"its space has the axes {quoted(', '.join(axes))}. Give x, y and perhaps z."
        )
    return dataset.isel(space=np.argsort(axes)) if axes else dataset


def _read_part(source: Source, part: str, dataset: xr.Dataset, parts: tuple[str, ...]) -> Tracks:
    log = source.log
    if parts:
        dataset = dataset.isel(keypoint=parts.index(part))
    positions = np.array(dataset.position.transpose("time", "individual", "space"), dtype=float)
    if "confidence" in dataset:
        like = dataset.position.isel(space=0, drop=True)
        scores = dataset.confidence.broadcast_like(like).transpose("time", "individual")
        least = least_score(source, str(dataset.attrs.get("source_software")))
        drop_low_scores(positions, np.asarray(scores, dtype=float), least, log)
    unit = key(str(dataset.position.attrs.get("space_unit", "")))
    if LENGTHS.get(unit):
        log.origins["scale"] = f"the dataset's space_unit ({unit})"
    frame, time, fps = _clock(dataset, log)
    return side_by_side(
        positions,
        stored.texts(dataset.individual.values, log) if "individual" in dataset.coords else (),
        frame,
        time,
        name=source.name,
        log=log,
        fps=fps,
        scale=LENGTHS.get(unit),
        y_down=dataset.attrs.get("y_axis") != "up",
    )


def _clock(dataset: xr.Dataset, log: Log) -> tuple[Floats | None, Floats | None, float | None]:
    """Frames, times in s and the rate, each where the dataset has it."""
    values, fps = dataset.time.values, stored.positive(dataset.attrs.get("fps"))
    if values.dtype.kind in "mM":
        return None, (values - values.min()) / np.timedelta64(1, "s"), None
    if fps:
        log.origins["fps"] = "the dataset's fps"
    # A bare array has no time_unit, but movement counts frames in integers.
    unit = key(str(dataset.attrs.get("time_unit", "frames" if values.dtype.kind in "iu" else "s")))
    if unit not in DURATIONS:
        if unit != "frames":
            raise log.error(f"its time_unit is {quoted(unit)}. Set it to seconds or frames.")
        return values.astype(float), None, fps
    time = values.astype(float) * DURATIONS[unit]
    if fps and np.allclose(time * fps, np.rint(time * fps), rtol=0, atol=1e-3):
        return np.rint(time * fps), None, fps
    return None, time, None  # resampled since its fps was set
