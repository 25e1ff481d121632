"""A quick use of every dependency. `.ci/lowest` runs it on the lowest versions that we allow."""

import importlib
import pkgutil

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer.cli import main


@pytest.fixture
def pair():
    angle = np.arange(200)[:, None] / 25 + np.array([0.0, 2.0])
    return fishinfer.read(np.dstack([10 * np.cos(angle), 12 * np.sin(angle)]), fps=25)


def test_every_module_and_library_imports():
    ours = [module.name for module in pkgutil.walk_packages(fishinfer.__path__, "fishinfer.")]
    assert "fishinfer.models.backend" in ours
    on_first_use = [
        "distributed",
        "statsmodels.regression.linear_model",
        "statsmodels.tsa.stattools",
    ]
    for name in (*ours, *on_first_use):
        if not name.endswith("__main__"):
            importlib.import_module(name)


@pytest.mark.parametrize("command", [[], ["run"], ["convert"]])
def test_help(command, capsys):
    with pytest.raises(SystemExit) as stop:
        main([*command, "--help"])
    assert stop.value.code == 0 and "--help" in capsys.readouterr().out


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".nc", ".xlsx"])
def test_files(suffix, pair, tmp_path):
    path = tmp_path / f"t{suffix}"
    pair.to_frame().to_excel(path) if suffix == ".xlsx" else fishinfer.convert(pair, path)
    pd.testing.assert_frame_equal(fishinfer.read(path).to_frame(), pair.to_frame())


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_cleaning_and_a_figure_in_a_polygon(pair, tmp_path):
    tracks = fishinfer.preprocess(pair, arena="polygon:-15,-15,15,-15,15,15,-15,15")
    assert np.nanmedian(tracks.speed) == pytest.approx(11, abs=0.3)
    tracks.plot().savefig(tmp_path / "tracks.png")
    assert (tmp_path / "tracks.png").read_bytes().startswith(b"\x89PNG")
