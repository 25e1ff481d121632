"""The data that `replay.js` draws."""

from itertools import cycle
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena, Bowl
from fishinfer.core.arrays import Floats
from fishinfer.inference.validation.clips import Clip, Clips
from fishinfer.output.figures.style import GREY, PALETTE


def replay_data(replay: Clips) -> dict[str, Any]:
    clips = (replay.real, replay.simulated)
    solid = all(clip.positions.shape[2] == 3 for clip in clips)
    points = np.concatenate([clip.positions[..., : 2 + solid] for clip in clips], axis=1)
    points = points[np.isfinite(points).all(axis=2)]
    top = _squarish(_view(replay.arena.outline(), points[:, :2], replay.body_length))
    side = None
    if solid:
        side = _view(_side_outline(replay.arena), points[:, ::2], replay.body_length)
        side["box"][:2] = top["box"][:2]
    return {
        "fps": replay.fps,
        "bodyLength": replay.body_length,
        "top": top,
        "side": side,
        "real": _clip(replay.real),
        "simulated": _clip(replay.simulated),
    }


def _view(outline: Floats, points: Floats, body_length: float) -> dict[str, Any]:
    shown = np.concatenate([outline, points]) if len(outline) + len(points) else np.zeros((1, 2))
    low, high = shown.min(axis=0) - body_length / 2, shown.max(axis=0) + body_length / 2
    box = [float(value) for value in (low[0], high[0], low[1], high[1])]
    return {"outline": outline.round(3).tolist(), "box": box}


def _squarish(view: dict[str, Any]) -> dict[str, Any]:
    """Widen a tall view, or its canvas would not fit on a screen."""
    left, right, low, high = view["box"]
    extra = max(0.0, (high - low) - (right - left)) / 2
    return view | {"box": [left - extra, right + extra, low, high]}


def _side_outline(arena: Arena) -> Floats:
    if not arena.has_wall or arena.depth is None:
        return np.empty((0, 2))
    depth = np.linspace(0, arena.depth, 40)
    half_width = np.full(40, arena.outline()[:, 0].max())
    if isinstance(arena, Bowl):
        half_width = arena.radius_at(depth)
    return np.concatenate([np.c_[half_width, depth], np.c_[-half_width, depth][::-1]])


def _clip(clip: Clip) -> dict[str, Any]:
    tracked = np.isfinite(clip.positions.sum(axis=2))
    colours = cycle(PALETTE)
    return {
        "colours": [GREY if fish in clip.stimulus else next(colours) for fish in clip.ids],
        "positions": [
            [point if seen else None for point, seen in zip(frame, flags, strict=True)]
            for frame, flags in zip(clip.positions.round(2).tolist(), tracked, strict=True)
        ],
    }
