"""The gallery's examples run, and find the truth that they simulated."""

import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

ROOT = Path(__file__).resolve().parents[1]
PICTURES = runpy.run_path(str(ROOT / "docs/site/draw_gallery.py"))["PICTURES"]


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """The variables of the example that the test is named after, run in an empty folder."""
    name = request.node.name.removeprefix("test_")
    monkeypatch.chdir(tmp_path)
    variables = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert Path(PICTURES[name]).read_bytes().startswith(b"\x89PNG")
    return SimpleNamespace(**variables)


def test_every_example_is_tested_and_shown():
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    for path in ROOT.glob("examples/*.py"):
        assert f"test_{path.stem}" in globals()
        assert f"pictures/{path.stem}.png" in gallery and f"examples/{path.name}" in gallery


def test_first_pair(example):
    results, held_out = example.results, example.held_out
    assert results.kinematics[0].arena.radius == pytest.approx(25, abs=0.5)
    assert results.model.family == "speed-turn"
    answers = pd.read_csv("out/answers.csv", index_col="question")["answer"]
    assert set(answers[["attraction", "alignment", "wall"]]) == {"yes"}
    assert held_out.verdict == "matches" and not held_out.fitted_to
    assert held_out.distance < held_out.null_distance / 2
    # Results come back from a worker process, and their figures show in a notebook.
    copy = pickle.loads(pickle.dumps(results))
    assert repr(copy) == repr(results)
    pd.testing.assert_frame_equal(copy.validation.to_frame(), results.validation.to_frame())
    assert example.what_if.plot()._repr_png_().startswith(b"\x89PNG")


def test_control_and_treatment(example):
    answers = pd.read_csv("comparison/answers.csv", index_col="question")
    alignment = answers.loc["alignment"]
    assert alignment["different"] and abs(alignment["second"]) < alignment["first"] / 4
    assert answers.lower["spacing"] > 0 and not answers.different["wall"]


def test_who_leads(example):
    influence, lead = example.found.influence, example.found.lead.set_index("id")
    heard = influence.query("to != '1'")
    assert influence.query("to == '1'")["size"].abs().max() < heard["lower"].min() / 2
    assert lead.lower["1"] > lead.upper.drop("1").max()


def test_own_tank(example):
    tank = shapely.Polygon(pd.read_csv("tank.csv").to_numpy())
    points = example.tracks.position.reshape(-1, 2)
    known = np.isfinite(points).all(axis=1)
    assert known.mean() > 0.99
    expected = shapely.distance(tank.exterior, shapely.points(points[known]))
    assert example.tracks.wall_distance.ravel()[known] == pytest.approx(expected, abs=0.2)
    assert shapely.contains_xy(tank.buffer(0.2), *points[known].T).all()


def test_virtual_fish(example):
    social, alone = np.split(example.distance, 2)
    assert np.median(social) < np.median(alone) / 2


def test_own_model(example):
    table, fit = example.table, example.fit
    assert fit.converged and pd.Series(example.truth).between(table.lower, table.upper).mean() > 0.7
    assert {test.term for test in fit.terms if test.detected} == {"wall", "attraction"}
    assert example.validation.verdict == "matches"
