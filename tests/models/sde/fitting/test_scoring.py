import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fishinfer.models.curves import Modulation
from fishinfer.models.sde.fitting.scoring import _bounded_step


@given(st.integers(0, 10_000))
def test_a_bounded_step_meets_the_conditions_for_an_optimum(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(8, 6)) * 10 ** random.uniform(-1, 1, 6)
    curvature, slope = root.T @ root, 5 * random.normal(size=6)
    lowest, highest = -random.random(6), random.random(6)
    step = _bounded_step(curvature, slope, lowest, highest)
    left = slope - curvature @ step
    at_lowest, at_highest = np.isclose(step, lowest), np.isclose(step, highest)
    assert ((step >= lowest - 1e-9) & (step <= highest + 1e-9)).all()
    assert (left[~at_highest] < 1e-6).all()
    assert (left[~at_lowest] > -1e-6).all()


@given(st.integers(0, 10_000))
def test_a_modulation_has_its_constant_as_its_mean_over_the_data(seed):
    random = np.random.default_rng(seed)
    angles, coefficients = random.vonmises(1.5, 2, 50), random.normal(size=7)
    curve = Modulation(coefficients, np.cos(np.outer(np.arange(7), angles)).mean(axis=1))
    assert np.isclose(curve(angles).mean(), coefficients[0])
    assert np.allclose(curve.plain()(angles), curve(angles))
