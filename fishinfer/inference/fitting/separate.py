"""Separate fits of each fish or recording, and how their parameters change with the setting."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags
from fishinfer.core.errors import FishinferError
from fishinfer.core.parallel import on_cores
from fishinfer.core.wording import listed
from fishinfer.models.estimate import FEWEST_FRAMES, SHORTEST, TRACKING_NOISE, FitData
from fishinfer.models.fit import Fit
from fishinfer.tracks.kinematics.result import Kinematics

UNITS = ("fish", "recording")
TREND_COLUMNS = [
    *("by", "name", "against", "slope", "lower", "upper", "p_value"),
    *("intercept", "points", "unit", "note"),
]
_AGAINST = {"speed": "cm/s", "group_size": "fish"}
_FEWEST = 3  # independent points for a line with an interval
_ENTANGLED = 0.7  # correlation of speed with group size, above which a trend may be either's


def units_of(by: str | Sequence[str] | None) -> tuple[str, ...]:
    """The checked list of what to fit separately, from words or "fish,recording"."""
    items = by if isinstance(by, list | tuple | set) else [] if by is None else [by]
    words = {word.strip().lower() for item in items for word in str(item).split(",")} - {""}
    if unknown := sorted(words - set(UNITS)):
        raise FishinferError(f"Cannot fit by {unknown[0]!r}. Choose fish, recording or both.")
    return tuple(unit for unit in UNITS if unit in words)


def with_separate_fits(
    pooled: Fit, data: FitData, units: Sequence[str], fit_one: Callable[[FitData], Fit]
) -> Fit:
    """`pooled` with the tables `per_fish` or `per_recording`, their functions, and `trends`."""
    tables, notes, trends = dict(pooled.tables), list(pooled.notes), []
    for unit in units:
        fits, failed = _fit_each(data, unit, fit_one)
        notes += _notes(unit, fits, failed)
        if not fits:
            continue
        parts = [_labelled(label, _estimates(fit)) for label, fit in fits]
        table = pd.concat(parts, ignore_index=True)
        tables[f"per_{unit}"] = table.drop(columns="place")
        if not pooled.functions.empty:
            names = ("recording", "fish")
            tables[f"functions_per_{unit}"] = pd.concat(
                [
                    _labelled({n: v for n, v in label.items() if n in names}, fit.functions)
                    for label, fit in fits
                ],
                ignore_index=True,
            )
        trends.append(trends_of(table, unit))
    if found := [table for table in trends if not table.empty]:
        tables["trends"] = pd.concat(found, ignore_index=True)
        if pooled.method == "paper":
            notes.append(
                "The recipe's bias changes with speed, and can make a trend where the fish have "
                "none. Check any trend with the likelihood method."
            )
    elif trends:
        notes.append(
            f"No trend was fitted: one needs {_FEWEST} or more separate fits that differ in speed "
            "or in group size."
        )
    return replace(pooled, tables=tables, notes=tuple(notes))


def trends_of(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """A straight line through each parameter against speed, and another against group size.

    Fish that swam together are not independent, so the points are the recordings' means wherever
    there are enough recordings. `place` tells the recordings apart, since names may repeat.
    """
    rows = []
    for name, fits in informative(table).groupby("name", sort=False):
        points = fits[["estimate", *_AGAINST]].astype(float)
        points["variance"] = ((fits["upper"] - fits["lower"]) / 4) ** 2
        replicated, caveat = fits["place"].nunique() >= _FEWEST, ""
        if replicated:
            recordings = points.groupby(fits["place"].to_numpy())
            points = recordings.mean()
            points["variance"] /= recordings.size()
        else:
            caveat = "across fish that swam together, so the interval may be too narrow"
        if len(points) < _FEWEST or not np.ptp(points["estimate"]):
            continue
        varied = [x for x in _AGAINST if np.ptp(points[x]) > 1e-3 * points[x].mean()]
        if len(varied) == 2 and abs(points["speed"].corr(points["group_size"])) > _ENTANGLED:
            caveat = "speed and group size change together, so either may be the cause"
        # With one recording of each size, the size cannot be told from the recording.
        for against in [x for x in varied if replicated or x == "speed"]:
            slope, lower, upper, *rest = _line(points, against)
            note = "; ".join(filter(None, ["no clear trend" * (lower <= 0 <= upper), caveat]))
            per = f"{fits['unit'].iloc[0]} per {_AGAINST[against]}".strip()
            rows.append((unit, name, against, slope, lower, upper, *rest, len(points), per, note))
    return pd.DataFrame(rows, columns=TREND_COLUMNS)


def _line(points: pd.DataFrame, against: str) -> list[float]:
    """Slope, its interval, its p-value, and the intercept."""
    from statsmodels.regression.linear_model import OLS

    regression = OLS(points["estimate"].to_numpy(), np.c_[np.ones(len(points)), points[against]])
    # A few points can line up by luck, but are never surer than their own intervals say.
    scale = max(regression.fit().scale, points["variance"].fillna(0).median())
    line = regression.fit(cov_type="fixed scale", cov_kwds={"scale": scale}, use_t=True)
    return list(map(float, (line.params[1], *line.conf_int()[1], line.pvalues[1], line.params[0])))


def informative(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `per_fish` or `per_recording` that are sound estimates about the fish."""
    estimated = table["converged"] & table["estimate"].notna() & (table["note"] != "fixed")
    free = ~table["note"].fillna("").str.contains("at (?:a|the) limit")
    return table[estimated & free & (table["name"] != TRACKING_NOISE.name)]


