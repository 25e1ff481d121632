"""Paths whose kinematics are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import savgol_filter
from scipy.spatial import KDTree

from fishinfer import Recording, preprocess
from fishinfer.core.arenas import Arena, Circle, Periodic
from fishinfer.tracks.kinematics.nearest import nearest_neighbour, nearest_neighbours
from fishinfer.tracks.kinematics.smoothing import Smoother
from fishinfer.tracks.kinematics.sweep_line import nearest_by_sweep

FPS = 30
TIME = np.arange(300) / FPS


def follow(*paths, depths=(), arena=Arena(), **options):  # noqa: B008
    """Kinematics of paths given as complex numbers."""
    plane = np.stack(paths, axis=1)
    axes = [plane.real, plane.imag, *([np.stack(depths, axis=1)] if depths else [])]
    ids = tuple("abc"[: len(paths)])
    return preprocess(Recording(np.stack(axes, axis=-1), FPS, ids, arena=arena), **options)


def everywhere(values, expected, tolerance=1e-6):
    np.testing.assert_allclose(values[20:-20], expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("smoothing", ["gaussian", "savgol"])
@pytest.mark.parametrize("rate", [1.2, -0.7])
def test_a_circle(smoothing, rate):
    tracks = follow(10 * np.exp(1j * rate * TIME), arena=Circle(25), smoothing=smoothing)
    everywhere(tracks.turn_rate, rate)
    everywhere(tracks.speed, 10 * abs(rate), 0.003)
    everywhere(tracks.a_perpendicular, 10 * rate * abs(rate), 0.003)
    everywhere(tracks.a_parallel, 0)
    everywhere(tracks.wall_distance, 15, 0.003)
    everywhere(tracks.wall_angle, np.sign(rate) * np.pi / 2)


def test_a_slow_circle_is_measured_over_a_wider_window():
    angle = np.cumsum(0.3 + 0.25 * np.sin(4 * TIME)) / FPS
    tracks = follow(3 * np.exp(1j * angle))
    slow = tracks.speed[:, 0] < 0.3
    assert slow[30:-30].any()
    assert (3 * tracks.turn_rate[30:-30][slow[30:-30]] > 0.57).all()
    assert np.isnan(follow(0.4 * TIME + 0j).turn_rate).all()


@pytest.mark.parametrize("noise", [0.01, 0.05, 0.2])
def test_a_resting_fish_has_no_heading_and_no_turn_rate(noise):
    swum = np.cumsum(np.where((TIME < 3) | (TIME > 6.5), 10 / FPS, 0))
    jitter = np.random.default_rng(0).normal(0, noise, (300, 2)) @ (1, 1j)
    tracks = follow(10 * np.exp(0.1j * swum) + jitter)
    resting, swimming = (TIME > 3.4) & (TIME < 6.1), (TIME > 1) & (TIME < 2.4)
    assert tracks.usable[resting].all()
    assert np.isnan([tracks.heading[resting], tracks.turn_rate[resting]]).all()
    assert tracks.turn_rate[swimming].mean() == pytest.approx(1, abs=0.15)


def test_speeding_up_along_a_line():
    tracks = follow((2 * TIME + 1.5 * TIME**2) * np.exp(2j))
    everywhere(tracks.speed[:, 0] - 3 * TIME, 2)
    everywhere(tracks.a_parallel, 3)
    everywhere(tracks.a_perpendicular, 0)
    everywhere(tracks.heading, 2)


def test_a_tightening_turn():
    tracks = follow(np.cumsum(10 * np.exp(0.15j * TIME**2)) / FPS)
    everywhere(tracks.angular_acceleration, 0.3, 0.003)


def test_a_neighbour_ahead_on_the_left_and_deeper():
    north = 10j * TIME
    tracks = follow(north, north + (-3 + 4j), depths=(9 - 0.5 * TIME, 11 - 0.5 * TIME))
    everywhere(tracks.neighbour_ahead - [4, -4], 0)
    everywhere(tracks.neighbour_left - [3, -3], 0)
    everywhere(tracks.neighbour_distance, 5)
    everywhere(tracks.viewing_angle[:, 0], np.arctan2(3, 4))
    everywhere(tracks.depth_difference - [2, -2], 0)
    everywhere(tracks.pitch, np.arctan(0.05))
    assert (tracks.is_leader[20:-20] == [False, True]).all()
    assert (tracks.is_follower[20:-20] == [True, False]).all()


def test_the_leader_has_the_larger_viewing_angle():
    tracks = follow(9 * np.exp(1j * TIME), 30 + 6 * np.exp(-1.7j * TIME))
    angles = np.abs(tracks.viewing_angle)
    np.testing.assert_array_equal(tracks.is_leader, angles > angles[:, ::-1])
    everywhere(np.exp(1j * (tracks.heading_difference[:, 0] + 2.7 * TIME)), -1)


def test_a_lone_fish_in_open_water_has_no_neighbour_and_no_wall():
    tracks = follow(10 * TIME + 0j)
    assert np.isnan([tracks.neighbour_distance, tracks.viewing_angle, tracks.wall_distance]).all()
    assert not tracks.is_leader.any()


def test_neighbours_meet_through_the_faces_of_a_periodic_box():
    tracks = follow(1 + 1j * TIME, 19 + 1j * TIME, 9 + 1j * TIME, arena=Periodic(20))
    everywhere(tracks.neighbour_distance - [2, 2, 8], 0)


def test_a_slice_is_a_view_of_the_same_frames():
    tracks = follow(9 * np.exp(1j * TIME))
    part = tracks.slice(100, 160)
    assert part.quality.counts["kept"] == 60
    assert part.breaks[0].all() and not tracks.breaks[100].any()
    columns = ["frame", "time", "x", "speed", "status"]
    assert part.to_frame()[columns].equals(
        tracks.to_frame()[columns][100:160].reset_index(drop=True)
    )


@pytest.mark.parametrize("order", [0, 1, 2])
def test_smoothers_agree_with_scipy(order):
    walk = np.random.default_rng(0).normal(size=(40_000, 2)).cumsum(axis=0)
    ours = Smoother("savgol", 0.5, FPS).smooth(walk)[order]
    everywhere(ours, savgol_filter(walk, 15, 3, order, 1 / FPS, axis=0)[20:-20])
    ours = Smoother("gaussian", 0.2, FPS).smooth(walk)[order][20:-20]
    theirs = gaussian_filter1d(walk, 6 / np.sqrt(2), 0, order, truncate=8)[20:-20] * FPS**order
    assert np.std(ours - theirs) < 0.05 * np.std(theirs)


@given(st.integers(0, 30), st.integers(0, 29))
def test_nothing_is_smoothed_across_a_break_or_an_end(frames, cut):
    smoother, breaks = Smoother("savgol", 7 / FPS, FPS), np.arange(frames) == cut
    velocity = smoother.smooth(np.arange(frames) + 50.0 * np.cumsum(breaks), breaks).velocity
    whole = [k for k in range(3, frames - 3) if not k - 3 < cut <= k + 3]
    assert np.flatnonzero(~np.isnan(velocity)).tolist() == whole
    np.testing.assert_allclose(velocity[whole], FPS)


@given(st.integers(2, 40))
def test_nearest_neighbours_agree_with_a_tree(fish):
    rng = np.random.default_rng(fish)
    position = rng.normal(size=(6, fish, 2))
    position[rng.random((6, fish)) < 0.2] = np.nan
    expected = np.full((6, fish), -1)
    for frame, points in enumerate(position):
        seen = np.flatnonzero(~np.isnan(points[:, 0]))
        if len(seen) > 1:
            expected[frame, seen] = seen[KDTree(points[seen]).query(points[seen], 2)[1][:, 1]]
    np.testing.assert_array_equal(nearest_neighbour(position), expected)
    x, y = np.moveaxis(position, -1, 0).copy()
    np.testing.assert_array_equal(nearest_by_sweep(x, y), expected)


@pytest.mark.parametrize(
    ("fish", "axes", "k", "period"),
    [(1, 2, 1, None), (2, 3, 1, None), (3, 2, 4, None), (9, 3, 2, 1.0), (150, 3, 3, 1.0)],
)
def test_the_nearest_neighbours_are_those_of_a_full_sort(fish, axes, k, period):
    random = np.random.default_rng(0)
    position = random.uniform(-0.5, 0.5, (6, fish, axes))
    position[random.random((6, fish)) < 0.2] = position[0] = np.nan
    offset = np.abs(position[:, None] - position[:, :, None])
    apart = np.linalg.norm(np.minimum(offset, 1 - offset) if period else offset, axis=-1)
    apart[:, np.arange(fish), np.arange(fish)] = np.nan
    expected = np.sort(np.pad(apart, [(0, 0), (0, 0), (0, k)], constant_values=np.nan))[..., :k]
    found = nearest_neighbours(position, k, period)
    assert found.distance == pytest.approx(expected, nan_ok=True)
    assert ((found.fish < 0) == np.isnan(expected)).all()
