from dataclasses import replace

import numpy as np
import pytest

from fishinfer import FishinferError, FishinferWarning, Recording, load_model, simulate
from fishinfer.core.arenas import Circle

PRESETS = ["rummy-nose", "zebrafish", "flagtail"]


def velocity(recording):
    """(frames − 1, fish), as complex numbers."""
    return np.diff(recording.positions[..., :2] @ (1, 1j), axis=0) * recording.fps


def turn_rate(recording):
    v = velocity(recording)
    return np.angle(v[1:] / v[:-1]) * recording.fps


def gap(recording):
    return np.linalg.norm(np.subtract(*recording.positions.swapaxes(0, 1)), axis=1)


def alone(preset, duration, **settings):
    """Two fish that ignore each other, in open water."""
    model = load_model(preset).without_interactions()
    return simulate(model, fish=2, duration=duration, arena="open", fps=60, settings=settings)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_seed_alone_decides_the_tracks(preset):
    first, second = simulate(preset, duration=20, runs=2, seed=4)
    assert (
        simulate(preset, duration=10, seed=4).positions == first.positions[: first.frames // 2]
    ).all()
    for other in (second, simulate(preset, duration=20, seed=5)):
        assert np.abs(other.positions - first.positions).mean() > 1


def test_what_is_not_given_is_the_models():
    school = simulate("flagtail")
    assert school.positions.shape == (120 * 12, 5, 2) and school.arena == Circle(200).centred()


def test_speed_turn_has_the_variances_of_its_ou_processes():
    fish = alone("zebrafish", 2000, theta_u=2, beta_c=0, alpha_c=4)
    speed, turning = abs(velocity(fish)), turn_rate(fish)
    assert speed.mean() == pytest.approx(11.42, rel=0.01)
    assert speed.std() == pytest.approx(2.59 / np.sqrt(2 * 2), rel=0.03)
    assert turning.std() == pytest.approx(4 / np.sqrt(2 * 3.58), rel=0.03)
    memory = np.mean(turning[15:] * turning[:-15]) / turning.var()
    assert memory == pytest.approx(np.exp(-3.58 / 4), abs=0.03)


def test_speed_turn_turns_less_when_fast():
    turning = turn_rate(alone("zebrafish", 1000, sigma_u=0, theta_u=2))
    assert turning.std() == pytest.approx(11.81 * np.exp(-0.11 * 11.42) / np.sqrt(7.16), rel=0.03)


def test_persistent_turn_keeps_its_speed_and_has_the_variance_of_its_ou_process():
    fish = alone("flagtail", 1000, speed=10)
    assert abs(velocity(fish)) == pytest.approx(10, rel=0.01)
    assert turn_rate(fish).std() == pytest.approx(0.289 * np.sqrt(10 * 2.4 / 2), rel=0.03)


def test_separable_depth_is_a_damped_spring_under_coloured_noise():
    model = load_model("rummy-nose").without_interactions()
    friction, spring, sigma, tau = 2.0, 3.0, 1.5, 0.25
    linear = {"vertical_water": [0, friction, 0, 0], "comfort_depth": [-6 * spring, spring, 0, 0]}
    linear = {k: replace(model.functions[k], coefficients=np.array(c)) for k, c in linear.items()}
    model = replace(model, functions={**model.functions, **linear})
    z = simulate(model, duration=3000, settings={"sigma_z": sigma}).positions[..., 2]
    variance = sigma**2 * tau * (1 + friction * tau) / (friction * spring)
    variance /= 1 + friction * tau + spring * tau**2
    assert (z.mean(), z.var()) == pytest.approx((6, variance), rel=0.05)


@pytest.mark.parametrize(
    ("preset", "arena", "fish", "dimensions"),
    [
        ("rummy-nose", None, 2, 3),
        ("rummy-nose", "bowl:8,3", 2, 3),
        ("rummy-nose", "rect:30,12,depth=5", 30, 3),
        ("rummy-nose", "circle:25", 1, 2),
        ("zebrafish", "circle:10", 2, 2),
        ("zebrafish", "rect:60,20", 12, 2),
        ("flagtail", "circle:40", 5, 2),
    ],
)
def test_fish_stay_in_the_water_and_keep_moving_even_if_blind_to_walls(
    preset, arena, fish, dimensions
):
    for gain in (1, 0):
        blind = dict.fromkeys(
            {"wall", "rotation", "comfort_depth"} & {*load_model(preset).gains}, gain
        )
        run = simulate(preset, fish=fish, duration=120, arena=arena, settings=blind)
        assert run.positions.shape[1:] == (fish, dimensions)
        assert run.arena.wall(*run.positions.T).distance.min() >= 0
        if dimensions == 3:
            assert 0 <= run.positions[..., 2].min() < run.positions[..., 2].max() <= run.arena.depth
        last_half = run.positions[run.frames // 2 :]
        assert np.ptp(last_half, axis=0).max(axis=1).min() > 1


def test_a_gain_scales_its_term_as_its_parameter_does():
    by_gain = simulate("flagtail", duration=5, settings={"alignment": 2}).positions
    by_parameter = simulate("flagtail", duration=5, settings={"k_v": 0.054}).positions
    assert by_gain == pytest.approx(by_parameter, abs=1e-3)
    assert np.abs(by_gain - simulate("flagtail", duration=5).positions).max() > 1


def test_each_fish_can_have_its_own_parameter():
    assert np.median(abs(velocity(alone("flagtail", 20, speed="10,30"))), axis=0) == pytest.approx(
        [10, 30], rel=0.01
    )


def test_a_ramp_runs_from_the_first_frame_to_the_last():
    speed = abs(velocity(alone("flagtail", 50, speed="10..30")))[:, 0]
    assert speed == pytest.approx(np.linspace(10, 30, len(speed)), rel=0.01)


def test_tracking_noise_is_added_to_the_same_tracks():
    clean, noisy = (simulate("zebrafish", duration=100, tracking_noise=s) for s in (0, 0.1))
    assert (noisy.positions - clean.positions).std() == pytest.approx(0.1, rel=0.03)


@pytest.fixture
def robot():
    """A real fish that does not matter, and a robot that circles a tank off the origin."""
    turn = np.exp(0.5j * np.arange(9000) / 30)[:, None] * (-30, 20) + (100 + 50j)
    positions = np.dstack([turn.real, turn.imag])
    tank = Circle(45.0, centre=(100.0, 50.0))
    return Recording(positions, 30.0, ("fish", "robot"), arena=tank, stimulus=("robot",))


def test_a_model_fish_follows_a_recorded_partner_that_stays_as_it_was(robot):
    robot.positions[3000:3090, 1] = np.nan
    pair = simulate("zebrafish", partner=robot)
    assert (pair.ids, pair.stimulus, pair.frames) == (("1", "robot"), ("robot",), 9000)
    assert pair.positions[:, 1] == pytest.approx(robot.positions[:, 1] - (100, 50), nan_ok=True)
    assert np.isfinite(pair.positions[:, 0]).all()
    null = simulate(load_model("zebrafish").without_interactions(), partner=robot)
    assert np.nanmedian(gap(pair)) < 8 and np.nanmedian(gap(null)) > 20


def test_a_partner_that_does_not_fit_is_refused(robot):
    deep = replace(robot, positions=np.pad(robot.positions, [(0, 0), (0, 0), (0, 1)]))
    for request, cause in [
        ({"partner": robot, "duration": 301}, "The partner lasts 300 s"),
        ({"partner": deep}, "cannot swim with a 3D recorded partner"),
        ({"partner": [robot, replace(robot, name="other")]}, "Give exactly one"),
    ]:
        with pytest.raises(FishinferError, match=cause):
            simulate("zebrafish", **request)


def test_losing_the_tank_to_a_short_partner_is_reported(robot):
    with pytest.warns(FishinferWarning) as caught:
        simulate("zebrafish", partner=replace(robot, positions=robot.positions[:60], arena=None))
    assert any("swim in open water" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"fish": 0}, "fish is 0"),
        ({"fish": 2.5}, "whole number"),
        ({"fish": 201}, "over the limit of 200"),
        ({"duration": float("nan")}, "duration is nan"),
        ({"duration": "long"}, "duration is long"),
        ({"duration": 1e299, "fps": 1e299}, "over the limit"),
        ({"duration": 1e9, "fps": 1e-6}, "steps, over the limit"),
        ({"settings": {"speed": "10..1e9"}}, "steps, over the limit"),
        ({"settings": {"speed": "10,20"}}, "2 values for 5 fish"),
        ({"settings": {"k_p": 1e308}}, "became infinite"),
        ({"runs": 0}, "runs is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"tracking_noise": -1}, "tracking noise is -1"),
        ({"arena": "periodic:50"}, "periodic box"),
    ],
)
def test_an_impossible_request_is_refused(request_, cause):
    with pytest.raises(FishinferError, match=cause):
        simulate("flagtail", **request_)
