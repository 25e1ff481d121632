"""From a file's units and axes to a Recording in cm and s, saying where each value came from."""

from dataclasses import replace

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.recording import Recording
from fishinfer.tracks.io.clock import Clock
from fishinfer.tracks.io.given_tank import arena_around
from fishinfer.tracks.io.grid import on_grid
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.plausibility import check_plausible
from fishinfer.tracks.io.settings import Reading, suggestion
from fishinfer.tracks.io.tracks import Tracks, numbered
from fishinfer.tracks.tanks.chambers import split_chambers
from fishinfer.tracks.tanks.finding import find_arena

_AGREEMENT = 2e-4  # relative: 29.97 and 30 frames/s conflict, 29.97 and 30000/1001 do not
_SHORT = 30.0  # s
_PERHAPS_WELLS = (
    "Its fish never meet, but it is too short to tell why. If they are in different tanks, name "
    "each one's tank in a column."
)


def to_recordings(tracks: Tracks, reading: Reading) -> list[Recording]:
    """One recording, or one for each well where the tracks show that the fish never meet."""
    recording = _in_cm(tracks, reading)
    parts, message = split_chambers(recording) if tracks.arena is None else ([recording], None)
    # Joining ids to their nearest successors itself keeps fish apart, at least for a while.
    if len(parts) > 1 and recording.fish < len(tracks.ids) and recording.duration < _SHORT:
        parts, message = [recording], _PERHAPS_WELLS
    if message:
        tracks.log.warn(message)
    return parts if len(parts) > 1 else [replace(recording, notes=tuple(tracks.log.notes))]


def _in_cm(tracks: Tracks, reading: Reading) -> Recording:
    positions, ids, clock = on_grid(tracks, reading)
    log = tracks.log
    for caution in tracks.cautions:
        log.warn(caution)
    _ask_for_unknowns(tracks, clock, reading)
    fps = _fps(tracks, clock, reading)
    flipped = _flips(tracks, reading)
    if flipped:
        positions[..., 1] = 0.0 - positions[..., 1]  # unlike negation, never gives −0
    scale = _scale(tracks, positions, reading)
    positions *= scale
    for name in ("body_part", "min_confidence"):
        if getattr(reading, name) is not None and name not in log.origins:
            log.warn(f"--{name.replace('_', '-')} has no effect: the file has no such data.")
    recording = Recording(
        positions,
        fps,
        ids,
        tracks.name,
        arena=_own_tank(tracks, reading, scale, flipped),
        body_length=tracks.body_length and tracks.body_length * scale,
        first_frame=clock.first,
        stimulus=tuple(name for name in ids if name in tracks.stimulus),
    )
    recording = _with_options(recording, reading, log, flipped, scale)
    check_plausible(recording, log)
    return replace(recording, origins=log.origins, notes=tuple(log.notes))


def adjusted(recording: Recording, reading: Reading) -> Recording:
    """A Recording with the options that still apply to it. Its units are settled."""
    if reading == Reading(config=reading.config):
        return recording
    log = Log(recording.name, list(recording.notes), dict(recording.origins))
    for name, origin in (("scale", "scale"), ("tank_size", "scale"), ("y_axis", "y_axis")):
        if getattr(reading, name) is not None and origin not in recording.origins:
            log.warn(f"{name} has no effect on a Recording, which is already in cm with y up.")
    if reading.fps is not None:
        _report_conflict("--fps", reading.fps, recording.fps, "frames/s", log)
        recording = replace(recording, fps=reading.fps)
        log.origins["fps"] = "given"
    if reading.arena == "auto":
        recording = replace(recording, arena=None)
    recording = _with_options(
        recording, reading, log, log.origins.get("y_axis", "").startswith("down")
    )
    return replace(recording, origins=log.origins, notes=tuple(dict.fromkeys(log.notes)))


def _own_tank(tracks: Tracks, reading: Reading, scale: float, flipped: bool) -> Arena | None:
    if tracks.arena is None or reading.arena == "auto":
        tracks.log.origins.pop("arena", None)
        return None
    arena = tracks.arena if scale == 1 else tracks.arena.scaled(scale)
    return arena.mirrored() if flipped else arena


