"""The persistent-turn family's recipe, and the intervals that the recipes share."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import fishinfer
from fishinfer.core.arenas import Circle
from fishinfer.inference.fitting.paper.intervals import Spread
from fishinfer.models.family import get_family


def fit(source, **options):
    return fishinfer.fit(source, "persistent-turn", method="paper", **options)


@pytest.fixture(scope="module")
def pair():
    return fishinfer.simulate("flagtail", fish=2, duration=900, tracking_noise=0.05)


def test_an_exact_autoregression_gives_its_xi_and_sigma(wandering):
    tau, sigma = 0.25, 0.1
    kept = np.exp(-1 / 12 / tau)
    kicks = np.random.default_rng(0).normal(
        0, 20 * sigma * np.sqrt(tau / 2 * (1 - kept**2)), 20_000
    )
    table = fit(wandering(lfilter([1], [1, -kept], kicks), 12)).parameters.set_index("name")
    for name, truth in {"xi": 20 * tau, "sigma": sigma}.items():
        assert table.loc[name, "lower"] < truth < table.loc[name, "upper"]
        assert table.loc[name, "upper"] < 1.12 * table.loc[name, "lower"]
    assert table.loc[["k_wall", "k_p", "k_v"], "estimate"].isna().all()


def test_a_turn_rate_without_memory_is_called_noise(wandering):
    result = fit(wandering(np.random.default_rng(0).normal(0, 1, 5000), 12))
    assert "almost no memory" in " ".join(result.notes)


def test_strengths_are_found_and_survive_a_mirror_and_relabelling(pair):
    result = fit(pair)
    assert result.model.parameters["k_wall"] == pytest.approx(0.94, rel=0.15)
    assert result.model.parameters["k_v"] == pytest.approx(0.027, rel=0.15)
    assert all(test.detected for test in result.terms)
    mirrored = replace(
        pair, positions=pair.positions[:, ::-1] * [-1, 1] + 30, arena=Circle(200.0, centre=(30, 30))
    )
    assert fit(mirrored).model.parameters == pytest.approx(result.model.parameters, rel=1e-4)


def test_fish_that_ignore_each_other_have_no_interaction():
    alone = fishinfer.load_model("flagtail").without_interactions()
    result = fit(fishinfer.simulate(alone, fish=2, duration=900, tracking_noise=0.05))
    assert [test.term for test in result.terms if test.detected] == ["wall"]


def test_fixed_values_are_kept_and_a_removed_term_is_not_tested(pair):
    result = fit(pair, fixed={"xi": 2.4, "sigma": 0.3, "attraction": 0})
    assert (result.model.parameters["xi"], result.model.parameters["sigma"]) == (2.4, 0.3)
    assert result.model.gains["attraction"] == 0
    assert [test.term for test in result.terms] == ["wall", "alignment"]
    only_noise = fit(pair, fixed={"xi": 2.4, "k_wall": 1, "k_p": 0, "k_v": 0})
    assert only_noise.parameters.query("lower < upper")["name"].tolist() == ["sigma"]


def test_a_family_of_ones_own_is_refused_before_any_file_is_read():
    for name in ("mine", "persistent-turn"):
        own = replace(get_family("persistent-turn"), name=name)
        with pytest.raises(fishinfer.FishinferError, match=r"no published recipe.*likelihood"):
            fishinfer.fit("missing.csv", own, method="paper")


@pytest.mark.parametrize("between", [0.0, 2.0])
def test_intervals_of_a_mean_hold_for_correlated_points_and_unlike_recordings(between):
    random = np.random.default_rng(1)
    points = lfilter([1], [1, -0.8], random.standard_normal((4, 1500, 400)), axis=1)
    points += between * random.standard_normal((4, 1, 400))
    means = points.mean(axis=(0, 1))
    influence = (points - means).reshape(60, 100, 400).sum(axis=1) / 6000
    half_widths = Spread.of(influence, np.repeat(np.arange(4), 15)).half_widths
    assert 0.91 < (np.abs(means) < half_widths).mean() < 0.98
