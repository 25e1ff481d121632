"""What a release wrote and promised. Each folder here holds one release's files, made by that
release from simulated fish, and the arguments and flags of its reference."""

import inspect
import json
import operator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import fishinfer
from fishinfer.cli.app import _build
from fishinfer.models.storage import to_json

RELEASE = Path(__file__).parent / "0.1.0"
FUNCTIONS, COMMANDS = (
    json.loads((RELEASE / f"{name}.json").read_text("utf-8")) for name in ("functions", "commands")
)
# What each result is promised to have, by the function that returns it.
ATTRIBUTES = {
    "read": "positions fps ids arena stimulus to_frame plot",
    "preprocess": "position speed to_frame plot",
    "force_maps": "to_frame plot save",
    "fit": "model parameters functions terms converged to_frame plot save",
    "calibrate": "model accepted to_frame plot save",
    "validate": "verdict distance null_distance real_distance to_frame plot save",
    "analyse": "to_frame plot save",
}


def written(default):
    return "required" if default is inspect.Parameter.empty else json.dumps(default, default=str)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_keep_their_names_places_and_defaults(name):
    public, promised = operator.attrgetter(name)(fishinfer), FUNCTIONS[name]
    now = dict(inspect.signature(public).parameters) if promised else {}
    now.pop("self", None)
    for place, (argument, description) in enumerate(promised.items()):
        kind, default = description.split(" ", 1)
        assert now[argument].kind.name.lower() == kind
        assert not kind.startswith("positional") or list(now)[place] == argument
        if default not in ("other", "required"):
            assert written(now[argument].default) == default
    added = [each for each in now.values() if each.name not in promised]
    assert [each for each in added if written(each.default) == "required"] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_keep_their_flags_and_defaults(name):
    params = typer.main.get_command(_build()).commands[name].params
    now = {f: written(p.default) for p in params for f in (*p.opts, *p.secondary_opts)}
    promised = {flag: default for flag, default in COMMANDS[name].items() if default != "other"}
    assert now.keys() >= COMMANDS[name].keys()
    assert {flag: now[flag] for flag in promised} == promised


@pytest.mark.parametrize(
    "family", ["separable", "speed-turn", "persistent-turn", "three-zone", "capacity"]
)
def test_a_stored_model_opens_whole_and_swims(family):
    stored = json.loads((RELEASE / f"{family}.json").read_text("utf-8"))
    model = fishinfer.load_model(RELEASE / f"{family}.json")
    now = json.loads(json.dumps(to_json(model)))
    for key, value in stored.items():
        assert now[key].items() >= value.items() if isinstance(value, dict) else now[key] == value
    fish = min(model.fish, 20)
    positions = fishinfer.simulate(model, fish=fish, duration=2).positions
    assert positions.shape[1] == fish and np.abs(np.diff(positions, axis=0)).max() > 0


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.parquet"])
def test_a_tidy_table_opens_whole_with_its_config(name):
    runs = fishinfer.read(RELEASE / name, config=RELEASE / "config.toml")
    stored = pd.read_csv(RELEASE / "tracks.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(runs.to_frame(), stored, check_dtype=False)
    assert [(run.body_length, run.stimulus) for run in runs] == [(3.5, ()), (2.5, ("2",))]
    assert {str(run.arena) for run in runs} == {"bowl:26.19,14.73,0,0"}


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_results_keep_their_attributes():
    model = fishinfer.load_model("zebrafish")
    pair = fishinfer.simulate(model, duration=60, tracking_noise=0.03)
    arguments = {"fit": (pair, "speed-turn"), "calibrate": (model, pair), "validate": (model, pair)}
    for function, names in ATTRIBUTES.items():
        options = {"quick": True} if function in ("fit", "validate") else {}
        result = getattr(fishinfer, function)(*arguments.get(function, (pair,)), **options)
        assert [name for name in names.split() if not hasattr(result, name)] == [], function


def test_the_import_path_of_the_manual_still_streams(tmp_path):
    from fishinfer.schools.streaming import simulate_to_file

    model = fishinfer.load_model(RELEASE / "three-zone.json")
    path = simulate_to_file(replace(model, fish=5, duration=1.0), tmp_path / "a.parquet")
    assert fishinfer.read(path).positions.shape == (10, 5, 3)
