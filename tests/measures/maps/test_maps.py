from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from fishinfer import (
    FishinferError,
    FishinferWarning,
    Recording,
    force_maps,
    load_model,
    preprocess,
)
from fishinfer.cli.app import execute
from fishinfer.core.arenas import Arena
from fishinfer.measures.maps.binning import Tally

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::fishinfer.core.errors.FishinferWarning"
)
FPS, STIFFNESS = 30, 0.8


def recording(positions, **fields):
    return Recording(positions, FPS, tuple("abcde"[: positions.shape[1]]), **fields)


def spring_pair(frames=20_000):
    """Each fish accelerates by STIFFNESS times the offset of the other, on all three axes."""
    rng = np.random.default_rng(0)
    swing = np.sqrt(2 * STIFFNESS) * np.arange(600)[:, None] / FPS
    bouts = []
    for _ in range(frames // 600):
        half = rng.uniform(1, 5, 3) * np.sin(swing + rng.uniform(0, 6.28, 3))
        drift = np.array([*rng.normal(0, 6, 2), 0]) * swing + (0, 0, 10)
        bouts += [np.stack([drift + half, drift - half], axis=1), np.full((30, 2, 3), np.nan)]
    return recording(np.concatenate(bouts), arena=Arena())


@pytest.fixture(scope="module")
def spring_maps():
    return force_maps(spring_pair(), bins=16)


@pytest.fixture(scope="module")
def school():
    """Three fish in a round tank, with noise, gaps, spikes, a swap and a dropped frame."""
    rng = np.random.default_rng(1)
    paths = lfilter([1], np.poly([0.97] * 3), rng.normal(size=(9000, 3, 2)), axis=0)[100:]
    radius = np.linalg.norm(paths, axis=-1, keepdims=True)
    positions = 25 * paths / radius * np.tanh(radius / paths.std())
    positions += rng.normal(0, 0.02, paths.shape)
    positions[rng.random(paths.shape[:2]) < 0.02] = np.nan
    positions[::500, 0] += 4
    positions[4100:, :2] = positions[4100:, 1::-1].copy()
    return recording(np.delete(positions, 2000, axis=0))


@pytest.mark.parametrize(
    ("name", "response"),
    [("ahead", "a_parallel"), ("left", "a_perpendicular"), ("depth_difference", "a_vertical")],
)
def test_a_spring_shows_as_attraction_of_the_right_strength(spring_maps, name, response):
    found = spring_maps[name]
    (x,), mean = found.centres, found.mean[response]
    assert (~found.thin).sum() >= 8
    assert np.nanmax(np.abs(mean - STIFFNESS * x)) < STIFFNESS * (x[1] - x[0]) / 2


def test_the_spatial_map_has_left_first_and_ahead_second(spring_maps):
    found = spring_maps["spatial"]
    left, ahead = np.meshgrid(*found.centres, indexing="ij")
    assert np.nanmax(np.abs(found.mean["a_perpendicular"] - STIFFNESS * left)) < 0.6
    assert np.nanmax(np.abs(found.mean["a_parallel"] - STIFFNESS * ahead)) < 0.6


def test_counts_add_up_and_thin_bins_are_masked(spring_maps):
    found = spring_maps["spatial"]
    quadrants = [spring_maps[name].count for name in spring_maps if name.startswith("quadrant")]
    np.testing.assert_array_equal(sum(quadrants), found.count)
    assert np.isnan(found.mean["a_parallel"][found.count < 20]).all()
    assert found.mean["density"].sum() * np.diff(found.edges[0])[0] ** 2 == pytest.approx(1, 0.01)
    assert "wall" not in spring_maps


def test_fish_that_turn_alike_have_the_known_angular_acceleration():
    time = np.arange(240) / FPS
    path = np.cumsum(12 * np.exp(0.2j * time**2)) / FPS
    pair = np.stack([path, 60 + path * 1j], axis=1)
    bout = recording(np.stack([pair.real, pair.imag], axis=-1), arena=Arena())
    found = force_maps([bout] * 6, bins=10)["heading"]
    np.testing.assert_allclose(np.degrees(found.centres[0][~found.thin]), [-90, 90])
    np.testing.assert_allclose(found.mean["angular_acceleration"][~found.thin], 0.4, rtol=0.01)


def test_standard_errors_allow_for_autocorrelation():
    """The mean of an AR(1) series has the standard error 1 / ((1 − ρ) √n)."""
    series = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=150_000))
    tally = Tally(1, 1)
    for part in np.split(series, 2):
        tally.add(np.arange(len(part)) // 150, np.zeros(len(part), dtype=int), [part])
    assert tally.means[0].mean[0] == pytest.approx(series.mean())
    assert tally.means[0].standard_error[0] == pytest.approx(10 / np.sqrt(len(series)), rel=0.1)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p @ np.array([[np.cos(0.7), np.sin(0.7)], [-np.sin(0.7), np.cos(0.7)]]),
        lambda p: p + np.array([1234.5, -77]),
        lambda p: p[:, [2, 0, 1]],
    ],
    ids=["rotated", "shifted", "relabelled"],
)
def test_the_frame_of_reference_changes_nothing(school, change):
    before, after = preprocess(school), preprocess(recording(change(school.positions)))
    assert before.quality.events["swaps_repaired"] == 1
    assert before.quality.counts == after.quality.counts
    assert before.quality.settings == after.quality.settings
    assert before.arena.radius == pytest.approx(after.arena.radius)
    tables = (force_maps(tracks, bins=10).to_frame() for tracks in (before, after))
    pd.testing.assert_frame_equal(*tables, atol=1e-6)


