"""`sweep` and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.results import Result
from fishinfer.measures.analysis.patterns import PATTERNS
from fishinfer.models.model import Model
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation.api import check_counts, configured
from fishinfer.tracks.io.write import PathLike
from fishinfer.workflows.sweeps.jobs import measure, plan, values_of
from fishinfer.workflows.workers import complete, working


def sweep(
    model: ModelSource,
    vary: Mapping[str, Any],
    *,
    runs: int = 1,
    seed: int = 0,
    fish: int | None = None,
    duration: float | None = None,
    fps: float | None = None,
    arena: str | None = None,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
) -> Sweep:
    """Simulate every combination of the values in `vary`, `runs` times, and measure each group.

    Args:
        model: a preset's name, a model file, or a `Model`.
        vary: values for any setting of the model, or for fish, duration, fps or arena.
        runs, seed: the repeats of each cell. Run k has the same seed in every cell.
        fish, duration, fps, arena, settings: what all cells share, as for `simulate`. The duration
            is in s.
        scheduler: the address of a running Dask scheduler. By default local cores are used.
        output: a folder for the results. Runs already finished there are not repeated.

    Returns:
        The measures of every run. A run that diverges has only an `error`.

    Example:
        >>> fishinfer.sweep("three-zone-mill", {"orientation_radius": [2, 3.5, 6]}, runs=10).plot()
    """
    check_counts(runs, seed)
    if not vary:
        raise FishinferError("Nothing is varied. Give at least one --vary NAME=A,B,C.")
    if both := sorted(set(vary) & set(settings or ())):
        raise FishinferError(f"{both[0]} is both varied and set. Keep one.")
    base = configured(
        load_model(model), fish=fish, duration=duration, fps=fps, arena=arena, settings=settings
    )
    grid = {name: values_of(name, values) for name, values in vary.items()}
    planned = plan(base, grid, runs, seed)
    with working(output, scheduler):
        rows = complete(measure, {job.key: job for _, job in planned}, "Sweeping")
    errors = [rows[job.key]["error"] for _, job in planned if "error" in rows[job.key]]
    if len(errors) == len(planned):
        raise FishinferError(errors[0])
    if errors:
        warn(f"{len(errors)} of {len(planned)} runs failed and have no measures. {errors[0]}")
    table = pd.DataFrame([head | _renamed(rows[job.key], grid) for head, job in planned])
    result = Sweep(base, grid, table)
    if output is not None:
        result.save(output)
    return result


def _renamed(row: dict[str, Any], varied: Mapping[str, Any]) -> dict[str, Any]:
    """A measure that shares a varied setting's name, such as `speed`, gives way to it."""
    return {f"measured_{name}" if name in varied else name: value for name, value in row.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The measures of every run of a grid.

    Attributes:
        model: with what all cells share.
        varied: the values of each setting.
        table: the content of sweep.csv. A measure with the name of a varied setting becomes
            `measured_NAME`. Means are over the whole run, its start included. The pattern, the
            shape and the `settled_` measures are over its last third. Tracks are not smoothed, and
            distances, cohesion, elongation and speed come from a sample of the frames.
    """

    model: Model
    varied: Mapping[str, list[Any]]
    table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row for each run: its settings, run, seed, and the measures of `analyse`."""
        return self.table.copy()

    def cells(self) -> pd.DataFrame:
        """One row for each cell: runs, each pattern's share, and each measure's mean and error."""
        keys = [self.table[name] for name in self.varied]
        numbers = self.table.drop(columns=[*self.varied, "run", "seed"]).select_dtypes("number")
        grouped, named = numbers.groupby(keys, sort=False), self.table["pattern"]
        patterns = pd.DataFrame({f"share_{name}": named == name for name in PATTERNS})
        parts = [
            grouped.count().max(axis=1).rename("runs"),
            patterns.astype(float).where(named.notna(), axis=0).groupby(keys, sort=False).mean(),
            grouped.mean(),
            grouped.sem().add_suffix("_error"),
        ]
        return pd.concat(parts, axis=1).reset_index()

    def __repr__(self) -> str:
        cells = self.cells()
        shown = cells[[*self.varied, "runs", "polarisation", "rotation", "neighbour_distance"]]
        patterns = cells[[f"share_{name}" for name in PATTERNS]].set_axis(PATTERNS, axis=1).dropna()
        if len(patterns):
            shown = shown.assign(pattern=patterns.idxmax(axis=1))
        text = shown.to_string(index=False, max_rows=30, float_format="{:.3g}".format)
        return f"{len(self.table)} runs of the {self.model.family} model\n{text}"
