"""Ito and Uchida (2022): giant rotating clusters from a limited interaction capacity."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import linregress

from fishinfer.core.parallel import on_cores
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.patterns import shape_of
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
from fishinfer.workflows.studies.result import Effort, Reproduction
from fishinfer.workflows.sweeps import sweep
from fishinfer.workflows.sweeps.jobs import seeds_of, simulated_group

EXPONENT = 1.283
_VORTICES = ("ball", "torus", "ring")
_BODY = 2 / 3


def study(effort: Effort) -> Reproduction:
    torus, quick = load_model("giant-torus"), effort.quick
    step, duration = (0.05, 300.0) if quick else (0.025, 500.0)
    coarse = replace(torus, duration=duration).with_settings({"time_step": step})
    times = {"ball": 300, "ring": 600, "torus": 400} if quick else {"ball": 500}
    models = [
        _preset(name, times.get(name), step if quick else None)
        for name in ("ball", "ring", "torus")
    ]
    first = seeds_of(effort.seed, 1)[0]
    ball, ring, giant = on_cores(partial(simulated_group, seed=first), models, "Giant schools")
    schools = {"torus": giant, "ring": ring, "ball": ball}
    runs = effort.runs(1, 1)
    grid = {
        "lambda": [1, 11] if quick else [1, 2, 4.5, 11],
        "n_u": [1, 10] if quick else [1, 3, 10],
    }
    phases = sweep(coarse, grid, runs=runs, seed=effort.seed)
    counts = [350, 750, 1500, 3000] + ([] if quick else [6000, 12_000])
    sizes = sweep(coarse, {"fish": counts}, settings={"lambda": 11}, runs=runs, seed=effort.seed)
    lengths = ", ".join(f"{name} to t = {len(g.states)}" for name, g in schools.items())
    return Reproduction(
        "Ito and Uchida 2022",
        f"One run of each preset from an aligned ball ({lengths}), with a step of "
        f"{models[0].parameters['time_step']:g}; errors are over five parts of its last third. The "
        f"phase diagram (3,000 fish) and the sizes have {runs} run a point, to t = {duration:g} "
        f"with a step of {step:g}. The paper has 50 and 10 runs to t = 1500 with a step of 0.005.",
        [*_shapes(schools), *_phases(phases.table), *_scaling(sizes.table)],
        {
            "schools": pd.DataFrame([{"school": n} | g.summary for n, g in schools.items()]),
            "phases": phases.table,
            "sizes": sizes.table,
        },
        "capacity",
        (schools, phases, sizes.table, EXPONENT),
    )


def _preset(name: str, duration: float | None, step: float | None) -> Model:
    model = load_model(f"giant-{name}")
    model = replace(model, duration=float(duration or model.duration))
    return model.with_settings({"time_step": step} if step else {})


def _shapes(schools: dict[str, Group]) -> list[Finding]:
    parts = {
        name: [shape_of(g.motion, g.order, frames) for frames in np.array_split(g.settled, 5)]
        for name, g in schools.items()
    }

    def measured(school: str, name: str, unit: float = 1.0) -> Estimate:
        return Estimate.mean([getattr(shape, name) / unit for shape in parts[school]])

    def change(name: str) -> Estimate:
        return measured("torus", name).minus(measured("ring", name))

    hole = (
        "Ours is the least distance of any fish from the axis, and fish cross the core of this "
        "torus. The paper's definition is in a supplement that we do not have."
    )
    return [
        *(named(f"pattern of giant-{name}", name, str(g.pattern)) for name, g in schools.items()),
        about("torus: outer radius (BL)", 15, measured("torus", "outer_radius", _BODY)),
        about("torus: inner radius (BL)", 1, measured("torus", "inner_radius", _BODY), hole),
        about("torus: tangential speed", 0.45, measured("torus", "tangential_speed")),
        above("ring: inner radius (r_e)", 1, measured("ring", "inner_radius")),
        about("ring: period", 100, measured("ring", "orbit_period")),
        about("ring: tangential speed", 0.45, measured("ring", "tangential_speed")),
        below("lambda 4.5 to 7: change in outer radius", 0, change("outer_radius")),
        below("lambda 4.5 to 7: change in period", 0, change("orbit_period")),
    ]


def _phases(runs: pd.DataFrame) -> list[Finding]:
    def commonest(n_u: int, strength: float) -> str:
        found = runs["pattern"][(runs["n_u"] == n_u) & (runs["lambda"] == strength)]
        return found.replace(list(_VORTICES), "vortex").mode()[0]

    # The paper's text names no cell, only the two opposite corners of its diagram.
    further = (
        "The paper's capacities reach 50, and this corner may lie beyond our grid. Sweep "
        "giant-torus with --set n_u=20 to go further."
    )
    return [
        named("small n_u, large lambda (1, 11): pattern", "vortex", commonest(1, 11)),
        named("large n_u, small lambda (10, 1): pattern", "polarized", commonest(10, 1), further),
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
