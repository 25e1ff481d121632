"""Real recordings, against the figures that come with them."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

from fishinfer import preprocess
from fishinfer.core.arenas import Rectangle

pytestmark = pytest.mark.filterwarnings("ignore::fishinfer.core.errors.FishinferWarning")
SCALE = 0.0747


@pytest.mark.parametrize(
    ("name", "centre", "reach", "speed"),
    [
        ("rummy-nose/pair_nine", (777, 746), 25.2, 15.5),
        ("zebrafish/pair_five", (778, 717), 29.3, 25.5),
    ],
)
def test_active_pairs_keep_their_data_and_show_their_tank(shared, name, centre, reach, speed):
    tracks = preprocess(shared / "data" / f"{name}.txt", fps=30, scale=SCALE)
    assert np.abs(tracks.arena.centre) == pytest.approx(np.array(centre) * SCALE, abs=0.3)
    assert tracks.arena.radius == pytest.approx(reach, abs=0.4)
    assert np.nanmedian(tracks.speed) == pytest.approx(speed, rel=0.05)
    assert tracks.quality.shares["kept"] + tracks.quality.shares["missing"] > 0.98


def test_guppies_that_cut_the_corners_are_in_a_square(shared):
    with h5py.File(shared / "samples/robofish/guppy_pair.hdf5") as file:
        positions = np.stack([fish["positions"] for fish in file["entities"].values()], axis=1)
    tank = preprocess(positions, fps=25).arena
    assert isinstance(tank, Rectangle)
    assert tank.sizes == pytest.approx((95, 95), abs=5)


def test_a_tank_that_the_file_states_is_not_called_given(shared):
    path = shared / "samples/robofish/guppy_pair.hdf5"
    assert preprocess(path).quality.tank_origin == "the file's world_size_cm"
    assert preprocess(path, arena="rect:100,100,0,0").quality.tank_origin == "given"


def test_inspect_says_that_fish_were_frozen_and_loads_no_jax(shared):
    files = [shared / "data/rummy-nose" / name for name in ("pair_seven.txt", "single_one.txt")]
    command = [sys.executable, "-X", "importtime", "-m", "fishinfer", "inspect", *files, "--json"]
    done = subprocess.run(
        [*command, "--fps=30", f"--scale={SCALE}"], capture_output=True, text=True, check=True
    )
    pair, single = json.loads(done.stdout)
    assert "frozen most of the time" in pair["warnings"][0]
    assert pair["points"]["frozen"] / (2 * pair["frames"]) == pytest.approx(0.6, abs=0.04)
    assert single["arena"].startswith(("circle:24.", "circle:25."))
    assert "jax" not in done.stderr
