"""robofish.io: HDF5 tracks of fish and robots, in cm about the centre of the tank."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arenas import Rectangle
from fishinfer.core.arrays import Floats
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.limits import check_grid
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.tracks import Tracks, natural

if TYPE_CHECKING:
    from h5py import Group

TITLE = "a robofish.io file"
PIXELS = False


def recognises(source: Source) -> bool:
    return source.container == "hdf5" and "entities" in source.store


def read(source: Source) -> list[Tracks]:
    log = source.log
    group = stored.entry(source.store, "entities", log)
    entities = {name: stored.entry(group, name, log) for name in sorted(group, key=natural)}
    movers = {name: own for name, own in entities.items() if _category(own) != "obstacle"}
    if not movers:
        raise log.no_rows()
    paths = []
    for entity in movers.values():
        paths.append(stored.array(entity, "positions" if "positions" in entity else "poses", log))
        check_grid(len(paths[-1]), len(movers), log)
    positions = np.concatenate([path[:, :2] for path in paths])
    frame, time, fps = _clock(source, [*movers.values()], [len(path) for path in paths])
    log.origins |= {"scale": "the format's unit (cm)", "arena": "the file's world_size_cm"}
    tracks = Tracks(
        positions=positions,
        fish=np.repeat(np.arange(len(paths)), [len(path) for path in paths]),
        ids=tuple(movers),
        name=source.name,
        log=log,
        frame=frame,
        time=time,
        fps=fps,
        scale=1.0,
        y_down=False,
        arena=_tank(source, positions),
        stimulus=tuple(name for name, own in movers.items() if _category(own) == "robot"),
    )
    return [tracks]


def _category(entity: Group) -> str:
    return stored.text(entity.attrs.get("category", entity.attrs.get("type", ""))).lower()


def _clock(
    source: Source, entities: list[Group], lengths: list[int]
) -> tuple[Floats | None, Floats | None, float | None]:
    """Frames and a rate where all share one, else each entity's own times."""
    log, frames = source.log, [np.arange(length, dtype=float) for length in lengths]
    if "samplings" not in source.store:
        return np.concatenate(frames), None, None
    samplings = stored.entry(source.store, "samplings", log)
    default = samplings.attrs.get("default", next(iter(samplings), ""))
    own = [
        stored.entry(samplings, stored.text(e.attrs.get("sampling", default)), log)
        for e in entities
    ]
    rates = [stored.positive(sampling.attrs.get("frequency_hz")) for sampling in own]
    if len(set(rates)) == 1 and rates[0]:
        log.origins["fps"] = "the file's frequency_hz"
        return np.concatenate(frames), None, rates[0]
    times = [
        frame / rate
        if rate
        else stored.array(sampling, "monotonic_time_points_us", log)[frame.astype(int)] / 1e6
        for frame, rate, sampling in zip(frames, rates, own, strict=True)
    ]
    return None, np.concatenate(times), None


def _tank(source: Source, positions: Floats) -> Rectangle | None:
    """The world, if the fish reach its corners as they cannot in a round tank inside it."""
    size = np.ravel(source.content.attrs.get("world_size_cm", ())).astype(float)
    known = positions[np.isfinite(positions).all(axis=1)]
    if len(size) != 2 or not (size > 0).all() or not len(known):
        return None
    reach = np.abs(known) / (size / 2)
    inside = np.quantile(reach.max(axis=1), 0.99) < 1.05
    cornered = np.quantile(np.hypot(*reach.T), 0.99) > 1.05
    return Rectangle(*map(float, size), centre=(0.0, 0.0)) if inside and cornered else None
