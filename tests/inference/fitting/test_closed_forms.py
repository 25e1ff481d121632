from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishinfer
from fishinfer.inference.fitting.closed_forms import closed_form, with_closed_forms
from fishinfer.models.fit import Fit, TermTest

X = np.arange(0, 25, 0.5)


def table(value, x=X):
    density = (x + x[1] / 2) * np.exp(-8 * x / x[-1])
    bands = {"lower": value - 0.05, "upper": value + 0.05}
    return pd.DataFrame({"x": x, "value": value, **bands, "density": density})


def fit_of(name, rows, p_value=0.0):
    return Fit(
        model=fishinfer.load_model("rummy-nose"),
        method="likelihood",
        converged=True,
        parameters=pd.DataFrame(),
        functions=rows.assign(function=name),
        seconds=1.0,
        terms=(TermTest(name, p_value, 1.0),),
    )


@pytest.mark.parametrize(
    ("name", "value", "coefficients", "text"),
    [
        (
            "wall",
            3 * np.exp(-X / 8 - (X / 6.5) ** 2) - 0.1,
            (3, 8, 6.5, 0.1),
            "wall(r) = 3 · exp(−r/8 − (r/6.5)²) − 0.1",
        ),
        (
            "alignment",
            -(X + 1) / 1.5 * (1 + (X / 12) ** 2) ** -1.5,
            (-1.5, 12, -1, 1.5),
            "alignment(d) = −(d + 1)/1.5 · [1 + (d/12)²]^(−1.5)",
        ),
        (
            "attraction",
            (X - 2) / 1.3 * (1 + (X / 7) ** 2) ** -1.15,
            (1.3, 7, 2, 1.15),
            "attraction(d) = (d − 2)/1.3 · [1 + (d/7)²]^(−1.15)",
        ),
        (
            "vertical_attraction",
            1.3 / (1 + (X / 8) ** 4),
            (1.3, 8, 4),
            "vertical_attraction(d) = 1.3 / [1 + (d/8)^4]",
        ),
    ],
)
def test_each_form_is_recovered_from_its_own_table(name, value, coefficients, text):
    found = closed_form(name, table(value))
    assert found.coefficients == pytest.approx(coefficients, rel=1e-3)
    assert str(found) == text
    assert found.misfit < 1e-3


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("wall", 3 * np.exp(-((X / 6) ** 2)) - 0.2, "wall(r) = 3 · exp(−(r/6)²) − 0.2"),
        ("rotation", 2 * np.exp(-X / 4) + 0.5, "rotation(r) = 2 · exp(−r/4) + 0.5"),
        ("attraction", 0.4 * X - 1, "attraction(d) = 0.4 · d − 1"),
        (
            "alignment",
            (0.5 * X + 1) * np.exp(-((X / 9) ** 2)),
            "alignment(d) = (0.5 · d + 1) · exp(−(d/9)²)",
        ),
    ],
)
def test_a_form_whose_constants_would_run_off_gives_way_to_its_limit(name, value, text):
    fit = with_closed_forms(fit_of(name, table(value)))
    assert fit.equations[1] == text
    assert fit.tables["closed_forms"]["C2"].isna().all()


def test_the_short_range_repulsion_and_its_floor_are_recovered():
    repulsion = np.where(X < 2.2, ((2.2 / np.maximum(X, 1e-6)) ** 2 - 1) * 2.2 / 1.3, 0)
    value = np.maximum((X - 1) / 1.3 * (1 + (X / 7) ** 2) ** -1.15 - repulsion, -5)
    found = closed_form("attraction", table(value))
    assert found.coefficients == pytest.approx((1.3, 7, 1, 1.15, 2.2, -5), rel=0.01)
    assert "for d < 2.2, and at least −5" in str(found)


@settings(max_examples=10)
@given(st.floats(0.05, 20), st.floats(0.01, 100), st.floats(3, 15), st.floats(0.5, 3))
def test_the_social_form_is_found_at_any_scale(stretch, size, c2, c4):
    value = size * (X - 2) * (1 + (X / c2) ** 2) ** -c4
    assert closed_form("attraction", table(value, stretch * X)).misfit < 0.01


def test_a_poor_form_and_an_undetected_term_are_called_so():
    wavy = with_closed_forms(fit_of("wall", table(np.sin(X))))
    assert "POOR" in wavy.equations[-1]
    assert wavy.tables["closed_forms"]["misfit"].item() > 0.5
    smooth = table(np.exp(-X / 4))
    assert "POOR" not in with_closed_forms(fit_of("wall", smooth)).equations[-1]
    assert "not detected" in with_closed_forms(fit_of("wall", smooth, 0.4)).equations[-1]


def test_places_that_fish_never_visited_do_not_count():
    rows = table(np.where(X < 15, np.exp(-X / 4), 50.0))
    rows.loc[X >= 15, "density"] = 0
    assert closed_form("wall", rows).misfit < 1e-3
    rows.loc[X >= 2, "density"] = 0
    assert "no closed form" in with_closed_forms(fit_of("wall", rows)).equations[0]


def test_other_families_get_no_equations():
    other = replace(fit_of("wall", table(X)), model=fishinfer.load_model("zebrafish"))
    assert with_closed_forms(other).equations == ()
