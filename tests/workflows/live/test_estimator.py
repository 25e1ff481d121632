import numpy as np
import pytest

from fishinfer.workflows.live.estimator import MotionEstimator


def line(t):
    return np.array([1 + 6 * t, 2 - 8 * t, 3 + t])


def watching_a_line(times, slots=2):
    estimator = MotionEstimator(slots, 3.0)
    for t in times:
        estimator.see(t, {"a": line(t)}, 0.0)
    return estimator


def test_steady_swimming_is_known_exactly_at_uneven_times():
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.1, 40))
    found = watching_a_line(times).estimate(times[-1])
    assert found[0] == pytest.approx([*line(times[-1]), 6, -8, 1, 1], abs=1e-3)
    assert not found[1].any()


def test_a_lost_fish_swims_on_for_a_while_and_is_then_absent():
    estimator = watching_a_line(np.arange(31) / 30)
    assert estimator.estimate(1.4)[0, :3] == pytest.approx(line(1.4), abs=1e-3)
    assert not estimator.estimate(1.6).any()
    assert not watching_a_line([0.0]).estimate(0.0).any()


@pytest.mark.parametrize(("rate", "noise", "most"), [(30, 0, 0.2), (30, 0.05, 1.7), (90, 0.2, 2.7)])
def test_the_filter_suits_itself_to_the_noise(rate, noise, most):
    t = np.arange(20 * rate) / rate
    place = 10 * np.exp(1j * t)  # 10 cm/s
    seen = np.c_[place.real, place.imag] + np.random.default_rng(0).normal(0, noise, (len(t), 2))
    estimator, velocity = MotionEstimator(1, 3.0), []
    for time, point in zip(t, seen, strict=True):
        estimator.see(time, {"a": point}, 0.0)
        velocity.append(estimator.estimate(time)[0, 3:5] @ (1, 1j))
    assert np.sqrt(np.mean(abs(velocity - 1j * place)[rate:] ** 2)) < most
    assert estimator.spikes == 0


def test_a_spike_is_ignored_and_a_swap_is_followed():
    estimator = watching_a_line(np.arange(30) / 30)
    for frame, offset in enumerate([20, 0, 20, 20, 20], 30):
        estimator.see(frame / 30, {"a": line(frame / 30) + offset}, 0.0)
        if frame in (30, 34):
            expected = [*line(frame / 30) + 20 * (frame == 34), 6, -8, 1, 1]
            assert estimator.estimate(frame / 30)[0] == pytest.approx(expected, abs=1e-2)
    assert estimator.spikes == 3


def test_a_newcomer_takes_a_slot_only_from_a_fish_that_is_gone():
    estimator = watching_a_line([0.0, 0.1], slots=1)
    estimator.see(0.2, {"b": (9, 9), "a": line(0.2)}, 5.0)
    assert estimator.crowded == 1 and estimator.estimate(0.2)[0, :3] == pytest.approx(line(0.2))
    for t in (0.3, 0.4):
        estimator.see(t, {"b": (9, 9)}, 5.0)
    assert estimator.estimate(0.4)[0] == pytest.approx([9, 9, 5, 0, 0, 0, 1])
