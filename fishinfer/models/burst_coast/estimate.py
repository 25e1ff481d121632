"""A fitted `burst-coast` model, and what is said of it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from fishinfer.core.arrays import Floats
from fishinfer.core.wording import listed, percent
from fishinfer.models.burst_coast import forecast
from fishinfer.models.burst_coast.expectations import term_acceleration
from fishinfer.models.burst_coast.form import Form, Function
from fishinfer.models.burst_coast.observations import Sample, Samples, observed_in
from fishinfer.models.burst_coast.regression import Maximum
from fishinfer.models.burst_coast.summaries import kick_tables
from fishinfer.models.burst_coast.term_tests import term_p_values
from fishinfer.models.burst_coast.unknowns import seen_values
from fishinfer.models.curves import Curve
from fishinfer.models.estimate import TRACKING_NOISE, Estimate, FitData
from fishinfer.models.family import fittable
from fishinfer.models.fit import Fit, TermTest
from fishinfer.models.sde.fitting.tables import FUNCTION_COLUMNS, PARAMETER_COLUMNS, flag
from fishinfer.models.shapes import band_allowance, density_around, grid_of
from fishinfer.tracks.kicks import gait_of
from fishinfer.tracks.kicks.shape import BURST_TIMES, GLIDE_TIMES

# The likelihood takes the detected kicks as true. This standard deviation, relative to an estimate,
# stands for the kicks that were missed or mistimed; benchmarks/kick_recovery.py tests it.
_METHOD_ERROR = 0.03
_FEW_KICKS = 2000
_LIMITS = {"burst_time": BURST_TIMES, "glide_time": GLIDE_TIMES}


class Measured(NamedTuple):
    """A positive estimate, and the standard error of its logarithm."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class KickEstimate(Estimate):
    """`maxima` has one for each decision, or None where nothing was left to estimate."""

    form: Form
    data: FitData
    samples: Samples
    maxima: Sequence[Maximum | None]
    course: Mapping[str, Measured]
    noise: Mapping[str, Measured]
    fixed: Mapping[str, float]

    def describe(self, detailed: bool = True) -> Fit:
        rules, kicks = fittable(self.model.definition).rules(self.model), self.samples.kicks
        some = kicks.take(np.arange(0, len(kicks.weight), 1 + len(kicks.weight) // 2048)).cues
        terms = []
        for term, p_value in term_p_values(self.samples, self.model.gains).items():
            push = term_acceleration(self.form, rules, term, some)
            terms.append(TermTest(term, p_value, float(np.sqrt((push**2).sum(axis=0).mean()))))
        provenance = {"method": "likelihood", "converged": not self.stalled, "form": self.form.name}
        return Fit(
            model=replace(self.model, provenance={**self.model.provenance, **provenance}),
            method="likelihood",
            converged=not self.stalled,
            parameters=self._parameters(),
            functions=self._functions(),
            seconds=self.samples.seconds,
            terms=tuple(terms),
            tables=kick_tables(self.form, rules, self.data, self.samples) if detailed else {},
            notes=tuple(self._notes()) if detailed else (),
        )

    def log_densities(self, data: FitData, most_frames: float = math.inf) -> list[Floats]:
        rules = fittable(self.model.definition).rules(self.model)
        numbers = {**self.model.parameters, TRACKING_NOISE.name: self.noise[TRACKING_NOISE.name][0]}
        masks = [data.explained(tracks) for tracks in data.recordings]
        share, found = min(most_frames / max(sum(mask.sum() for mask in masks), 1), 1.0), []
        for one, mask in zip(observed_in(data), masks, strict=True):
            densities = np.full(mask.size, np.nan)
            for group in forecast.stretches_of(one, mask.T.ravel(), share, self.form, rules):
                values = forecast.log_densities(group, numbers, one.dataset.fps)
                densities[group.rows[np.isfinite(values)]] = values[np.isfinite(values)]
            found.append(np.where(mask, densities.reshape(mask.T.shape).T, np.nan))
        return found

    def _parameters(self) -> pd.DataFrame:
        rows = {name: (value, value, value, "fixed") for name, value in self.fixed.items()}
        for name, (value, error) in {**self.course, **self.noise}.items():
            if name not in rows and value:
                reach = np.exp(min(1.96 * np.hypot(error, _METHOD_ERROR), 30))
                at_limit = bool(np.isclose(value, _LIMITS.get(name, np.nan), rtol=0.05).any())
                bounds = (value, value / reach, value * reach)
                note = flag(*bounds, at_limit) if error >= 0 else "assumed: too few clear kicks"
                rows[name] = (*bounds, note)
        for maximum in filter(None, self.maxima):
            for name, fitted in maximum.values().items():
                if not isinstance(fitted, Curve):
                    rows[name] = self._interval(maximum, name, fitted)
        listed = (TRACKING_NOISE, *self.model.definition.parameters)
        table = [
            (p.name, *rows[p.name][:3], p.unit, rows[p.name][3]) for p in listed if p.name in rows
        ]
        return pd.DataFrame(table, columns=PARAMETER_COLUMNS)

    def _interval(
        self, maximum: Maximum, name: str, value: float
    ) -> tuple[float, float, float, str]:
        unknown, place = maximum.find(name)
        reach = _quantile(maximum) * np.sqrt(maximum.covariance[place, place])
        ends = np.array(
            [unknown.stored(maximum.vector[[place]] + side * reach) for side in (-1, 1)]
        )
        below, above = np.hypot(ends - value, 1.96 * _METHOD_ERROR * value)
        lower, upper = value - below, value + above
        return value, lower, upper, flag(value, lower, upper)

    def _functions(self) -> pd.DataFrame:
        samples = (self.samples.frames, self.samples.turns, self.samples.kicks)
        tables = {}
        for decision, maximum, sample in zip(
            self.form.decisions, self.maxima, samples, strict=True
        ):
            if maximum is None:
                continue
            fitted = [f for f in decision.functions if f.name in maximum.values()]
            grids = {f.name: grid_of(self.model.functions[f.name]) for f in fitted}
            errors = self._function_errors(maximum, grids)
            for function in fitted:
                x = grids[function.name]
                value = self.model.functions[function.name](x)
                density = _density(function, sample, x)
                allowance = band_allowance(_METHOD_ERROR, value, density)
                reach = _quantile(maximum) * np.hypot(errors[function.name], allowance)
                columns = (x, value, value - reach, value + reach, density)
                tables[function.name] = pd.DataFrame(
                    dict(zip(FUNCTION_COLUMNS, (function.name, *columns), strict=True))
                )
        ordered = [tables[f.name] for f in self.form.functions if f.name in tables]
        return pd.concat(ordered or [pd.DataFrame(columns=FUNCTION_COLUMNS)], ignore_index=True)

    def _function_errors(self, maximum: Maximum, grids: Mapping[str, Floats]) -> dict[str, Floats]:
        """By the delta method, since scale moves between the factors of a product."""
        family = self.model.definition

        def on_grids(vector: Floats) -> Floats:
            found = {n: v for n, v in maximum.values(vector).items() if isinstance(v, Curve)}
            functions = family.normalised({**self.model.functions, **found}, self.form.functions)
            return np.concatenate([[], *(functions[name](x) for name, x in grids.items())])

        centre, step = on_grids(maximum.vector), 1e-6
        slopes = np.array(
            [on_grids(row) for row in maximum.vector + step * np.eye(len(maximum.vector))]
        )
        slopes = (slopes - centre) / step
        errors = np.sqrt(np.maximum((slopes * (maximum.covariance @ slopes)).sum(axis=0), 0))
        ends = np.cumsum([len(x) for x in grids.values()], dtype=int)
        return dict(zip(grids, np.split(errors, ends), strict=False))

    def _notes(self) -> Iterator[str]:
        recordings = self.data.recordings
        usable = sum(self.data.explained(tracks).sum() / tracks.fps for tracks in recordings)
        count = len(self.samples.kicks.weight)
        yield (
            f"The fit rests on {count:,} kicks, and scores "
            f"{percent(self.samples.seconds / usable)} of the usable swimming."
        )
        gaits: dict[str, list[str]] = {}
        for tracks in recordings:
            if (gait := gait_of(tracks)).kind == "cruise" or gait.obstacle:
                gaits.setdefault(str(gait), []).append(tracks.name)
        for gait_text, names in gaits.items():
            yield f"In {listed(names)}, {gait_text}. Do not rely on the kicks found there."
        if count < _FEW_KICKS:
            yield "With so few kicks, the functions stay close to where the fit started them."
        if self.stalled:
            yield "The fit did not converge, so its intervals may be wrong."


def _quantile(maximum: Maximum) -> float:
    return float(stats.t.isf(0.025, maximum.blocks + 4))


def _density(function: Function, sample: Sample, grid: Floats) -> Floats:
    """The probability density of a function's variable around each point of its grid."""
    seen = seen_values(function, sample.cues)
    if function.basis != "table":
        seen = np.arccos(np.clip(seen, -1, 1))
        seen = np.r_[seen, -seen]
    return density_around(grid, seen)
