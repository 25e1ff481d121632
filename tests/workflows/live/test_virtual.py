import numpy as np
import pytest

from fishinfer import FishinferError, Recording, VirtualFish, load_model, simulate
from fishinfer.models.backend import jax


def swim(fish, path, rate, start=0):
    """Poses as (frames, 6), beside real fish at (frames, fish, 2 or 3)."""
    return np.array([fish.step((start + k) / rate, points) for k, points in enumerate(path)])


def ring(radius, speed, rate, seconds, depth=None):
    place = radius * np.exp(1j * speed / radius * np.arange(rate * seconds) / rate)[:, None]
    return np.dstack([place.real, place.imag, *([] if depth is None else [depth + 0 * place.real])])


@pytest.mark.parametrize(
    ("preset", "path", "quiet"),
    [
        ("rummy-nose", (10, 4, 30, 90, 6.0), {"sigma_along": 0, "sigma_across": 0, "sigma_z": 0}),
        ("zebrafish", (20, 11, 30, 90), {"sigma_u": 0, "alpha_c": 0, "delta_u": 99, "delta_w": 99}),
    ],
)
def test_without_noise_it_settles_on_the_path_that_simulate_gives(preset, path, quiet):
    model, path = load_model(preset).with_settings(quiet), ring(*path)
    partner = Recording(path, 30.0, ("real",), arena=model.arena.centred())
    # A fish may settle ahead of its partner or behind it, depending on its start.
    runs = [simulate(model, partner=partner, seed=seed) for seed in range(4)]
    live = swim(VirtualFish(model), path, 30)[-300:-60, 1 : 1 + model.dimensions]
    assert min(np.abs(live - run.positions[-300:-60, 0]).max() for run in runs) < 0.1
    assert np.linalg.norm(live - path[-300:-60, 0], axis=1).max() < 6


@pytest.mark.parametrize("rate", [2, 90])
def test_its_randomness_does_not_depend_on_the_frame_rate(rate):
    fish = VirtualFish("zebrafish", settings={"theta_u": 10, "sigma_u": 6})
    speed = swim(fish, [[]] * 6000, rate)[:, 5]
    assert (speed.mean(), speed.std()) == pytest.approx((11.42, 6 / np.sqrt(20)), rel=0.07)


def test_heading_and_speed_describe_its_motion_and_the_seed_decides_it():
    poses, again, other = (
        swim(VirtualFish("zebrafish", seed=s), [[]] * 200, 90) for s in (1, 1, 2)
    )
    moved = 90 * np.diff(poses[:, 1] + 1j * poses[:, 2])
    assert np.median(abs(moved - (poses[:, 5] * np.exp(1j * poses[:, 4]))[1:])) < 0.3
    assert (poses == again).all() and not np.allclose(poses, other)


def test_changes_take_hold_and_nothing_compiles_once_it_is_made(caplog):
    fish, crowded = VirtualFish("rummy-nose"), VirtualFish("flagtail")
    with jax.log_compiles():
        slow = swim(fish, [[]] * 1500, 5)[:, 5].mean()
        fish.set(condition="c2", attraction=2)
        fast = swim(fish, [[]] * 1500, 5, start=1500)[:, 5].mean()
        crowded.set({"speed": 25})
        for count in (1, 9, 20):
            path = ring(50, 25, 30, 1) + 5 * np.arange(count)[:, None]
            assert swim(crowded, path, 30, start=30 * count)[-1, 5] == 25
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text
    assert fast > 1.7 * slow and fish.model.gains["attraction"] == 2
    assert crowded.counts["crowded"] == 4 * 30


def test_in_c3_it_ignores_the_real_fish():
    near, nobody = (
        swim(VirtualFish("rummy-nose", settings={"condition": "C3"}), path, 30)
        for path in (ring(10, 5, 30, 5, 4.0), [[]] * 150)
    )
    assert near == pytest.approx(nobody)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"k_v": 1, "kp": 1}, "no setting 'kp'"),
        ({"k_v": float("nan")}, "k_v is nan"),
        ({"speed": "10..20"}, "one speed at a time"),
        ({"speed": 1e9}, "too short to run live"),
        ({"k_wall": 1e308}, "infinite"),
        ({"neighbourhood": "all"}, "Set it at the start"),
    ],
)
def test_a_refused_change_leaves_no_trace(settings, cause):
    fish, untouched = VirtualFish("flagtail"), VirtualFish("flagtail")
    with pytest.raises(FishinferError, match=cause):
        fish.set(settings)
    assert (swim(fish, [[]] * 5, 30) == swim(untouched, [[]] * 5, 30)).all()


def test_a_step_that_overflows_is_undone():
    fish = VirtualFish("flagtail", settings={"k_p": 1e200})
    poses = swim(fish, ring(50, 25, 30, 1), 30)
    assert fish.counts["unstable"] and (np.hypot(poses[:, 1], poses[:, 2]) < 200).all()
    fish.set(k_p=0.0041)
    assert np.ptp(swim(fish, [[]] * 30, 30, start=30)[:, 1:3], axis=0).max() > 5


def test_an_earlier_time_changes_nothing_until_it_is_paused():
    fish = VirtualFish("flagtail")
    fish.step(5.0)
    pose = fish.step(1e9)
    assert fish.step(4.0) == pose
    fish.pause()
    assert fish.step(4.0) == pose._replace(t=4.0) and fish.step(4.1).x != pose.x


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: VirtualFish("three-zone-mill"), "cannot play one fish"),
        (lambda: VirtualFish("flagtail", arena="periodic:9"), "periodic box"),
        (lambda: VirtualFish("flagtail", max_fish=101), "from 1 to 100"),
        (lambda: VirtualFish("flagtail").step(float("nan")), "finite number"),
        (lambda: VirtualFish("flagtail").step(0, (1.0, 2.0)), "for each one"),
    ],
)
def test_misuse_is_refused(act, cause):
    with pytest.raises(FishinferError, match=cause):
        act()


def test_in_a_ring_it_stays_in_the_corridor_and_goes_round():
    poses = swim(VirtualFish("zebrafish", arena="ring:19,29"), ring(24, 11, 30, 60), 30)
    place = poses[:, 1] + 1j * poses[:, 2]
    assert abs(place).min() >= 19 and abs(place).max() <= 29
    assert np.ptp(np.unwrap(np.angle(place))) > np.pi
