"""The tables that a fit adds: the kicks, a sample of speed, and the rules in short."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.expectations import expected
from fishinfer.models.burst_coast.form import Form
from fishinfer.models.burst_coast.observations import Sample, Samples, observed_in
from fishinfer.models.estimate import FitData
from fishinfer.models.rules import Rules
from fishinfer.tracks.kicks.traces import speed_traces

RULE_COLUMNS = ["decision", "against", "series", "x", "value", "lower", "upper"]
_BINS, _FEWEST_IN_A_BIN, _MOST_ROWS = 16, 20, 40_000


def kick_tables(
    form: Form, rules: Rules, data: FitData, samples: Samples
) -> dict[str, pd.DataFrame]:
    found = [one.kicks for one in observed_in(data)]
    return {
        "kicks": pd.concat([kicks.to_frame() for kicks in found], ignore_index=True),
        "kick_traces": speed_traces(found),
        "kick_rules": pd.DataFrame(_rule_rows(form, rules, samples), columns=RULE_COLUMNS),
    }


def _rule_rows(form: Form, rules: Rules, samples: Samples) -> Iterator[tuple]:
    """Means over the situations that the real fish met: what they did, and what the model would."""
    frames, kicks = (
        each.take(np.arange(0, len(each.weight), 1 + len(each.weight) // _MOST_ROWS))
        for each in (samples.frames, samples.kicks)
    )
    model = expected(form, rules, kicks.cues)
    rate = -np.expm1(-expected(form, rules, frames.cues).rate * frames.outcomes.dt)
    kicking = {
        "fish": frames.outcomes.kicked / frames.outcomes.dt,
        "model": rate / frames.outcomes.dt,
    }
    turning = {"fish": np.sin(kicks.cues.turn), "model": model.turn}
    speeding = {"fish": kicks.outcomes.new_speed, "model": model.speed}
    shares = {aim: share for aim, share in model.shares.items() if share.any()}
    decisions = (
        ("rate", frames, kicking, ("age", "wall_time", "neighbour_ahead")),
        ("aim", kicks, shares, ("wall_distance", "distance", "absolute_viewing_angle")),
        ("turn", kicks, turning, ("wall_angle", "viewing_angle", "heading_difference")),
        ("speed", kicks, speeding, ("speed", "neighbour_ahead", "neighbour_speed")),
    )
    for decision, sample, series, variables in decisions:
        for name in variables:
            x, kept = _variable(name, sample.cues)
            for label, values in series.items():
                rows = _binned(x, kept, values, sample, label == "fish")
                yield from ((decision, name, label, *row) for row in rows)


def _variable(name: str, cues: Cues) -> tuple[Floats, Flags]:
    cues = cues if cues.weight.ndim == 1 else cues.pooled()
    view, seen, walled = np.arctan2(cues.sin_view, cues.cos_view), cues.weight > 0, cues.walled > 0
    near_wall = walled & (cues.wall_distance <= np.median(cues.wall_distance))
    special = {
        "wall_angle": (np.arctan2(cues.sin_wall, cues.cos_wall), near_wall),
        "viewing_angle": (view, seen),
        "absolute_viewing_angle": (np.abs(view), seen),
        "heading_difference": (np.arctan2(cues.sin_heading, cues.cos_heading), seen),
        "neighbour_ahead": (cues.distance * cues.cos_view, seen),
    }
    if name in special:
        return special[name]
    kept = walled if "wall" in name else seen if name in ("distance", "neighbour_speed") else None
    return cues.variable(name), np.ones(len(view), bool) if kept is None else kept


def _binned(
    x: Floats, kept: Flags, values: Floats, sample: Sample, bounds: bool
) -> Sequence[tuple]:
    """x, the mean, and if `bounds` its 95% limits from the scatter between blocks of time."""
    if not kept.any():
        return []
    low, high = np.quantile(x[kept], [0.005, 0.985])
    kept = kept & (x >= low) & (x <= high)
    place = np.minimum((x[kept] - low) / (high - low + 1e-12) * _BINS, _BINS - 1).astype(int)
    blocks, block = np.unique(sample.block[kept], return_inverse=True)
    weight, at, total = (
        np.bincount(block * _BINS + place, sample.weight[kept] * w, len(blocks) * _BINS).reshape(
            -1, _BINS
        )
        for w in (1, x[kept], values[kept])
    )
    enough = np.bincount(place, minlength=_BINS) >= _FEWEST_IN_A_BIN
    weight, at, total = (each[:, enough] for each in (weight, at, total))
    count = weight.sum(axis=0)
    mean = total.sum(axis=0) / count
    reach = 2 * np.linalg.norm(total - mean * weight, axis=0) / count if bounds else np.nan
    return list(zip(at.sum(axis=0) / count, mean, mean - reach, mean + reach, strict=True))
