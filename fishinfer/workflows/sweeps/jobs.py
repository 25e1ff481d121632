"""The runs of a sweep: what each one is, and how it becomes one row of measures."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.group_tracks import exact_tracks
from fishinfer.models.model import Model
from fishinfer.models.storage import fingerprint, from_json, to_json
from fishinfer.simulation.api import MOST_POSITIONS, MOST_RUNS, configured, simulate_all
from fishinfer.workflows.workers import Row

_STAGING = ("fish", "duration", "fps", "arena")
_MOST_JOBS = 200_000


@dataclass(frozen=True)
class Job:
    """One run, in plain data that any worker can be sent."""

    key: str
    model: dict[str, Any]
    seed: int


def plan(
    model: Model, vary: Mapping[str, list[Any]], runs: int, seed: int
) -> list[tuple[Row, Job]]:
    """Every run, with the start of its row. All cells are checked before any is simulated."""
    if (count := runs * math.prod(map(len, vary.values()))) > _MOST_JOBS:
        raise FishinferError(
            f"{count:,} runs is over the limit of {_MOST_JOBS:,} for one sweep. Vary fewer values."
        )
    jobs = []
    for values in itertools.product(*vary.values()):
        cell = dict(zip(vary, values, strict=True))
        varied = _varied(model, cell)
        document, name = to_json(varied), fingerprint(varied)
        for run, own in enumerate(seeds_of(seed, runs)):
            jobs.append((cell | {"run": run + 1, "seed": own}, Job(f"{name}-{own}", document, own)))
    return jobs


def measure(job: Job) -> Row:
    """Simulate and summarise. A run that diverges gives only its `error`."""
    model = from_json(job.model)
    try:
        return simulated_group(model, job.seed).summary
    except FishinferError as error:
        return {"error": str(error)}


def seeds_of(seed: int, runs: int) -> range:
    """Every cell uses these, so that its result does not depend on the rest of the grid."""
    return range(int(seed) * MOST_RUNS, int(seed) * MOST_RUNS + runs)


def simulated_group(model: Model, seed: int) -> Group:
    (recording,) = simulate_all(model, seed=seed)
    return Group(exact_tracks(recording), model, sampled=True)


def values_of(name: str, given: Any) -> list[Any]:
    """A list, or text split at commas; at semicolons if it has any, for values that hold commas."""
    if isinstance(given, str):
        given = [item.strip() for item in given.split(";" if ";" in given else ",")]
    items = given if isinstance(given, Iterable) else [given]
    values = list(dict.fromkeys(_plain(item) for item in items if str(item)))
    if not values:
        raise FishinferError(f"{name} has no values to take. Write {name}=A,B,C.")
    return values


def _plain(value: Any) -> Any:
    """A number where it is one, so that tables sort and figures have a scale; otherwise text."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    try:
        number = float(value)
    except (TypeError, ValueError):
        return str(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _varied(model: Model, cell: Row) -> Model:
    staging = {name: value for name, value in cell.items() if name in _STAGING}
    for name in {"duration", "fps"} & set(staging):
        if isinstance(staging[name], str):
            raise FishinferError(f"{name} cannot be {staging[name]!r}. Give a number.")
    settings = {name: value for name, value in cell.items() if name not in _STAGING}
    model = configured(model, **staging, settings=settings)
    model.definition.check_run(model)
    if not 3 <= model.frames <= MOST_POSITIONS / model.fish:
        raise FishinferError(
            f"A run of {model.frames:,} frames and {model.fish:,} fish cannot be measured. "
            f"Set the duration and fps for 3 frames or more, and at most {MOST_POSITIONS:,} points."
        )
    return model