def test_a_mirror_swaps_left_and_right(school):
    before = force_maps(school, bins=10)
    after = force_maps(recording(school.positions * (1, -1)), bins=10)
    for name in ("spatial", "wall"):
        for response, sign in (("a_parallel", 1), ("a_perpendicular", -1)):
            mirrored = sign * after[name].mean[response][::-1]
            np.testing.assert_allclose(mirrored, before[name].mean[response], atol=1e-6)


def test_social_maps_keep_clear_of_the_wall_and_leave_out_stimuli(school):
    tracks = preprocess(school)
    maps = force_maps(tracks, wall_clearance=8, speed_range=(0, 1000))
    clear = (tracks.wall_distance >= 8) & (tracks.of_neighbour(tracks.wall_distance) >= 8)
    clear &= np.minimum(tracks.speed, tracks.of_neighbour(tracks.speed)) > tracks.resting_speed
    assert maps.sampling.clear == clear.sum() < maps.sampling.in_range
    assert (
        force_maps(replace(school, stimulus=("c",))).sampling.swimming < 0.7 * tracks.usable.sum()
    )


def test_one_fish_has_no_social_map(school):
    maps = force_maps(recording(school.positions[:4000, 2:]), arena="circle:25", bins=8)
    assert list(maps) == ["wall", "speed_and_turn"]
    assert list(maps.figures()) == ["maps_wall", "maps_motion"]
    with pytest.raises(FishinferError, match="Choose wall"):
        maps.plot("spatial")


def test_too_little_data_is_said(school):
    with pytest.warns(FishinferWarning, match="too few data"):
        assert force_maps(recording(school.positions[:200])).figures() == {}
    with pytest.raises(FishinferError, match="no fish swims"):
        force_maps(recording(school.positions[:5]))


@pytest.mark.parametrize(
    "options", [{"bins": 10**6}, {"extent": 0}, {"wall_clearance": -1}, {"speed_range": (5, 1)}]
)
def test_a_bad_option_is_named(school, options):
    with pytest.raises(FishinferError, match=next(iter(options)).replace("_", "-")):
        force_maps(school, **options)


def test_the_picture_has_the_fishs_left_on_the_left(spring_maps):
    figure = spring_maps.plot("spatial")
    figure.draw_without_rendering()
    axes = figure.axes[2]
    left, right = axes.transData.transform([(3, 0), (-3, 0)])
    assert left[0] < right[0]
    painted = axes.images[0].get_array()
    assert painted[:, 64:].mean() > 0 > painted[:, :64].mean()
    np.testing.assert_array_equal(painted.mask[4::8, 4::8].T, spring_maps["spatial"].thin)