def _ask_for_unknowns(tracks: Tracks, clock: Clock, reading: Reading) -> None:
    unknown = {}
    if not (reading.fps or tracks.fps or clock.rate):
        unknown["frame rate"] = "--fps (frames per second)"
    if not (reading.scale or reading.tank_size or tracks.scale):
        unknown["scale"] = "--scale (cm per pixel or other file unit) or --tank-size (cm)"
    if unknown:
        raise tracks.log.error(
            f"the {' and the '.join(unknown)} {'are' if len(unknown) > 1 else 'is'} not in the "
            f"data. Give {', and '.join(unknown.values())}."
        )


def _fps(tracks: Tracks, clock: Clock, reading: Reading) -> float:
    """A stated rate is the video's, so a file with one frame in n has an nth of it."""
    log = tracks.log
    own = tracks.fps / clock.stride if tracks.fps else clock.rate
    if reading.fps is None:
        assert own is not None
        if not tracks.fps:
            log.origins["fps"] = "the time column"
        return own
    # Where times show that the user gave the rate of the rows, that is what was meant.
    of_rows = own is not None and abs(reading.fps / own - 1) < 0.01
    stride = 1 if of_rows else clock.stride
    _report_conflict("--fps", reading.fps, own and own * stride, "frames/s", log)
    log.origins["fps"] = "given" if stride == 1 else f"given, for one frame in {stride}"
    return reading.fps / stride


def _flips(tracks: Tracks, reading: Reading) -> bool:
    down = reading.y_axis == "down" if reading.y_axis else tracks.y_down
    why = "given" if reading.y_axis else "the default for this format"
    tracks.log.origins["y_axis"] = f"down ({why}), so y was negated" if down else f"up ({why})"
    return down


def _scale(tracks: Tracks, positions: Floats, reading: Reading) -> float:
    log = tracks.log
    if reading.tank_size is not None:
        scale = reading.tank_size / _tank_size(positions, log)
        flag, origin = "--tank-size", f"the tank found, given as {reading.tank_size:g} cm"
    elif reading.scale is not None:
        scale, flag, origin = reading.scale, "--scale", "given"
    else:
        assert tracks.scale is not None
        origin = log.origins.get("scale", "the default for tables and arrays")
        log.origins["scale"] = f"{tracks.scale:.6g} cm per unit: {origin}"
        return tracks.scale
    if "scale" in log.origins:
        _report_conflict(flag, scale, tracks.scale, "cm per unit", log)
    log.origins["scale"] = f"{scale:.6g} cm per unit: {origin}"
    return scale


def _tank_size(positions: Floats, log: Log) -> float:
    """Of one well, if there are several."""
    wells, _ = split_chambers(Recording(positions, 1.0, numbered(positions.shape[1])))
    tanks = [find_arena(well.positions) for well in wells]
    if not (lengths := [tank.length for tank in tanks if tank.has_wall]):
        raise log.error("the tracks outline no tank, so --tank-size gives no scale. Give --scale.")
    return float(np.median(lengths))


def _report_conflict(flag: str, given: float, own: float | None, unit: str, log: Log) -> None:
    if own and abs(given / own - 1) > _AGREEMENT:
        log.warn(f"{flag} gives {given:.6g} {unit} and overrides the file's own {own:.6g}.")


def _with_options(
    recording: Recording, reading: Reading, log: Log, flipped: bool, scale: float | None = None
) -> Recording:
    if reading.body_length is not None:
        recording = replace(recording, body_length=reading.body_length)
        log.origins["body_length"] = "given"
    if reading.arena is not None and reading.arena != "auto":
        arena = arena_around(reading.arena, recording.positions, scale, flipped, log)
        recording = replace(recording, arena=arena)
        log.origins["arena"] = "given"
    if reading.stimulus:
        marked = {_known_id(name, recording.ids, log) for name in reading.stimulus}
        stimulus = tuple(name for name in recording.ids if name in {*marked, *recording.stimulus})
        if len(stimulus) == recording.fish:
            raise log.error("every fish is marked as a stimulus. Leave at least one unmarked.")
        recording = replace(recording, stimulus=stimulus)
    return recording


def _known_id(name: str, ids: tuple[str, ...], log: Log) -> str:
    for known in (name, name.casefold()):  # ids from column names are in lower case
        if known in ids:
            return known
    raise log.error(f"--stimulus {quoted(name)} is not one of its ids. {suggestion(name, ids)}")
