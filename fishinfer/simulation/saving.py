"""Simulations as tidy tables on disk."""

import os
from pathlib import Path
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import counted, number
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation import streaming
from fishinfer.simulation.api import configured, simulate_all
from fishinfer.tracks.io import read_all
from fishinfer.tracks.io.conversion import convert
from fishinfer.tracks.io.write import PathLike, check_table_path


def simulate_to_file(
    model: ModelSource,
    output: PathLike,
    *,
    runs: int = 1,
    seed: int = 0,
    tracking_noise: float = 0.0,
    partner: Any = None,
    reading: dict[str, Any] | None = None,
    **changes: Any,
) -> str:
    """`simulate` into a .csv or .parquet table. Returns a line that says what it holds.

    School models go to disk as they run, and the same call resumes after an interrupt.

    Args:
        reading: options of `read` for the partner, which also takes `fps` as its frame rate.
    """
    path, model = check_table_path(output), load_model(model)
    if partner is not None:
        partner = _read_partner(partner, path, {"fps": changes.get("fps"), **(reading or {})})
    elif reading:
        flag = next(iter(reading)).replace("_", "-")
        raise FishinferError(f"--{flag} says how to read a partner. Add --partner, or drop it.")

    if model.definition.resumable and partner is None and not tracking_noise:
        model = configured(model, **changes)
        streaming.simulate_to_file(model, path, runs=runs, seed=seed)
        return _summary(runs, model)
    recordings = simulate_all(
        model, runs=runs, seed=seed, tracking_noise=tracking_noise, partner=partner, **changes
    )
    convert(recordings, path)
    return _summary(runs, recordings[0])


def _read_partner(source: Any, output: Path, options: dict[str, Any]) -> Any:
    if isinstance(source, str | os.PathLike) and Path(source).resolve() == output.resolve():
        raise FishinferError(f"{output} is the partner and would be lost. Choose another output.")
    return read_all(source, **{name: value for name, value in options.items() if value is not None})


def _summary(runs: int, run: Any) -> str:
    recorded = len(getattr(run, "stimulus", ()))
    beside = f" beside {recorded} recorded" if recorded else ""
    return (
        f"{counted(runs, 'run')} of {run.fish - recorded:,} fish{beside} in {run.dimensions}D, "
        f"{number(run.duration)} s at {run.fps:g} frames/s, arena {run.arena.label}"
    )