def test_the_commands_write_their_table_and_figures(tmp_path, capsys):
    table = replace(spring_pair(6000), name=r"$\odd$").to_frame()
    table.to_csv(tmp_path / "pair.csv", index=False)
    for command in (["inspect"], ["maps", "--bins=6", "-o", str(tmp_path / "out")]):
        with pytest.raises(SystemExit, match="0"):
            execute([*command, str(tmp_path / "pair.csv"), "--arena=open"])
    assert "2 fish in 3D" in capsys.readouterr().out
    written = pd.read_csv(tmp_path / "out/maps.csv")
    assert len(written.query("map == 'spatial' and response == 'a_parallel'")) == 36
    for name in ("tracks.png", "quality.pdf", "maps_spatial.png", "maps_vertical.pdf"):
        assert (tmp_path / "out/figures" / name).stat().st_size > 5000


def test_a_slice_is_the_mean_over_neighbours_in_line(school):
    tracks = preprocess(school, body_length=3)
    found = force_maps(tracks, bins=2, extent=30, wall_clearance=0, speed_range=(1, 1e3))
    swimming = np.minimum(tracks.speed, tracks.of_neighbour(tracks.speed)) > 1
    ahead = (tracks.neighbour_ahead >= 0) & (tracks.neighbour_ahead <= 30)
    chosen = swimming & ahead & (np.abs(tracks.neighbour_left) < 1.5)
    chosen &= np.isfinite(tracks.angular_acceleration)
    assert found["ahead_slice"].mean["a_parallel"][1] == pytest.approx(
        tracks.a_parallel[chosen].mean()
    )
    assert found["ahead_slice"].count[1] < found["ahead"].count[1] / 2


def test_the_size_of_a_springs_pull_grows_with_distance(spring_maps):
    found = spring_maps["spatial"]
    distance = np.hypot(*np.meshgrid(*found.centres, indexing="ij"))
    ratio = (found.mean["a_size"] / distance)[~found.thin]
    assert np.median(ratio) == pytest.approx(STIFFNESS, rel=0.1)


def test_speed_and_turn_rate_are_those_of_a_circling_fish():
    angle = np.arange(3000) / FPS * np.array([[2.0], [-1.0]])
    circles = np.stack([np.cos(angle), np.sin(angle)], axis=-1) * [[[4.0]], [[14.0]]]
    found = force_maps(recording(circles.swapaxes(0, 1), arena=Arena()), bins=21)["speed_and_turn"]
    (turn, speed), (rows, columns) = found.centres, np.nonzero(found.count > 1000)
    assert np.c_[turn[rows], speed[columns]] == pytest.approx(np.array([[-1, 14], [2, 8]]), abs=0.4)


def test_a_models_equations_are_mapped_beside_the_fish(school):
    model = load_model("zebrafish").with_settings({"k_v": 0})
    maps = force_maps(school, model=model, wall_clearance=0, extent=15, bins=20)
    found = maps["spatial"]
    left, ahead = np.meshgrid(*found.centres, indexing="ij")
    d = np.hypot(left, ahead)
    static = (
        6 * (d - 1.8) * left / d * (1 - np.exp(np.minimum(d - 18, 0) / 6))
    )  # the paper's eq. 30
    error = (found.mean["model_a_perpendicular"] - static)[~found.thin]
    assert error.size > 30
    assert np.abs(error).mean() < 0.05 * np.abs(static[~found.thin]).mean()
    assert "model" in maps.sheets
    with pytest.raises(FishinferError, match="no force between two fish"):
        force_maps(school, model="three-zone-mill")


def test_a_corridor_narrower_than_the_usual_clearance_still_has_a_social_map():
    angle = np.arange(9000)[:, None] / 90 + [0, 0.2]
    points = (24 + np.sin(7 * angle + [0, 1])) * np.exp(1j * angle)
    ring = Recording(np.stack([points.real, points.imag], -1), 30, ("a", "b"))
    maps = force_maps(ring, arena="ring:19,29,0,0", body_length=3.0)
    assert not maps["spatial"].thin.all()
