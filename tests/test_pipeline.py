"""`run` and `demo`, as users call them."""

import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer.cli import main
from fishinfer.core.arenas import Periodic
from fishinfer.pipeline import sample_path

ROOT = Path(__file__).resolve().parents[1]
OUTPUTS = "model.json parameters.csv functions.csv validation.json maps.csv report.html".split()  # noqa: SIM905


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel")
    wheel = next(iter(builder.WheelBuilder(str(ROOT)).build(directory=str(tmp_path))))
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    program = (
        "import fishinfer, fishinfer.cli; print(fishinfer.__file__); "
        "fishinfer.cli.main(['demo', '-o', 'out'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path / "site", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path))

    out = tmp_path / "site/out"
    assert all((out / name).stat().st_size for name in OUTPUTS)
    assert {p.stem for p in out.glob("figures/*.png")} == {
        p.stem for p in out.glob("figures/*.pdf")
    }
    assert "These fish are not real" in (out / "report.html").read_text("utf-8")
    found = pd.read_csv(out / "parameters.csv").set_index("name")["estimate"]
    truth = {"sigma_along": 3.4, "sigma_across": 2.9, "tau": 0.25, "tracking_noise": 0.03}
    assert found.to_dict() == pytest.approx(truth, rel=0.15)
    validation = json.loads((out / "validation.json").read_text("utf-8"))
    assert not validation["calibrated"]
    assert validation["distance"] < validation["null_distance"] / 2
    hour = fishinfer.simulate(out / "model.json", duration=3600)
    assert np.linalg.norm(hour.positions, axis=2).max() <= hour.arena.radius


def test_a_failed_run_leaves_earlier_results_whole(tmp_path, capsys):
    short = fishinfer.simulate("zebrafish", duration=5, tracking_noise=0.02)
    short.to_frame().to_csv(tmp_path / "short.csv", index=False)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.html").write_text("earlier")
    with pytest.raises(SystemExit, match="1"):
        main(["run", str(tmp_path / "short.csv"), "-o", str(tmp_path / "out")])
    assert "too short to fit" in capsys.readouterr().err.splitlines()[-1]
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_frozen_fish_come_before_the_verdict(shared):
    path = shared / "data/rummy-nose/pair_seven.txt"
    results = fishinfer.run(path, fps=30, scale=0.0747, quick=True)
    assert repr(results).startswith("The fish were frozen most of the time")


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_a_failed_fit_still_gives_the_answers_but_not_beside_an_earlier_model(tmp_path):
    tracks = fishinfer.read(sample_path())
    boxed = replace(tracks, arena=Periodic(500.0))  # in which no fitted model swims
    with pytest.raises(fishinfer.FishinferError, match=r"periodic box.* alignment yes"):
        fishinfer.run(boxed, tmp_path)
    assert pd.read_csv(tmp_path / "answers.csv").answer[1] == "yes"
    assert not (tmp_path / "report.html").exists()

    (tmp_path / "model.json").write_text("earlier")
    (tmp_path / "answers.csv").write_text("earlier")
    with pytest.raises(fishinfer.FishinferError, match="alignment yes"):
        fishinfer.run(boxed, tmp_path)
    assert (tmp_path / "answers.csv").read_text() == "earlier"


def test_every_public_name_exists():
    assert [name for name in fishinfer.__all__ if getattr(fishinfer, name) is None] == []
