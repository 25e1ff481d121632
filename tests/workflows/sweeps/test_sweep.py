import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError, FishinferWarning
from fishinfer.cli.app import execute
from fishinfer.workflows.sweeps import Sweep, jobs, result

SMALL = {"fish": 8, "duration": 10}


def speeds(values, **options):
    return fishinfer.sweep("three-zone-mill", {"speed": values}, **SMALL, **options)


def test_the_command_writes_a_table_that_simulate_repeats(tmp_path):
    grid = ["--vary", "orientation_radius=1, 12", "--vary", "update=asynchronous,synchronous"]
    staging = ["--runs", "2", "--fish", "20", "--duration", "30", "-o", str(tmp_path)]
    with pytest.raises(SystemExit, match="0"):
        execute(["sweep", "three-zone-mill", *grid, *staging])
    table, cells = pd.read_csv(tmp_path / "sweep.csv"), pd.read_csv(tmp_path / "cells.csv")
    assert list(cells["share_polarized"]) == [0, 0, 1, 1] and set(cells["runs"]) == {2}
    last = table.iloc[-1]
    settings = dict(last[["orientation_radius", "update"]])
    again = fishinfer.simulate(
        "three-zone-mill", fish=20, duration=30, settings=settings, seed=last["seed"]
    )
    assert fishinfer.analyse(again).summary["mean"]["rotation"] == pytest.approx(last["rotation"])
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {"phase_diagram", "measures"}


def test_a_cell_depends_on_the_seed_and_not_on_the_grid_or_the_cores(monkeypatch):
    both = speeds([1, 2], runs=2).to_frame()
    assert list(both["measured_speed"]) == pytest.approx([1, 1, 2, 2], rel=0.01)
    monkeypatch.setattr("fishinfer.core.parallel.usable_cores", lambda: 3)
    assert list(speeds([2], runs=2).table["rotation"]) == list(both["rotation"][2:])
    assert not set(speeds([2], runs=2, seed=1).table["rotation"]) & set(both["rotation"])


def test_a_sweep_resumes_past_a_torn_line(tmp_path, monkeypatch):
    whole, done = speeds([1, 2], runs=2).to_frame(), []
    monkeypatch.setattr(Sweep, "save", lambda self, folder: None)
    speeds([1], runs=2, output=tmp_path)
    journal = tmp_path / ".finished-runs.jsonl"
    journal.write_text(journal.read_text()[:-20])
    monkeypatch.setattr(result, "measure", lambda job: done.append(job) or jobs.measure(job))
    pd.testing.assert_frame_equal(speeds([1, 2], runs=2, output=tmp_path).to_frame(), whole)
    assert len(done) == 3


def test_a_failed_run_is_reported_and_spoils_no_other(monkeypatch):
    simulated = jobs.simulated_group

    def failing(model, seed):
        if model.parameters["speed"] == 1:
            raise FishinferError("It diverged.")
        return simulated(model, seed)

    monkeypatch.setattr(jobs, "simulated_group", failing)
    with pytest.warns(FishinferWarning, match="1 of 2 runs failed"):
        assert list(speeds([1, 2]).cells()["runs"]) == [0, 1]


@pytest.mark.parametrize(
    ("vary", "options", "cause"),
    [
        ({}, {}, "Nothing is varied"),
        ({"sped": "1,2"}, {}, "no setting 'sped'"),
        ({"speed": "1,fast"}, {}, "Give a number"),
        ({"speed": " , "}, {}, "no values"),
        ({"fish": "10,2.5"}, {}, "whole number"),
        ({"duration": "0.1"}, {}, "cannot be measured"),
        ({"speed": "1"}, {"settings": {"speed": 2}}, "both varied and set"),
        ({"speed": range(1000)}, {"runs": 1000}, "over the limit"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(vary, options, cause, tmp_path):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.sweep("three-zone-mill", vary, output=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())
