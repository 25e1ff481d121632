"""A network trained on fish of another family: its symmetries, its file, and its swimming."""

import json

import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.core.arenas import Circle
from fishinfer.models.learned import moves
from fishinfer.models.learned.forecast import _within_bins
from fishinfer.models.learned.inputs import Scales
from fishinfer.models.learned.swimming import mean_acceleration
from fishinfer.models.senses import Body, sense

TANK = Circle(30.0)


@pytest.fixture(scope="module")
def pairs():
    truth = fishinfer.simulate("zebrafish", duration=300, runs=6, arena=TANK, tracking_noise=0.02)
    return fishinfer.preprocess(truth)


@pytest.fixture(scope="module")
def model(pairs):
    return fishinfer.fit(pairs, "learned").model


def accelerations(model, motion):
    """Of the first fish, from x, y, vx and vy: (4, fish, scenes)."""
    x, y, vx, vy = motion
    bodies = Body.moving(x, y, 0 * x, vx, vy, 0 * x)
    own, others = (Body(*(each[part] for each in bodies)) for part in (0, slice(1, None)))
    senses = sense(own, others, np.True_, TANK, 0.0)
    return mean_acceleration(model.definition.rules(model), senses)


def test_neither_a_mirror_nor_the_order_of_neighbours_matters(model):
    motion = np.random.default_rng(0).uniform(-20, 20, (4, 4, 50))
    found = accelerations(model, motion)
    assert np.abs(found).mean(axis=1).min() > 1
    mirrored = accelerations(model, motion * np.array([1, -1, 1, -1])[:, None, None])
    assert mirrored * [[1], [-1]] == pytest.approx(found, abs=1e-3)
    assert accelerations(model, motion[:, [0, 3, 1, 2]]) == pytest.approx(found, abs=1e-3)


def test_the_null_model_is_blind_to_its_neighbours(model):
    motion = np.random.default_rng(0).uniform(-20, 20, (4, 4, 50))
    moved = np.concatenate([motion[:, :1], -motion[:, 1:]], axis=1)
    null = model.without_interactions()
    assert accelerations(null, moved) == pytest.approx(accelerations(null, motion), abs=1e-4)
    assert np.abs(accelerations(model, moved) - accelerations(model, motion)).mean() > 1


def test_it_swims_for_an_hour_like_the_fish_that_it_learned_from(model, pairs, tmp_path):
    model.save(tmp_path / "model.json")
    hour = fishinfer.simulate(tmp_path / "model.json", duration=3600)
    assert np.hypot(*hour.positions.T).max() <= 30
    late = fishinfer.preprocess(hour).slice(-hour.frames // 2, hour.frames)
    for quantity in ("speed", "wall_distance", "neighbour_distance"):
        real = np.nanmedian([getattr(tracks, quantity) for tracks in pairs])
        assert np.nanmedian(getattr(late, quantity)) == pytest.approx(real, rel=0.25)


def test_a_damaged_file_and_a_negative_gain_are_refused(model, tmp_path):
    model.save(tmp_path / "model.json")
    content = json.loads((tmp_path / "model.json").read_text())
    del content["weights"]["hidden_odd"]
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(FishinferError, match="hidden_odd"):
        fishinfer.simulate(tmp_path / "model.json")
    with pytest.raises(FishinferError, match="negative"):
        fishinfer.simulate(model, settings={"attraction": -1})


def test_depth_and_a_few_seconds_are_refused(pairs):
    with pytest.raises(FishinferError, match="too short"):
        fishinfer.fit(pairs[0].slice(0, 900), "learned")
    with pytest.raises(FishinferError, match="separable"):
        fishinfer.fit(fishinfer.simulate("rummy-nose", duration=100), "learned")


def test_a_move_is_decoded_as_it_was_encoded():
    start, end, mean = np.random.default_rng(0).normal(0, 10, (3, 100, 2)) @ [1, 1j]
    scales = Scales(0.1, 3.0, 10.0, 100.0, 24.0)
    move, side = moves.encode(start, end, mean, scales)
    decoded = moves.decode(start, list(move.T), side, scales)
    assert np.array(decoded) == pytest.approx(np.array([end, mean]), abs=1e-3)


def test_draws_follow_the_density_by_which_forecasts_are_scored():
    random = np.random.default_rng(0)
    edges = moves.edges_of(np.abs(random.standard_normal((50_000, 4))))
    logits = np.zeros((100_000, moves.BINS))
    drawn = np.column_stack([moves.draw(logits, each, random.random(100_000)) for each in edges])
    density = np.exp(_within_bins(drawn, edges)) / moves.BINS**2
    in_square = ((drawn[:, :2] > 0.5) & (drawn[:, :2] < 1.5)).all(axis=1)
    assert np.mean(in_square / density) == pytest.approx(1, rel=0.03)  # the area of the square
