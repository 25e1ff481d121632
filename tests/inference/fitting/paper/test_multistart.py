"""The speed-turn family's recipe."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer.inference.fitting.paper.multistart import NAMES, Box, StepLikelihood, Steps
from fishinfer.models.sde.speed_turn import FAMILY

BOX = Box(np.full(8, 1e-3), np.array([30, 60, 10, 10, 50, 1, 50, 1.0]))


@pytest.fixture(scope="module")
def exact():
    """Steps drawn from the paper's Eq. 21 with the published values, written out by hand."""
    random, count, dt = np.random.default_rng(3), 20_000, 0.1

    def step(now, mean, rate, sigma):
        kept = np.exp(-rate * dt)
        spread = sigma * np.sqrt((1 - kept**2) / (2 * rate))
        return now * kept + mean * (1 - kept) + spread * random.standard_normal(count)

    speed, turn = random.uniform(3, 25, count), random.normal(0, 2, count)
    ahead, side = random.uniform(0, 30, count), random.uniform(-1, 1, count)
    wall = np.sign(side) * 5 * np.exp(-0.15 * ahead)
    later = step(speed, 11.42, 0.21, 2.59), step(turn, wall, 3.58, 11.81 * np.exp(-0.11 * speed))
    return Steps(speed, later[0], turn, later[1], ahead, side, np.full(count, dt))


@pytest.fixture(scope="module")
def pair():
    return fishinfer.preprocess(fishinfer.simulate("zebrafish", duration=120, tracking_noise=0.05))


def test_random_starts_find_the_truth_and_the_closed_form(exact):
    truth = fishinfer.load_model("zebrafish")
    values, converged = StepLikelihood(exact, truth.definition.rules(truth), BOX).maximise()
    assert converged
    assert values == pytest.approx([truth.parameters[name] for name in NAMES], rel=0.06)
    slope, intercept = np.polyfit(exact.speed, exact.next_speed, 1)
    assert values[[0, 2]] == pytest.approx([intercept / (1 - slope), -10 * np.log(slope)], rel=2e-3)


def test_estimates_stay_within_the_bounds(exact):
    box = replace(BOX, upper=np.where(np.array(NAMES) == "theta_w", 2.0, BOX.upper))
    likelihood = StepLikelihood(
        exact.at(slice(2000)), FAMILY.rules(fishinfer.load_model("zebrafish")), box
    )
    values, converged = likelihood.maximise()
    assert converged
    assert values[NAMES.index("theta_w")] == 2.0


def test_interactions_are_left_out_unless_fixed_and_the_sweep_shows_the_bias(pair):
    fit = fishinfer.fit(pair, "speed-turn", method="paper", fixed={"k_v": 8, "beta_c": 0.11})
    table, held = fit.parameters.set_index("name"), fit.model.parameters
    assert (held["k_v"], held["beta_c"], held["k_s"], held["k_p"]) == (8, 0.11, 0, 0)
    assert table.loc[["k_s", "k_p", "r_u", "delta_w"], "estimate"].isna().all()
    assert not fit.terms
    assert "does not fit the interactions" in " ".join(fit.notes)
    assert held["sigma_u"] == pytest.approx(fit.tables["individuals"]["sigma_u"].mean())
    assert table.loc["sigma_u", "lower"] < held["sigma_u"] < table.loc["sigma_u", "upper"] < 2.59
    assert np.nanstd(fit.residuals.values["across"]) == pytest.approx(1, abs=0.02)

    sweep = fit.tables["window_sweep"].query("name == 'sigma_u'").set_index("frames")["mean"]
    assert sweep.index.tolist() == list(range(5, 60, 2))
    assert sweep[29] == pytest.approx(held["sigma_u"], rel=0.01)
    assert sweep[5] > sweep[11] > sweep[29] > sweep[59]  # as in the paper's Fig. S4


def test_fish_outside_the_papers_speeds_are_refused(pair):
    with pytest.raises(fishinfer.FishinferError, match="--body-length"):
        fishinfer.fit(replace(pair, body_length=0.2), "speed-turn", method="paper")


def test_a_likelihood_with_no_noise_is_refused(pair):
    with pytest.raises(fishinfer.FishinferError, match="Fix sigma_u at"):
        fishinfer.fit(pair, "speed-turn", method="paper", fixed={"sigma_u": 0})
