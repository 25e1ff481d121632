import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fishinfer
from fishinfer.core.arenas import Circle
from fishinfer.tracks.kicks import find_kicks, gait_of

TRUTH = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "kicking_truth.py"))


def tracked(positions, fps=30, **options):
    recording = fishinfer.Recording(positions, fps, ("a", "b"), **options)
    return fishinfer.preprocess(replace(recording, arena=Circle(25, centre=(0, 0))))


@pytest.fixture(scope="module")
def pair():
    return TRUTH["kicking_pair"](200, seed=5)


@pytest.mark.parametrize("fps", [25, 60])
def test_kicks_of_another_simulator_are_found_and_measured(fps):
    positions, true = TRUTH["kicking_pair"](200, seed=3, fps=fps, glide=0.9)
    kicks = find_kicks(tracked(positions, fps))
    match = TRUTH["matched"](true, kicks.fish, kicks.start / fps)
    found = match >= 0
    assert found.mean() > 0.9
    assert len(set(match[found])) > 0.98 * len(kicks)
    assert np.median(np.abs(kicks.turn[match[found]] - true[found, 2])) < 0.05
    assert np.median(kicks.peak_speed[match[found]] / true[found, 3]) == pytest.approx(1, abs=0.06)
    assert kicks.shape.glide_time == pytest.approx(0.9, rel=0.05)


def test_a_mirror_flips_the_turns_and_nothing_else(pair):
    table, mirrored = (find_kicks(tracked(pair[0] * [1, sign])).to_frame() for sign in (1, -1))
    assert list(table) == ["recording", "id", "time", "duration", "length", "peak_speed", "turn"]
    np.testing.assert_allclose(
        table.iloc[:, 2:], mirrored.iloc[:, 2:] * [1, 1, 1, 1, -1], atol=1e-4
    )


def test_no_kick_spans_a_gap_and_a_stimulus_has_none(pair):
    positions = pair[0].copy()
    positions[3000:3090, 0] = np.nan
    table = find_kicks(tracked(positions, stimulus=("b",), first_frame=300)).to_frame()
    assert set(table["id"]) == {"a"}
    assert not table["time"].between(110, 113).any()
    assert table[table["time"] < 110].iloc[-1][["duration", "length"]].isna().all()


def test_the_gait_and_what_hides_it(pair):
    gait = gait_of(tracked(pair[0]))
    assert (gait.kind, gait.resolved) == ("kick", True)
    assert gait.interval == pytest.approx(0.48, abs=0.05)
    slow = gait_of(tracked(pair[0][::4], 7.5))
    assert not slow.resolved
    assert "frame" in str(slow)
    assert gait_of(tracked(pair[0][:150])).kind == "unknown"


def test_unsteady_smooth_swimming_is_cruising():
    time = np.arange(6000)[:, None] / 30
    random = np.random.default_rng(0)
    waves = np.sin(time[..., None] * random.uniform(3, 14, (2, 9)) + random.uniform(0, 7, (2, 9)))
    angle = np.cumsum(10 + waves.sum(axis=-1), axis=0) / 30 / [20, 15]
    positions = np.stack([np.cos(angle), np.sin(angle)], -1) * [[20], [15]]
    assert gait_of(tracked(positions + random.normal(0, 0.02, positions.shape))).kind == "cruise"


def test_real_tetras_kick_about_twice_a_second(shared):
    tracks = fishinfer.preprocess(shared / "data/rummy-nose/pair_nine.txt", fps=30, scale=0.0747)
    gait = gait_of(tracks)
    assert (gait.kind, gait.resolved) == ("kick", True)
    assert 0.35 < gait.interval < 0.6  # Calovi et al. (2018) give a mean of 0.5 s
