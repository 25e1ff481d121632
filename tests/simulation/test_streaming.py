from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.core import progress
from fishinfer.models.schools.family import SchoolFamily
from fishinfer.simulation.streaming import simulate_to_file

MODELS = {
    "three-zone": replace(fishinfer.load_model("three-zone-mill"), fish=10, duration=100.0),
    "capacity": replace(fishinfer.load_model("giant-torus"), fish=40, duration=6.0, fps=5.0),
}


def interrupted(model, path, monkeypatch):
    """Stop a run once its first two blocks are on disk."""
    reports = iter(range(2))

    def advance(amount):
        if next(reports, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr("fishinfer.simulation.streaming._SAVE_EVERY", -1.0)
    with (
        progress.reporting_to(lambda *task: nullcontext(advance)),
        pytest.raises(KeyboardInterrupt),
    ):
        simulate_to_file(model, path)


@pytest.fixture
def blocks_made(monkeypatch):
    made, resume = [], SchoolFamily.resume

    def counting(*arguments):
        for frames, reached in resume(*arguments):
            made.append(reached.blocks)
            yield frames, reached

    monkeypatch.setattr(SchoolFamily, "resume", counting)
    return made


@pytest.mark.parametrize(("family", "name"), [("three-zone", "a.csv"), ("capacity", "a.parquet")])
def test_the_file_holds_what_simulate_gives(family, name, tmp_path):
    read = fishinfer.read(simulate_to_file(MODELS[family], tmp_path / name, runs=2, seed=3))
    for ours, held in zip(read, fishinfer.simulate(MODELS[family], runs=2, seed=3), strict=True):
        assert (ours.ids, ours.fps) == (held.ids, pytest.approx(held.fps))
        np.testing.assert_allclose(ours.positions, held.positions, atol=1e-12)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("family", MODELS)
def test_an_interrupted_run_goes_on_where_it_stopped(family, tmp_path, monkeypatch, blocks_made):
    whole, path = simulate_to_file(MODELS[family], tmp_path / "whole.csv"), tmp_path / "a.csv"
    every = blocks_made.copy()
    path.write_text("earlier")
    interrupted(MODELS[family], path, monkeypatch)
    assert path.read_text() == "earlier"
    with next(tmp_path.rglob("*.positions")).open("ab") as file:
        file.write(b"half of a frame")
    blocks_made.clear()
    assert simulate_to_file(MODELS[family], path).read_bytes() == whole.read_bytes()
    assert blocks_made == every[2:]


@pytest.mark.parametrize("damaged", ["run1.npz", "run1.positions"])
def test_damaged_work_is_done_again(damaged, tmp_path, monkeypatch):
    model, path = MODELS["three-zone"], tmp_path / "a.csv"
    interrupted(model, path, monkeypatch)
    file = next(tmp_path.rglob(damaged))
    file.write_bytes(file.read_bytes()[:300])
    whole = simulate_to_file(model, tmp_path / "whole.csv")
    assert simulate_to_file(model, path).read_bytes() == whole.read_bytes()


def test_work_with_other_settings_is_not_continued(tmp_path, monkeypatch):
    interrupted(MODELS["three-zone"], tmp_path / "a.csv", monkeypatch)
    faster = MODELS["three-zone"].with_settings({"speed": 5})
    read = fishinfer.read(simulate_to_file(faster, tmp_path / "a.csv"))
    assert np.linalg.norm(np.diff(read.positions, axis=0), axis=2) == pytest.approx(0.5)


def test_a_run_too_large_for_the_disk_is_refused_at_once(tmp_path):
    huge = replace(MODELS["capacity"], fish=1_000_000, duration=1e6, fps=100.0)
    with pytest.raises(FishinferError, match="GB are free"):
        simulate_to_file(huge, tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
