"""A tank that the user gave, in the unit and the axes of the tracks."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishinfer.core.arenas import Arena, Polygon, parse_arena, polygon_file
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.log import Log
from fishinfer.tracks.io.tank_files import read_outline

_HELD = 0.9  # the share of the points that must lie in a tank for it to be in the right place


def load_arena(text: str | Arena) -> Arena:
    """As `parse_arena`, and also `polygon:FILE[,scale=CM][,depth=D]`, with no tracks to go by.

    The vertices are in cm unless their header or `scale` says otherwise. A mask needs `scale`.
    """
    if (named := polygon_file(text)) is None:
        return parse_arena(text)
    name, options = named
    outline = read_outline(Path(name).expanduser())
    scale = options.get("scale", outline.unit)
    if scale is None and outline.in_pixels:
        raise FishinferError(
            f"{name}: the outline is in pixels. Write polygon:{name},scale=S, in cm per pixel."
        )
    factor = (scale or 1.0) * np.array([1, -1 if outline.in_pixels else 1])
    return Polygon.of([curve * factor for curve in outline.choices[0]], options.get("depth"))


def arena_around(
    text: str | Arena, positions: Floats, scale: float | None, flipped: bool, log: Log
) -> Arena:
    """The given tank, read in whichever way holds the tracks. Any but the plain one gets a note.

    Args:
        text: whatever `load_arena` takes.
        positions: (frames, fish, 2 or 3) in cm, with y up.
        scale: cm per unit of the tracks' file, which an outline may share. None if unknown.
        flipped: whether y was negated, so that the tank may be in the image's axes.
    """
    points = positions[:: len(positions) // 2000 + 1, :, :2].reshape(-1, 2)
    points = points[np.isfinite(points).all(axis=1)]
    if (named := polygon_file(text)) is not None:
        return _outline_around(*named, points, scale, flipped, log)
    arena = parse_arena(text)
    if not (flipped and arena.has_wall and arena.centre):
        return arena
    mirrored = arena.mirrored()
    if _share_held(arena, points) >= _HELD or _share_held(mirrored, points) < _HELD:
        return arena
    log.note(
        f"The tank's centre was taken to be in the image's axes. With y up it is {mirrored.label}."
    )
    return mirrored


def _outline_around(
    name: str,
    options: dict[str, float],
    points: Floats,
    scale: float | None,
    flipped: bool,
    log: Log,
) -> Arena:
    outline = read_outline(Path(name).expanduser())
    units = {} if outline.in_pixels else {1.0: ""}
    units = {scale or 1.0: "in the unit of the tracks' file"} | units
    if stated := options.get("scale", outline.unit):
        units = {stated: ""}
    upright, inverted = (1, ""), (-1, "with y down")
    senses = [inverted, upright] if flipped and outline.in_pixels else [upright, inverted]
    readings = [
        (Polygon.of([curve * (1, sense) for curve in curves]).scaled(unit), [a, b])
        for curves in outline.choices
        for unit, a in reversed(units.items())
        for sense, b in senses
    ]
    tanks = [*readings, *_moved(readings, points)]
    shares = np.array([_share_held(tank, points) for tank, _ in tanks])
    # A tank in the wrong unit may hold the tracks by being far too large.
    filled = np.array([_span(points) > 0.2 * tank.length for tank, _ in tanks])
    shares *= filled if (filled & (shares >= _HELD)).any() or outline.in_pixels else 1
    if shares.max() < _HELD:
        raise log.error(
            f"the outline in {name} does not fit the tracks. Give its vertices in the tracks' own "
            f"axes, or state cm per unit as polygon:{name},scale=S."
        )
    tank, words = tanks[np.argmax(shares > shares.max() - 0.01)]
    if any(words):
        log.note(f"To hold the tracks, {name} was taken {', '.join(filter(None, words))}.")
    return replace(tank, depth=options.get("depth"))


def _moved(
    readings: list[tuple[Polygon, list[str]]], points: Floats
) -> Iterator[tuple[Polygon, list[str]]]:
    """An outline drawn in axes of its own, laid over tracks that have its size."""
    low, high = np.quantile(points, [0.001, 0.999], axis=0) if len(points) else np.zeros((2, 2))
    x, y = ((low + high) / 2).tolist()
    for tank, words in readings:
        if np.allclose(high - low, np.ptp(tank.outlines()[0], axis=0), rtol=0.15):
            yield replace(tank, centre=(x, y)), [*words, "centred on the tracks"]


def _span(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max()) if len(points) else 0.0


def _share_held(tank: Arena, points: Floats) -> float:
    x, y = points.T
    return np.count_nonzero(tank.contains(x, y, margin=0.025 * tank.length)) / max(len(x), 1)
