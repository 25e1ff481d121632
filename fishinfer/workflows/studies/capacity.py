"""Ito and Uchida (2022): giant rotating clusters from a limited interaction capacity."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import linregress

from fishinfer.measures.analysis.patterns import shape_of
from fishinfer.measures.analysis.snapshot import Snapshot, last_snapshot
from fishinfer.models.model import Model
from fishinfer.models.storage import load_model
from fishinfer.workflows.studies.findings import (
    Estimate,
    Finding,
    about,
    above,
    below,
    named,
    within_errors,
)
from fishinfer.workflows.studies.result import Reproduction
from fishinfer.workflows.studies.runs import Effort, Runs, measured
from fishinfer.workflows.sweeps import sweep
from fishinfer.workflows.sweeps.jobs import measure, plan, seeds_of, simulated_group
from fishinfer.workflows.workers import Row, complete

EXPONENT = 1.283
_VORTICES = ("ball", "torus", "ring")
_BODY = 2 / 3
# By n_u, the values of lambda and the duration. A run's cost grows with n_u, so large ones get only
# the corner, where a school takes the paper's whole time to settle.
_Grid = dict[int, tuple[list[float], float]]
_GRID: _Grid = {1: ([1, 4.5, 11], 500), 3: ([1, 4.5, 11], 500), 20: ([1], 1500), 50: ([1], 1500)}
_QUICK_GRID: _Grid = {1: ([11], 300), 20: ([1], 300)}
_GRID_STEP = 0.05


class Giant(NamedTuple):
    """One run of a preset. `parts` has its shape in five parts of its last third."""

    summary: Row
    parts: pd.DataFrame
    profiles: pd.DataFrame
    autocorrelation: pd.DataFrame
    snapshot: Snapshot

    @classmethod
    def of(cls, row: Row) -> Giant:
        offset, heading, tilted = row["snapshot"]
        parts, profiles, memory = (pd.DataFrame(row[name]) for name in cls._fields[1:4])
        snapshot = Snapshot(np.array(offset), np.array(heading), tilted)
        return cls(row["summary"], parts, profiles, memory, snapshot)


def study(effort: Effort) -> Reproduction:
    torus, quick = load_model("giant-torus"), effort.quick
    step, duration = (0.05, 300.0) if quick else (0.025, 500.0)
    coarse = replace(torus, duration=duration).with_settings({"time_step": step})
    times = {"ball": 300, "ring": 600, "torus": 400} if quick else {"ball": 500}
    models = {name: _preset(name, times.get(name), step) for name in ("torus", "ring", "ball")}
    first = seeds_of(effort.seed, 1)[0]
    rows = measured(_giant, {n: Runs(m, 1, first) for n, m in models.items()}, "Giant schools")
    schools = {name: Giant.of(row) for name, row in rows.items()}
    runs = effort.runs(1, 1)
    phases = phase_diagram(effort)
    counts = [350, 750, 1500, 3000] + ([] if quick else [6000, 12_000])
    sizes = sweep(coarse, {"fish": counts}, settings={"lambda": 11}, runs=runs, seed=effort.seed)
    lengths = ", ".join(f"{name} to t = {m.duration:g}" for name, m in models.items())
    return Reproduction(
        "Ito and Uchida 2022",
        f"One run of each preset from an aligned ball ({lengths}), with a step of {step:g}; errors "
        f"are over five parts of its last third. The sizes (to t = {duration:g} at that step) and "
        f"the phase diagram (3,000 fish, to t = {phases['duration'].max():g} for large n_u, with "
        f"a step of {_GRID_STEP}) have {runs} run a point. The paper has 10 and 50 runs to "
        "t = 1500 with a step of 0.005.",
        [*_shapes(schools), *_phases(phases), *_scaling(sizes.table)],
        {
            "schools": pd.DataFrame([{"school": n} | g.summary for n, g in schools.items()]),
            "phases": phases,
            "sizes": sizes.table,
        },
        "capacity",
        (schools, phases, sizes.table, EXPONENT),
    )


def phase_diagram(effort: Effort) -> pd.DataFrame:
    """A row for each run. Each starts in a ball dense enough to fill its fish's capacity."""
    torus, planned = load_model("giant-torus"), []
    for n_u, (strengths, duration) in (_QUICK_GRID if effort.quick else _GRID).items():
        density = max(n_u / (4 * np.pi / 3), torus.parameters["start_density"])
        model = torus.with_settings({"time_step": _GRID_STEP, "start_density": density})
        cells: dict[str, list] = {"n_u": [n_u], "lambda": strengths, "duration": [duration]}
        planned += plan(model, cells, effort.runs(1, 1), effort.seed)
    rows = complete(measure, {job.key: job for _, job in planned}, "Phase diagram")
    return pd.DataFrame([head | rows[job.key] for head, job in planned])


