"""How much a study simulates, and its conditions as jobs that outlast an interrupt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from fishinfer.core.recording import Batch, Recording
from fishinfer.models.model import Model
from fishinfer.models.storage import fingerprint
from fishinfer.simulation.api import configured, simulate_all
from fishinfer.workflows.workers import Row, complete, key_of

Name = TypeVar("Name")
_QUANTILES = 2000


@dataclass(frozen=True)
class Effort:
    """How much a study simulates."""

    quick: bool
    asked_runs: int | None
    seed: int

    def runs(self, full: int, quick: int) -> int:
        return self.asked_runs or (quick if self.quick else full)


@dataclass(frozen=True)
class Runs:
    """The runs of one condition."""

    model: Model
    count: int
    seed: int

    @classmethod
    def of(cls, model: Model, count: int, seed: int, **staging: Any) -> Self:
        """`staging` is as for `simulate`: fish, duration, fps, arena and settings."""
        return cls(configured(model, **staging), count, seed)

    def simulated(self) -> Batch[Recording]:
        return simulate_all(self.model, runs=self.count, seed=self.seed)


def measured(
    function: Callable[[Runs], Row], conditions: Mapping[Name, Runs], description: str
) -> dict[Name, Row]:
    """Each condition's row. Those that the output folder already has are not simulated again."""
    measure = function.__module__, function.__qualname__
    keys = {
        name: key_of(measure, fingerprint(runs.model), runs.count, runs.seed)
        for name, runs in conditions.items()
    }
    rows = complete(function, {keys[name]: runs for name, runs in conditions.items()}, description)
    return {name: rows[key] for name, key in keys.items()}


def quantiles(frames: pd.DataFrame) -> Row:
    """Evenly spaced quantiles of each column: a small sample with the same distribution."""
    return frames.quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES).to_dict("list")


def tables(rows: Mapping[Name, Row], entry: str) -> dict[Name, pd.DataFrame]:
    """One entry of each condition's row, as a table."""
    return {name: pd.DataFrame(row[entry]) for name, row in rows.items()}


def stacked(each: Mapping[Name, pd.DataFrame], *names: str) -> pd.DataFrame:
    """The conditions' tables as one, in which the columns `names` say whose a row is."""
    table = pd.concat(each, names=list(names))
    return table.reset_index(level=list(names)).reset_index(drop=True)
