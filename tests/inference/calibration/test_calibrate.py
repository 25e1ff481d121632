from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishinfer
from fishinfer import FishinferError
from fishinfer.inference.calibration import search
from fishinfer.inference.calibration.ensemble import Inversion
from fishinfer.inference.calibration.search import _improves
from fishinfer.models.calibrated import CalibratedParameters
from fishinfer.models.dataset import senses_of
from fishinfer.simulation.api import configured

TRUTH = configured(fishinfer.load_model("rummy-nose"), arena="circle:25")


@pytest.fixture(scope="module")
def tracks(filmed):
    return fishinfer.preprocess(filmed(TRUTH, minutes=24, noise=0.02))


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(search, "_BUDGET", 1)


@given(st.integers(0, 10_000))
def test_the_inversion_finds_the_ridge_solution_of_a_noisy_linear_problem(seed):
    random = np.random.default_rng(seed)
    slopes, wanted = 3 * random.normal(size=(4, 9)), 5 * random.normal(size=9)
    inversion = Inversion(4, random)
    for _ in range(30):
        members = inversion.members(64)
        inversion.update(members, members @ slopes - wanted + random.normal(size=(64, 9)))
    exact = np.linalg.solve(slopes @ slopes.T + np.eye(4), slopes @ wanted)
    assert np.abs(inversion.estimate - exact).max() < 0.15


def test_a_member_swims_as_the_model_that_is_exported_for_it(tracks):
    free = CalibratedParameters.in_tank(
        replace(TRUTH, duration=2.0), senses_of([tracks], TRUTH.neighbourhood)
    )
    settings = np.random.default_rng(0).normal(0, 0.5, (32, len(free)))
    together = np.concatenate(
        list(TRUTH.definition.simulate(free.start, range(32), rules=free.rules(settings)))
    )
    alone = np.concatenate(list(TRUTH.definition.simulate(free.model(settings[7]), [7])))
    assert np.abs(together[:, :, 7] - alone[:, :, 0]).max() < 1e-3
    assert np.abs(together[:, :, 8] - alone[:, :, 0]).max() > 1


def test_the_truth_is_left_alone(tracks):
    result = fishinfer.calibrate(TRUTH, tracks)
    assert not result.accepted
    assert result.model is result.start


def test_a_wrong_model_is_brought_back_and_only_in_what_was_named(tracks, tmp_path):
    wrong = TRUTH.with_settings({"sigma_along": 6.0})
    result = fishinfer.calibrate(wrong, tracks, parameters=["sigma_along", "sigma_across"])
    assert result.accepted
    assert result.held_out_after < result.held_out_before
    assert result.model.parameters["sigma_along"] == pytest.approx(3.4, rel=0.15)
    assert result.model.parameters["tau"] == 0.25
    assert result.moves["name"].tolist() == ["sigma_along", "sigma_across"]
    attraction = result.responses.set_index("question").loc["attraction"]
    assert attraction["after"] == pytest.approx(
        attraction["real"], abs=4 * attraction["standard_error"]
    )
    result.save(tmp_path)
    stored = fishinfer.load_model(tmp_path / "model.json")
    assert stored.calibrated
    assert "heading_autocorrelation" in stored.provenance["calibration_targets"]


def test_a_fish_is_calibrated_beside_a_stimulus(filmed):
    robot = replace(filmed(TRUTH, minutes=30, fish=1, noise=0.02, seed=3), ids=("robot",))
    recording = fishinfer.simulate(TRUTH, partner=robot, tracking_noise=0.02)
    wrong = TRUTH.with_settings({"sigma_along": 6.0})
    result = fishinfer.calibrate(wrong, recording, parameters=["sigma_along"])
    assert result.model.parameters["sigma_along"] == pytest.approx(3.4, rel=0.2)


def test_too_little_to_hold_back_is_said(tracks):
    result = fishinfer.calibrate(TRUTH, tracks.slice(0, 2500))
    assert not result.accepted
    assert "needs 4 minutes" in result.notes[0]


def test_an_unknown_parameter_is_refused(tracks):
    with pytest.raises(FishinferError, match=r"Cannot calibrate 'speed'.*sigma_along"):
        fishinfer.calibrate(TRUTH, tracks, parameters=["speed"])


@pytest.mark.parametrize(("after", "kept"), [(0.0, True), (0.95, False)])
def test_differences_between_trials_do_not_hide_a_better_model(after, kept):
    """The held-out pieces differ from the rest by 2.5 in a way that no model can follow."""
    held_out = np.arange(16) % 4 == 2
    pieces = np.c_[np.ones(16), np.zeros(16), 2.5 * held_out]
    targets = SimpleNamespace(
        misfit=lambda one, real: one["x"] / one["x"][..., :1] - real["x"] / real["x"][..., :1]
    )
    setups = SimpleNamespace(real={"x": pieces}, targets=targets)
    old, new = ({"x": np.array([1.0, error, 0.0])} for error in (1.0, after))
    assert _improves(setups, held_out, old, new, np.random.default_rng(0)) == kept