def _preset(name: str, duration: float | None, step: float) -> Model:
    model = load_model(f"giant-{name}")
    model = replace(model, duration=float(duration or model.duration))
    return model.with_settings({"time_step": step})


def _giant(run: Runs) -> Row:
    group = simulated_group(run.model, run.seed)
    parts = np.array_split(group.settled, 5)
    return {
        "summary": group.summary,
        "parts": [asdict(shape_of(group.motion, group.order, frames)) for frames in parts],
        "profiles": group.profiles.to_dict("list"),
        "autocorrelation": group.autocorrelation.to_dict("list"),
        "snapshot": last_snapshot(group),
    }


def _shapes(schools: dict[str, Giant]) -> list[Finding]:
    def of(school: str, name: str, unit: float = 1.0) -> Estimate:
        return Estimate.mean(schools[school].parts[name] / unit)

    def change(name: str) -> Estimate:
        return of("torus", name).minus(of("ring", name))

    hole = (
        "Ours is the least distance of any fish from the axis, and fish cross the core of this "
        "torus. The paper's definition is in a supplement that we do not have."
    )
    return [
        *(
            named(f"pattern of giant-{name}", name, str(g.summary["pattern"]))
            for name, g in schools.items()
        ),
        about("torus: outer radius (BL)", 15, of("torus", "outer_radius", _BODY)),
        about("torus: inner radius (BL)", 1, of("torus", "inner_radius", _BODY), hole),
        about("torus: tangential speed", 0.45, of("torus", "tangential_speed")),
        above("ring: inner radius (r_e)", 1, of("ring", "inner_radius")),
        about("ring: period", 100, of("ring", "orbit_period")),
        about("ring: tangential speed", 0.45, of("ring", "tangential_speed")),
        below("lambda 4.5 to 7: change in outer radius", 0, change("outer_radius")),
        below("lambda 4.5 to 7: change in period", 0, change("orbit_period")),
    ]


def _phases(runs: pd.DataFrame) -> list[Finding]:
    def commonest(n_u: int, strength: float) -> str:
        found = runs["pattern"][(runs["n_u"] == n_u) & (runs["lambda"] == strength)]
        return found.replace(list(_VORTICES), "vortex").mode()[0]

    # The paper's text names no cell, only the two opposite corners of its diagram.
    return [
        named("small n_u, large lambda (1, 11): pattern", "vortex", commonest(1, 11)),
        *(
            named(f"large n_u, small lambda ({n_u}, 1): pattern", "polarized", commonest(n_u, 1))
            for n_u in runs["n_u"][runs["n_u"] >= 20].unique()
        ),
    ]


def _scaling(runs: pd.DataFrame) -> list[Finding]:
    turning = runs.dropna(subset="outer_radius")
    exponent, note = Estimate(np.nan), "Too few sizes formed a turning school."
    if turning["fish"].nunique() > 2:
        line, wider = (
            linregress(2 * np.log(turning["outer_radius"] + more), np.log(turning["fish"]))
            for more in (0, _BODY / 2)
        )
        exponent = Estimate(line.slope, line.stderr)
        note = (
            f"Over {turning['fish'].min():,} to {turning['fish'].max():,} fish. It depends on "
            f"where the edge is drawn: half a body length further out gives {wider.slope:.3f}."
        )
    return [within_errors("exponent of fish against area", EXPONENT, 0.004, exponent, note)]
