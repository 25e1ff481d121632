import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.meta_analysis import combine_effects

from fishinfer.measures.responses.answers import Evidence, Value, decide
from fishinfer.measures.responses.pooling import combine
from fishinfer.measures.responses.regression import Controls, Regression


def test_the_regression_is_that_of_statsmodels_with_clustered_errors():
    random, block = np.random.default_rng(0), np.arange(4000) // 50
    controls = np.vstack([np.ones(4000), random.normal(size=(3, 4000))])
    causes = random.normal(size=(2, 80))[:, block] + controls[1]
    outcome = causes[0] + controls[2] + random.normal(size=80)[block] + random.normal(size=4000)
    ours = Regression(Controls(controls, block, 80), causes, outcome).estimate(np.eye(2))
    design = np.vstack([causes, controls]).T
    theirs = sm.OLS(outcome, design).fit(cov_type="cluster", cov_kwds={"groups": block})
    assert ours.value == pytest.approx(theirs.params[:2], abs=1e-4)
    assert ours.standard_error == pytest.approx(theirs.bse[:2], rel=0.005)


def test_recordings_combine_as_in_a_meta_analysis():
    values, errors = np.array([3.0, 9.0, 14.0, 6.0]), np.array([1.0, 2.0, 3.0, 0.5])
    theirs = combine_effects(values, errors**2, method_re="dl")
    ours = combine(np.append(values, np.nan), np.append(errors, 1.0))
    assert ours.value == pytest.approx(theirs.mean_effect_re)
    assert ours.standard_error**2 == pytest.approx(max(theirs.var_hksj_re, theirs.var_eff_w_re))


def recording(size, error, strangers=0.0):
    values = (Value(each, error, 100) for each in (size, strangers, size - strangers))
    return Evidence(next(values), 1.5, 5.0, True, *values)


@given(st.lists(st.tuples(st.floats(-30, 30), st.floats(0.1, 10)), min_size=1, max_size=6))
def test_an_answer_never_says_more_than_its_interval(recordings):
    found = decide("alignment", [recording(*each) for each in recordings])
    assert found.lower < found.size < found.upper
    assert found.answer != "yes" or (found.lower > 0 and found.p_value < 0.05)
    assert found.answer != "no" or found.upper < found.negligible


def test_what_strangers_show_too_is_not_a_yes():
    assert decide("alignment", [recording(12, 1)]).answer == "yes"
    assert decide("alignment", [recording(12, 1, strangers=11)]).answer == "undecided"


def test_lack_of_data_is_not_a_no():
    assert [decide("alignment", [recording(0, error)]).answer for error in (1, 4)] == [
        "no",
        "undecided",
    ]
