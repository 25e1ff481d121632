"""Each kind of tracking error is planted in sound tracks, and must be found where it was put."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fishinfer import FishinferError, FishinferWarning, Recording, preprocess
from fishinfer.core.arenas import Arena, Circle
from fishinfer.tracks.cleaning import preprocess_all, preprocess_like
from fishinfer.tracks.quality import PointStatus

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::fishinfer.core.errors.FishinferWarning"
)


def frames_with(tracks, status, fish=0):
    return np.flatnonzero(tracks.quality.statuses[:, fish] == status).tolist()


@pytest.mark.parametrize("noise", [0, 0.02, 0.15])
@pytest.mark.parametrize(("speed", "fps"), [(3, 60), (12, 30), (80, 12)])
def test_sound_tracks_lose_nothing(swim, clean, noise, speed, fps):
    positions = swim(speed=speed, fps=fps, noise=noise)
    positions[np.random.default_rng(1).random(positions.shape[:2]) < 0.03] = np.nan
    tracks = clean(positions, fps)
    np.testing.assert_array_equal(tracks.measured, positions)
    assert not any(tracks.quality.events.values())
    assert not tracks.quality.warnings


@pytest.mark.parametrize("noise", [0.005, 0.05, 0.15])
def test_noise_is_estimated_despite_spikes(swim, clean, noise):
    positions = swim(6000, noise=noise)
    positions[::200] += 5
    assert clean(positions).tracking_noise == pytest.approx(noise, rel=0.06)


def test_noise_is_estimated_from_every_second_frame(swim, clean):
    positions = swim(6000, noise=0.1)
    positions[::2] = np.nan
    assert clean(positions).tracking_noise == pytest.approx(0.1, rel=0.06)


def test_noisy_depth_is_not_taken_for_spikes(swim, clean):
    depth = np.random.default_rng(0).normal(5, 0.2, (1800, 2, 1))
    tracks = clean(np.concatenate([swim(), depth], axis=2))
    assert tracks.quality.counts["kept"] == 3600
    assert tracks.tracking_noise == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("step", [0.4, 5.0])
def test_bounces_and_kicks_are_kept(clean, step):
    travelled = step * np.arange(900)
    bouncing = np.c_[np.abs(travelled % 77.7 - 38.85), 0.1 * travelled]
    kicking = np.c_[np.cumsum(1.8 * 0.8 ** (np.arange(900) % 15)), np.full(900, -50.0)]
    positions = np.stack([bouncing, kicking], axis=1)
    tracks = clean(positions + np.random.default_rng(0).normal(0, 0.017, positions.shape))
    assert tracks.quality.counts["kept"] == 1800
    assert not tracks.breaks[1:].any()


@given(st.integers(10, 280), st.integers(1, 3), st.floats(1, 500), st.floats(0, 6.28))
def test_a_spike_is_dropped_and_bridged(swim, clean, start, count, size, angle):
    truth = swim(300)
    positions = truth.copy()
    positions[start : start + count, 0] += size * np.array([np.cos(angle), np.sin(angle)])
    tracks = clean(positions)
    assert frames_with(tracks, PointStatus.SPIKE) == list(range(start, start + count))
    assert tracks.filled.sum() == count
    assert np.abs(tracks.position - truth)[5:-5].max() < 0.15


def test_short_gaps_are_filled_and_long_ones_never(swim, clean):
    truth = swim()
    positions = truth.copy()
    positions[100:106, 0], positions[300:307, 0] = np.nan, np.inf
    tracks = clean(positions)
    assert np.flatnonzero(tracks.filled[:, 0]).tolist() == list(range(100, 106))
    assert np.isnan(tracks.measured[100:106, 0]).all()
    assert np.abs(tracks.position[100:106] - truth[100:106]).max() < 0.15
    assert np.flatnonzero(tracks.breaks[:, 0]).tolist() == [0, *range(300, 308)]
    assert np.isnan(tracks.speed[298:309, 0]).all()
    assert not clean(positions, max_gap=0).filled.any()
    assert clean(positions, max_gap=1).filled.sum() == 13


@pytest.mark.parametrize("gap", [0, 1, 5])
def test_a_track_that_reappears_far_away_is_not_bridged(swim, clean, gap):
    positions = swim()
    positions[500:, 0] += (0, 12)
    positions[500 : 500 + gap, 0] = np.nan
    tracks = clean(positions)
    assert tracks.breaks[500 + gap, 0]
    assert not tracks.filled.any()
    assert tracks.quality.events["jumps"] == 1
    assert np.nanmax(tracks.speed) < 14


def test_swaps_are_repaired_in_a_group(swim, clean):
    truth = swim(fish=4)
    truth[899:902, 1:3] = np.nan
    positions = truth.copy()
    for frame, pair in ((400, [0, 1]), (900, [0, 2]), (1300, [2, 3])):
        positions[frame:, pair] = positions[frame:, pair[::-1]]
    with pytest.warns(FishinferWarning, match="3 repaired"):
        tracks = clean(positions)
    np.testing.assert_array_equal(tracks.measured, truth)


@pytest.mark.parametrize("options", [{"swaps": "break"}, {"stimulus": ("fish1",)}])
def test_swaps_may_be_cut_instead(swim, clean, options):
    positions = swim()
    positions[400:] = positions[400:, ::-1].copy()
    tracks = clean(positions, **options)
    np.testing.assert_array_equal(tracks.measured, positions)
    assert tracks.breaks[400].all()
    assert tracks.quality.events["swaps_suspected"] == 1


@pytest.mark.parametrize("fish", [1, 2, 6])
def test_frames_that_the_camera_dropped_break_every_track(swim, clean, fish):
    tracks = clean(np.delete(swim(fish=fish, speed=20), [300, 601, 602], axis=0))
    assert np.flatnonzero(tracks.breaks.all(axis=1)).tolist() == [0, 300, 600]
    assert tracks.quality.events["camera_skips"] == 2
    assert np.nanmax(tracks.speed) < 22


def test_one_fish_that_darts_is_not_a_camera_skip(swim, clean):
    positions = swim()
    positions[300:-1, 0] = positions[301:, 0].copy()
    assert clean(positions[:-1]).quality.events["camera_skips"] == 0


def test_lines_and_repeats_of_the_tracker_are_dropped(swim, clean):
    positions = swim()
    positions[200:231, 0] = np.linspace(positions[200, 0], positions[230, 0], 31).round(3)
    positions[600:604, 0] = positions[599, 0]
    expected = [*range(201, 230), *range(600, 604)]
    assert frames_with(clean(positions), PointStatus.INVENTED) == expected
    assert not frames_with(clean(positions, invented_time=0), PointStatus.INVENTED)


def test_whole_pixels_are_not_taken_for_invented_lines(swim, clean):
    tracks = clean(np.round(swim(6000, noise=0.01) / 0.1) * 0.1)
    assert tracks.quality.shares["kept"] > 0.995


@pytest.mark.parametrize("noise", [0.0, 0.02, 0.15])
def test_a_mostly_frozen_pair_is_said_to_be(swim, clean, noise):
    moving = swim(noise=0)
    positions = moving[np.r_[0:900, np.full(7200, 900), 900:1800]]
    positions = positions + np.random.default_rng(0).normal(0, noise, positions.shape)
    with pytest.warns(FishinferWarning, match="frozen most of the time"):
        tracks = clean(positions)
    assert tracks.quality.shares["frozen"] == pytest.approx(0.8, abs=0.01)
    assert clean(positions, frozen_speed=0).quality.counts["frozen"] == 0


def test_neither_a_slow_species_nor_a_pause_is_frozen(swim, clean):
    assert clean(swim(speed=0.6, noise=0.05)).quality.counts["frozen"] == 0
    paused = swim(noise=0)[np.r_[0:900, np.full(90, 900), 900:1800]]
    assert clean(paused).quality.counts["frozen"] == 0


def test_a_fish_that_never_moves_is_frozen_and_outlines_no_tank(swim, clean):
    tracks = clean(np.random.default_rng(0).uniform(0, 0.05, (3000, 1, 2)), arena=None)
    assert tracks.quality.shares["frozen"] == 1
    assert not tracks.arena.has_wall


def test_one_frozen_fish_of_many_is_named(swim, clean):
    positions = swim(fish=8)
    positions[:, 3] = 7.0
    with pytest.warns(FishinferWarning, match="fish3"):
        clean(positions)


def test_points_outside_and_too_fast_are_counted(swim, clean):
    positions = swim(fish=1)
    outside = np.linalg.norm(positions[:, 0], axis=1) > 42
    tracks = clean(positions, arena=Circle(40, centre=(0, 0)), wall_margin=2)
    assert frames_with(tracks, PointStatus.OUTSIDE) == np.flatnonzero(outside).tolist() != []
    limited = clean(swim(), max_speed=5).quality
    assert limited.shares["too_fast"] > 0.99
    assert not any(limited.events.values())


def test_tracks_too_broken_to_smooth_are_said_to_be(swim, clean):
    positions = swim()
    positions[::10] = np.nan
    with pytest.warns(FishinferWarning, match="can be smoothed"):
        clean(positions, max_gap=0)


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 40), st.integers(1, 3), st.integers(2, 3)),
        elements=st.floats(-50, 50, width=32) | st.sampled_from([np.nan, np.inf, 0.0]),
    ),
    st.sampled_from([None, Arena(), Circle(10.0)]),
)
def test_every_point_of_any_array_has_one_fate(clean, positions, arena):
    positions[0, 0] = 20.0
    tracks = clean(positions, arena=arena)
    counts = tracks.quality.counts
    assert counts["missing"] == np.sum(~np.isfinite(positions).all(axis=2))
    assert counts["kept"] == np.isfinite(tracks.measured[..., 0]).sum()
    assert sum(counts.values()) == len(tracks.to_frame()) == tracks.breaks.size
    assert f"{len(positions)} frames" in repr(tracks)


@pytest.mark.parametrize(
    "options",
    [{"max_gap": -1}, {"smoothing": "box"}, {"spike_size": np.nan}, {"smoothing_window": 1e9}],
)
def test_a_bad_setting_is_named(swim, clean, options):
    with pytest.raises(FishinferError, match=next(iter(options)).replace("_", "-")):
        clean(swim(100), **options)


def test_tracks_in_model_units_are_not_searched_for_tracking_errors(swim):
    positions = swim(300)
    positions[100, 0] += 0.4
    recording = Recording(positions, 30, ("a", "b"), arena=Arena(), length_unit="model units")
    np.testing.assert_array_equal(preprocess(recording).measured, positions)


def test_an_empty_recording_is_refused(clean):
    with pytest.raises(FishinferError, match="no fish has a position"):
        clean(np.full((50, 2, 2), np.nan))


def test_a_simulation_is_treated_like_the_real_recording(swim, clean):
    real = clean(swim(noise=0.15))
    simulated = Recording(swim(noise=0), 30, ("a", "b"), arena=Arena())
    assert preprocess(simulated).smoother.window < real.smoother.window
    assert preprocess_like(simulated, real).quality.settings == real.quality.settings


def test_cleaned_tracks_pass_through_unless_options_change_them(swim, clean):
    tracks = clean(swim(300))
    assert preprocess_all([tracks, tracks.recording])[0] is tracks
    assert preprocess(tracks, smoothing="savgol").smoother.kind == "savgol"
    assert preprocess(swim(300), fps=25, arena="open", max_gap=1).quality.settings.max_gap == 1
