"""Observables on paths whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fishinfer
from fishinfer.core.arenas import Arena, Circle
from fishinfer.measures.observables import u_turns
from fishinfer.measures.observables.kinds import Survival, hellinger
from fishinfer.measures.observables.registry import OBSERVABLES
from fishinfer.measures.observables.segment import Segment

FPS = 30
TIME = np.arange(60 * FPS) / FPS


def motion_of(*paths, arena=None, depth=None, stimulus=()):
    """Paths are complex numbers, one for each frame."""
    flat = np.stack(paths, axis=1)
    positions = np.stack([flat.real, flat.imag, *([] if depth is None else [depth])], axis=2)
    ids = tuple("abcd"[: len(paths)])
    recording = fishinfer.Recording(positions, FPS, ids, arena=arena or Arena(), stimulus=stimulus)
    return Segment(fishinfer.preprocess(recording))


def path_of(heading, speed=10.0):
    return np.cumsum(speed * np.exp(1j * heading)) / FPS


def measure(name, motion):
    observable = OBSERVABLES[name]
    grid = observable.grid([motion])
    tally = observable.tally(motion, grid)
    return observable.x(grid), observable.curve(tally, grid), observable.summary(tally, grid)


@pytest.mark.parametrize("sense", [1, -1])
def test_two_fish_lapping_a_round_tank(sense):
    radius, rate, gap = 20.0, 0.5, 0.4
    paths = [radius * np.exp(sense * 1j * (rate * TIME - behind)) for behind in (0, gap)]
    motion = motion_of(*paths, arena=Circle(25.0, centre=(0, 0)))
    means = {
        "speed": radius * rate,
        "wall_distance": 5.0,
        "wall_angle": np.pi / 2,
        "turn_rate": rate,
        "acceleration_across": radius * rate**2,
        "pair_distance": 2 * radius * np.sin(gap / 2),
        "heading_difference": gap,
        "follower_viewing_angle": gap / 2,
        "leader_viewing_angle": np.pi - gap / 2,
        "polarisation": np.cos(gap / 2),
    }
    assert {name: measure(name, motion)[2] for name in means} == pytest.approx(means, rel=0.01)
    lag, squared, _ = measure("displacement", motion)
    assert squared == pytest.approx((2 * radius * np.sin(rate * lag / 2)) ** 2, rel=0.01)
    for name in ("heading_autocorrelation", "velocity_autocorrelation"):
        lag, correlation, _ = measure(name, motion)
        assert correlation == pytest.approx(np.cos(rate * lag), abs=1e-3)


def test_the_follower_turns_after_the_leader():
    path = path_of(0.8 * np.sin(1.3 * TIME) + 0.4 * np.sin(2.9 * TIME))
    assert measure("leader_follower_lag", motion_of(path[14:], path[:-14]))[2] == 14 / FPS


def test_speed_that_follows_distance_peaks_at_a_positive_lag():
    def swell(time):
        return np.sin(0.9 * time) + np.sin(1.7 * time)

    path = path_of(0 * TIME, 10 + 3 * swell(TIME - 0.6))
    motion = motion_of(path, path + 1j * (8 + swell(TIME)), stimulus=("b",))
    assert measure("speed_distance_correlation", motion)[2] == pytest.approx(0.6)


def test_rising_is_positive_pitch_and_depth_offsets_are_unsigned():
    path = path_of(0 * TIME)
    motion = motion_of(path, path + 5j, depth=np.c_[100 - TIME, 102 - TIME])
    assert measure("pitch", motion)[2] == pytest.approx(np.arctan(0.1))
    assert measure("vertical_offset", motion)[2] == pytest.approx(2)


def turning_back(times, angle=np.pi, over=0.3):
    return path_of(sum(angle * np.clip((TIME - t) / over + 0.5, 0, 1) for t in times))


def test_u_turns_and_the_partners_lag():
    first, second = turning_back([10, 22, 45]), turning_back([11, 23, 46]) + 30j
    motion = motion_of(first, second, stimulus=("a",))
    assert u_turns.find(motion, 0) / FPS == pytest.approx([10, 22, 45], abs=0.05)
    ended, cut_short = u_turns.intervals(motion)
    assert ended == pytest.approx([12, 23], abs=0.05)
    assert cut_short == pytest.approx([14], abs=0.05)
    assert u_turns.partner_lags(motion)[0] == pytest.approx([1, 1, 1], abs=0.05)


@pytest.mark.parametrize(("angle", "over"), [(np.pi / 2, 0.3), (np.pi, 2.0)])
def test_small_or_slow_turns_are_not_u_turns(angle, over):
    assert len(u_turns.find(motion_of(turning_back([10, 30], angle, over)), 0)) == 0


def test_gaps_do_not_shorten_waits():
    random = np.random.default_rng(1)
    wait, gap = random.exponential(5.0, 40_000), random.exponential(4.0, 40_000)
    observable = Survival("", "", "", "", (), lambda _: (wait[wait < gap], gap[gap <= wait]))
    grid = np.linspace(0, 8, 11)
    survival = observable.curve(observable.tally(None, grid), grid)
    assert survival == pytest.approx(np.exp(-grid / 5), abs=0.02)


def test_a_short_gap_is_followed_across_and_a_long_one_is_not():
    path = path_of(0 * TIME)
    path[300:320] = path[900:1000] = np.nan
    path[1000:] += 500j  # another fish took over the label
    motion = motion_of(path)
    lag, squared, _ = measure("displacement", motion)
    assert squared == pytest.approx((10 * lag) ** 2, rel=1e-6)
    assert motion.identity[200] == motion.identity[400]


def test_the_turning_map_has_the_neighbours_side():
    path = 30 * np.exp(0.3j * TIME)
    inside = path * (0.9 - 0.05 * np.sin(TIME))
    x, values, _ = measure("turning_map", motion_of(path, inside, stimulus=("b",)))
    left, _ = np.nonzero(np.isfinite(values.reshape(len(x), -1)))
    assert x[left].min() > 0
    assert values[np.isfinite(values)] == pytest.approx(30 * 0.3**2, rel=0.01)


def test_what_lies_past_the_bins_still_counts():
    slow, fast = (motion_of(path_of(0 * TIME, speed + np.sin(TIME))) for speed in (5, 20))
    speed = OBSERVABLES["speed"]
    grid = speed.grid([slow])
    assert speed.distance(speed.tally(slow, grid), speed.tally(fast, grid), grid) > 0.95


@given(st.floats(0, 4))
def test_hellinger_of_two_normals(shift):
    x = np.linspace(-10, 14, 2001)
    found = hellinger(stats.norm.pdf(x), 7 * stats.norm.pdf(x, shift))
    assert found == pytest.approx(np.sqrt(1 - np.exp(-(shift**2) / 8)), abs=1e-6)


@given(st.floats(-3, 3), st.booleans())
def test_axes_mirrors_and_labels_change_nothing(turn, mirror):
    paths = [(15 + 3 * np.sin(k * TIME)) * np.exp(1j * (0.5 * TIME + k / 3)) for k in (1, 2, 3)]
    moved = [(p.conj() if mirror else p) * np.exp(1j * turn) + 7 for p in paths[::-1]]
    before = motion_of(*paths, arena=Circle(25.0, centre=(0, 0)))
    after = motion_of(*moved, arena=Circle(25.0, centre=(7, 0)))
    for name, observable in OBSERVABLES.items():
        if "depth" not in observable.needs and name not in ("speeding_map", "turning_map"):
            grid = observable.grid([before])
            tallies = observable.tally(before, grid), observable.tally(after, grid)
            assert not observable.distance(*tallies, grid) > 0.01, name
