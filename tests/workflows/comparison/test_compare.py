import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fishinfer
from fishinfer import FishinferError
from fishinfer.cli import main
from fishinfer.workflows.comparison.sets import welch_p_value


def test_it_finds_the_family_the_neighbours_and_the_missing_term(filmed, tmp_path):
    settings = {"neighbourhood": "nearest:1", "alignment": 0, "k_p": 0.02}
    group = filmed("flagtail", minutes=12, fps=12, fish=4, settings=settings)
    result = fishinfer.compare(group, models=["speed-turn", "persistent-turn"], quick=True)
    assert (result.family, result.neighbourhood) == ("persistent-turn", "nearest:1")
    assert result.terms == {"attraction": True, "alignment": False}
    assert result.answers["Do they align?"].startswith("Not detected")
    assert result.answers["Whom do they follow?"].startswith("Their nearest neighbour")
    result.save(tmp_path)
    assert "Their nearest neighbour" in (tmp_path / "comparison.html").read_text("utf-8")


@pytest.fixture(scope="module")
def sets(filmed):
    def four(first_seed, **settings):
        seeds = range(first_seed, first_seed + 4)
        return [
            filmed("flagtail", minutes=4, fps=12, fish=2, seed=seed, settings=settings)
            for seed in seeds
        ]

    return four(0), four(4), four(8, k_v=0.06)


def test_two_sets_from_one_model_are_not_called_different(sets):
    assert fishinfer.compare(sets[0], sets[1], models="persistent-turn").different == []


def test_the_command_finds_what_a_treatment_changed(sets, tmp_path, capsys):
    for name, recordings in (("control", sets[0]), ("treated", sets[2])):
        pd.concat(each.to_frame() for each in recordings).to_csv(tmp_path / f"{name}.csv")
    files = [str(tmp_path / "control.csv"), "--against", str(tmp_path / "treated.csv")]
    flags = ["--model", "persistent-turn", "--arena", "circle:200,0,0", "--body-length", "17"]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", *files, *flags, "-o", str(tmp_path / "out")])
    assert "Yes, in k_v." in capsys.readouterr().out
    row = pd.read_csv(tmp_path / "out/comparison.csv").set_index("name").loc["k_v"]
    assert (row["first"], row["second"]) == pytest.approx((0.027, 0.06), rel=0.2)


def test_sets_without_replicates_or_with_repeats_are_refused(sets):
    with pytest.raises(FishinferError, match="at least 2 in each"):
        fishinfer.compare(sets[0], sets[1][0])
    with pytest.raises(FishinferError, match="the same recording"):
        fishinfer.compare(sets[0], sets[0][:2])


@given(st.integers(0, 10_000))
def test_one_number_gets_welchs_test(seed):
    values = np.random.default_rng(seed).normal(size=(9, 1)) * np.c_[[1] * 4 + [3] * 5]
    expected = stats.ttest_ind(values[:4, 0], values[4:, 0], equal_var=False).pvalue
    assert welch_p_value(values, np.arange(9) >= 4) == pytest.approx(expected)


def test_like_curves_are_seldom_called_different():
    curves = np.random.default_rng(0).normal(size=(2000, 7, 20)).cumsum(axis=2)
    p_values = np.array([welch_p_value(each, np.arange(7) >= 3) for each in curves])
    assert 0.005 < np.mean(p_values < 0.05) < 0.065
