"""The data that `replay.js` draws."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.inference.validation.clips import Clip, Clips
from fishinfer.output.figures.style import GREY, PALETTE


def replay_data(replay: Clips) -> dict[str, Any]:
    clips = (replay.real, replay.simulated)
    solid = all(clip.positions.shape[2] == 3 for clip in clips)
    points = np.concatenate([clip.positions[..., : 2 + solid] for clip in clips], axis=1)
    points = points[np.isfinite(points).all(axis=2)]
    top = _squarish(_view(replay.arena.outlines(), points[:, :2], replay.body_length))
    side = None
    if solid:
        section = replay.arena.section()
        side = _view([section] if len(section) else [], points[:, ::2], replay.body_length)
        side["box"][:2] = top["box"][:2]
    return {
        "fps": replay.fps,
        "bodyLength": replay.body_length,
        "top": top,
        "side": side,
        "real": _clip(replay.real),
        "simulated": _clip(replay.simulated),
    }


def _view(outlines: Sequence[Floats], points: Floats, body_length: float) -> dict[str, Any]:
    shown = np.concatenate([*outlines, points if len(points) else np.zeros((1, 2))])
    low, high = shown.min(axis=0) - body_length / 2, shown.max(axis=0) + body_length / 2
    box = [float(value) for value in (low[0], high[0], low[1], high[1])]
    return {"outlines": [each.round(3).tolist() for each in outlines], "box": box}


def _squarish(view: dict[str, Any]) -> dict[str, Any]:
    """Widen a tall view, or its canvas would not fit on a screen."""
    left, right, low, high = view["box"]
    extra = max(0.0, (high - low) - (right - left)) / 2
    return view | {"box": [left - extra, right + extra, low, high]}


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
