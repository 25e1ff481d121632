"""A whole `Results` without the cost of a fit: the truth, dressed as an estimate."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer.models.fit import Fit, Residuals, TermTest, function_table
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.workflows.results import Results


def dressed_as_fit(model):
    random = np.random.default_rng(0)
    functions = function_table(model)
    place = functions.groupby("function").x.rank(pct=True)
    functions = functions.assign(
        lower=functions.value - 0.2 * place,
        upper=functions.value + 0.2 * place,
        density=np.exp(-(((place - 0.4) / 0.25) ** 2)),
    )
    parameters = model.to_frame().head(4)
    parameters = pd.DataFrame(
        {
            "name": parameters.name,
            "estimate": parameters.value,
            "lower": 0.9 * parameters.value,
            "upper": 1.1 * parameters.value,
            "unit": parameters.unit,
            "note": ["", "", "not determined by the data", ""],
        }
    )
    errors = random.standard_t(5, (2, 4000))
    errors[:, ::150] = np.nan
    predicted = random.normal(size=4000)
    return Fit(
        model=model,
        method="likelihood",
        converged=True,
        parameters=parameters,
        functions=functions,
        seconds=600.0,
        terms=(
            TermTest("attraction", 1e-9, 2.0),
            TermTest("alignment", 0.4, 0.1),
            TermTest("adapt", np.nan, 0.3),
        ),
        residuals=Residuals(
            30.0,
            {"along": errors[0], "across": errors[1]},
            {"attraction": np.c_[predicted, predicted + errors[0]]},
        ),
        tables={"per_fish": pd.DataFrame({"id": ["<i>a</i>", "=1+1"], "speed": [4.5, np.nan]})},
        equations=("wall(r) = 3 exp(−r/2) for r < 13",),
    )


def results_for(model, sources, **options):
    recordings = preprocess_all(sources, **options)
    fit = dressed_as_fit(model)
    moves = {"name": ["wall", "tau"], "before": [1.0, 0.25], "after": [2.0, 0.26]}
    calibration = SimpleNamespace(
        model=model,
        accepted=True,
        held_out_before=0.2,
        held_out_after=0.1,
        functions=fit.functions[["function", "x"]].assign(value=1.3 * fit.functions.value),
        moves=pd.DataFrame(moves).assign(relative_change=[1.0, 0.04], large=[True, False]),
        notes=(),
        responses=pd.DataFrame(
            [("alignment", 15.0, 1.0, 9.0, 14.0)],
            columns=["question", "real", "standard_error", "before", "after"],
        ),
    )
    return Results(
        kinematics=recordings,
        responses=fishinfer.responses(recordings),
        maps=fishinfer.force_maps(recordings),
        fit=fit,
        calibration=calibration,
        model=model,
        validation=fishinfer.validate(model, recordings, repeats=2, quick=True),
    )


@pytest.fixture(scope="session")
def results():
    """Two fish in the bowl, under names that would run if they were taken for markup."""
    model = fishinfer.load_model("rummy-nose")
    recording = replace(
        fishinfer.simulate(model, duration=300, tracking_noise=0.02, seed=5),
        name='</title><img src=x onerror="window.hacked=1">$\\frac{$',
        ids=("</script><script>window.hacked=1</script>", "{{ 7*7 }}"),
    )
    return results_for(model, recording)


@pytest.fixture(scope="session")
def saved(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    results.save(folder)
    return folder