def _fit_each(
    data: FitData, unit: str, fit_one: Callable[[FitData], Fit]
) -> tuple[list[tuple[dict[str, Any], Fit]], list[str]]:
    """Each unit's label and fit, and the names of those that are too short to fit."""

    def fit_part(part: tuple[dict[str, Any], Kinematics, Flags]) -> Fit | None:
        _, tracks, mask = part
        if mask.sum() >= max(SHORTEST * tracks.fps, FEWEST_FRAMES):
            with suppress(FishinferError):
                return fit_one(data.only({tracks: mask}))
        return None

    fits, failed, parts = [], [], list(_parts(data, unit))
    found = on_cores(fit_part, parts, f"Fitting each {unit}")
    for (label, tracks, mask), fit in zip(parts, found, strict=True):
        if fit is None:
            failed.append(_name(label))
            continue
        speed = float(np.nanmean(tracks.speed[mask]))
        setting = {"group_size": tracks.recording.fish, "speed": speed}
        fits.append((label | setting | {"seconds": fit.seconds, "converged": fit.converged}, fit))
    return fits, failed


def _parts(data: FitData, unit: str) -> Iterator[tuple[dict[str, Any], Kinematics, Flags]]:
    for place, tracks in enumerate(data.recordings):
        recording, explained = tracks.recording, data.explained(tracks)
        label = {"place": place, "recording": recording.name}
        if unit == "recording":
            yield label, tracks, explained
        for k, fish in enumerate(recording.ids if unit == "fish" else ()):
            if fish not in recording.stimulus:
                yield label | {"fish": fish}, tracks, explained & (np.arange(recording.fish) == k)


def _estimates(fit: Fit) -> pd.DataFrame:
    """The parameters and, where the terms are functions and have none, each term's strength."""
    if fit.functions.empty:
        return fit.parameters
    strengths = [
        (
            f"{t.term}_strength",
            t.strength,
            np.nan,
            np.nan,
            "cm/s²",
            "" if t.detected else "not detected",
        )
        for t in fit.terms
    ]
    return pd.concat([fit.parameters, pd.DataFrame(strengths, columns=fit.parameters.columns)])


def _labelled(label: dict[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**label)[[*label, *table.columns]]


def _name(label: dict[str, Any]) -> str:
    return f"{label['recording']} fish {label['fish']}" if "fish" in label else label["recording"]


def _notes(unit: str, fits: Sequence[tuple[dict[str, Any], Fit]], failed: list[str]) -> list[str]:
    notes = []
    if failed:
        notes.append(f"Too little swimming could be used to fit {listed(failed)} separately.")
    if stuck := [_name(label) for label, fit in fits if not fit.converged]:
        notes.append(f"The separate fit did not converge for {listed(stuck)}; trends leave it out.")
    if unit == "fish" and fits:
        notes.append(
            "Separate fits trust the tracker's identities. Swaps that went unseen make the fish "
            "look more alike than they are."
        )
    return notes
