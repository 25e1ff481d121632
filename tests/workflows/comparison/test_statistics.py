from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from fishinfer import FishinferError
from fishinfer.workflows.comparison.design import Design, settled
from fishinfer.workflows.comparison.effects import Effects
from fishinfer.workflows.comparison.measuring import UNITS
from fishinfer.workflows.comparison.power import Change, Precision, changes_of
from fishinfer.workflows.comparison.statistics import GroupModel

RANDOM = st.integers(0, 10_000).map(np.random.default_rng)


def two(first, second, subject=None, **covariates):
    design = Design.of_sizes(("a", "b"), [first, second])
    subject = design.subject if subject is None else np.array(subject)
    return replace(design, subject=subject, covariates=pd.DataFrame(covariates))


def assert_same(effect, test):
    assert effect.p_value == pytest.approx(test.pvalue)
    assert np.ravel(effect.interval) == pytest.approx(tuple(test.confidence_interval()))


@given(RANDOM)
def test_independent_recordings_get_welchs_test(random):
    values = random.normal(size=9) * ([1] * 4 + [3] * 5)
    expected = stats.ttest_ind(values[4:], values[:4], equal_var=False)
    assert_same(GroupModel(two(4, 5), values).difference(0, 1), expected)


@given(RANDOM)
def test_the_same_fish_twice_get_the_paired_test(random):
    order = random.permutation(6)
    subject = np.r_[np.arange(6), order]
    values = random.normal(0, 5, 6)[subject] + random.normal(size=12)
    expected = stats.ttest_rel(values[6:], values[order])
    assert_same(GroupModel(two(6, 6, subject), values).difference(0, 1), expected)


@given(RANDOM)
def test_repeated_trials_of_a_subject_count_once(random):
    values = random.normal(size=(8, 1)) + random.normal(size=(8, 3))
    found = GroupModel(two(12, 12, np.arange(24) // 3), values.ravel()).difference(0, 1)
    expected = stats.ttest_ind(values[4:].mean(axis=1), values[:4].mean(axis=1))
    assert found.value / found.standard_error == pytest.approx(expected.statistic)
    assert 3 <= found.freedom <= 6


@given(RANDOM)
def test_covariates_are_adjusted_for_as_statsmodels_does(random):
    design = two(7, 7, warmth=random.normal(26, 1, 14), tank=list("xyxyxyz" + "zzxyxyz"))
    table = design.covariates.assign(group=design.group, y=random.normal(size=14))
    expected = smf.ols("y ~ group + warmth + tank", table).fit(cov_type="HC2")
    model = GroupModel(design, table["y"].to_numpy())
    for name, effect in {"group": model.difference(0, 1), "warmth": model.covariate(0)}.items():
        found = np.r_[effect.value, effect.standard_error]
        assert found == pytest.approx([expected.params[name], expected.bse[name]])


def test_values_that_agree_by_luck_are_no_surer_than_each_is():
    values = np.array([1.0, 1.001, 2.0, 2.001])
    assert GroupModel(two(2, 2), values).difference(0, 1).p_value < 1e-4
    with_errors = GroupModel(two(2, 2), values, np.ones(4)).difference(0, 1)
    assert with_errors.standard_error == pytest.approx(1)


def test_a_group_with_one_value_is_not_compared():
    model = GroupModel(Design.of_sizes(tuple("abc"), [2, 2, 2]), np.array([1, 2, 3, 5, 4, np.nan]))
    assert model.difference(0, 1).value == pytest.approx(2.5)
    assert np.isnan(model.difference(0, 2).p_value)


def test_like_curves_are_seldom_called_different():
    curves = np.random.default_rng(0).normal(size=(800, 7, 20)).cumsum(axis=2)
    p_values = np.array([GroupModel(two(3, 4), each).difference(0, 1).p_value for each in curves])
    assert 0.005 < np.mean(p_values < 0.05) < 0.065


def test_p_values_allow_for_every_question_and_pair_that_was_tested():
    design = Design.of_sizes(tuple("abc"), [4, 4, 4])
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 7)), columns=list(UNITS))
    values = values.assign(wall=np.nan, speed=values["speed"] + 30 * (design.group == 2))
    table = Effects(design, values, values * np.nan).differences
    found = table.loc[table["different"], ["question", "first_group", "second_group"]]
    assert found.to_numpy().tolist() == [["speed", "a", "c"], ["speed", "b", "c"]]
    assert table["p_value"].min() == pytest.approx(18 * table["unadjusted_p_value"].min())


@pytest.mark.parametrize(
    ("covariate", "used", "confounded", "subjects", "note"),
    [
        (list("xyxyxyxy"), True, False, 8, ""),
        (list("xxxxxxxx"), False, False, 8, ""),
        (list("xxxxyyyy"), False, True, 8, "confounded with day"),
        ([20.0] * 4 + [28.0] * 4, False, True, 8, "confounded with day"),
        (list("wwxxyyzz"), False, False, 4, "count as a single replicate"),
        (list("abcdefga"), False, False, 8, "too few recordings to adjust"),
        ([1.0, 2, 3, 4, 9, 10, 11, 12], True, False, 8, "times as wide"),
    ],
)
def test_each_covariate_is_used_or_explained(covariate, used, confounded, subjects, note):
    design, names, notes = settled(two(4, 4, day=covariate))
    assert ("day" in design.covariates, names == ["day"]) == (used, confounded)
    assert len(set(design.subject)) == subjects
    assert note in "".join(notes) and bool(note) == bool(notes)


def test_covariates_that_only_together_stand_in_for_the_groups_are_found():
    before = np.array([1.0, 3, 2, 5, 4, 1, 3, 2])
    design, names, _ = settled(two(4, 4, before=before, after=before + np.repeat([0, 1], 4)))
    assert (list(design.covariates), names) == (["before"], ["after"])


@pytest.mark.parametrize("change", [0.3, 1.0, 2.0])
def test_the_trials_needed_are_those_of_the_noncentral_t(change):
    precision = Precision((2 / 10) ** 0.5, 18, 10, level=0.01)
    exact = TTestIndPower().solve_power(change, alpha=0.01, power=0.8)
    assert precision.trials(change) == pytest.approx(np.ceil(exact), abs=1)
    fewest, most = precision.trials_interval(change)
    assert fewest < precision.trials(change) < most
    assert precision.trials(1e-6) == np.inf


def test_changes_are_read_or_refused():
    assert changes_of({"Speed matching": "10 %"}) == [Change("speed_matching", 0.1, True)]
    assert [each.question for each in changes_of("30%")] == list(UNITS)
    for text, cause in {"3": "Write 30%", "speed=0": "Write 30%", "sped=2": "mean speed"}.items():
        with pytest.raises(FishinferError, match=cause):
            changes_of(text)
