import warnings
from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferWarning, Recording, preprocess, read
from fishinfer.core.arenas import (
    Bowl,
    Circle,
    Ellipse,
    Rectangle,
    Ring,
    RoundedRectangle,
    parse_arena,
)
from fishinfer.tracks.tanks.finding import find_arena
from fishinfer.tracks.tanks.placing import place_arena

TIME = np.arange(12_000)[:, None] + np.array([0, 5000])


def billiard(width, height, angle=0.0, centre=(0, 0)):
    x, y = (np.abs(TIME * rate % 2 - 1) - 0.5 for rate in (0.0071, 0.0113))
    turned = (x * width + 1j * y * height) * np.exp(1j * angle)
    return np.stack([turned.real, turned.imag], axis=-1) + centre


def rosette(radius, centre=(0, 0)):
    path = radius * (0.5 + 0.5 * np.sin(0.0537 * TIME)) * np.exp(0.02j * TIME)
    return np.stack([path.real, path.imag], axis=-1) + centre


@cache
def wanderers(tank):
    """Twenty random walkers that bounce off the walls, for a minute at 30 frames/s."""
    random, (x, y, _) = np.random.default_rng(0), tank.largest_disc()
    path, heading = [np.full(20, x + 1j * y)], np.exp(2j * np.pi * random.random(20))
    for turn in np.exp(0.15j * random.normal(size=(2000, 20))):
        heading = heading * turn
        ahead = path[-1] + 0.5 * heading
        distance, *normal = tank.wall(ahead.real, ahead.imag)
        heading = np.where(distance < 0, -((normal[0] + 1j * normal[1]) ** 2) / heading, heading)
        path.append(np.where(distance < 0, path[-1], ahead))
    return np.dstack([np.real(path), np.imag(path)])[200:] + random.normal(0, 0.02, (1801, 20, 2))


def warnings_of(positions, **options):
    recording = Recording(positions, 30.0, tuple(map(str, range(positions.shape[1]))))
    with warnings.catch_warnings(action="ignore"):
        return " ".join(preprocess(recording, **options).quality.warnings)


def with_strays(positions):
    """Scattered false detections, and a reflection that the tracker held on to for 10 s."""
    rng, size = np.random.default_rng(0), np.ptp(positions[..., 0])
    stray = rng.random(positions.shape[:2]) < 0.01
    positions[stray] += rng.normal(0, size, (stray.sum(), 2))
    positions[3000:3300, 0] = positions[0, 0] + size + rng.normal(0, size / 2000, (300, 2))
    return positions


@given(st.floats(0.01, 1000), st.floats(-50, 50))
def test_a_round_tank_is_found_in_any_unit(radius, offset):
    centre = (offset * radius, -radius)
    tank = find_arena(with_strays(rosette(radius, centre)))
    assert type(tank) is Circle
    assert tank.radius == pytest.approx(radius, rel=0.01)
    assert tank.centre == pytest.approx(centre, abs=0.01 * radius)


@given(st.floats(-0.75, 0.75), st.floats(15, 60))
def test_a_rectangle_is_found_at_any_angle(angle, height):
    tank = find_arena(with_strays(billiard(60, height, angle, (100, -7))))
    assert isinstance(tank, Rectangle)
    assert tank.sizes == pytest.approx((60, height), rel=0.02)
    assert tank.angle == pytest.approx(angle, abs=0.01)
    assert tank.centre == pytest.approx((100, -7), abs=0.3)


def test_a_bowl_is_told_from_a_cylinder():
    bowl, depth = Bowl(26.19, depth=14.73), 6 + 5 * np.sin(0.0031 * TIME)
    tank = find_arena(np.dstack([rosette(bowl.radius_at(depth)), depth]))
    assert isinstance(tank, Bowl)
    assert tank.sizes == pytest.approx(bowl.sizes, rel=0.03)
    cylinder = find_arena(np.dstack([rosette(20), depth]))
    assert type(cylinder) is Circle
    assert (cylinder.radius, cylinder.depth) == pytest.approx((20, 11), rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_no_wall_is_invented_in_open_water(swim, clean, seed):
    with pytest.warns(FishinferWarning, match="do not outline a tank"):
        assert not clean(swim(9000, seed=seed), arena=None).arena.has_wall


def test_a_short_clip_outlines_no_tank():
    assert not find_arena(rosette(25)[:150]).has_wall


def test_a_given_tank_is_located(clean):
    assert clean(rosette(25)[:150], arena=Circle(25)).arena.centre == (0, 0)
    moved = clean(rosette(25, (40, 9)), arena=Circle(26)).arena
    assert (moved.radius, *moved.centre) == pytest.approx((26, 40, 9), abs=0.1)
    turned = clean(billiard(30, 60, 0.3, (40, 9)), arena=Rectangle(60, 30))
    assert np.nanmin(turned.wall_distance) > -0.3
    assert turned.quality.counts["outside"] == 0


def test_a_centre_that_is_a_guess_is_said_to_be(clean):
    with pytest.warns(FishinferWarning, match="centre is a guess"):
        clean(rosette(25, (90, 9))[:60], arena=Circle(25))


RING = Ring(15.0, 30.0, centre=(40.0, 9.0))
SHAPED = [
    RING,
    Ellipse(60.0, 52.0, centre=(-70.0, 3.0), angle=0.5),
    RoundedRectangle(60.0, 40.0, 12.0, centre=(5.0, 80.0), angle=-0.3),
    Rectangle(60.0, 40.0, centre=(5.0, 80.0), angle=-0.3),
]


@pytest.mark.parametrize("tank", SHAPED, ids=str)
def test_a_shape_is_found_and_a_given_one_is_located(tank):
    found = find_arena(1000 * wanderers(tank)).scaled(0.001)
    assert type(found) is type(tank) and found.sizes == pytest.approx(tank.sizes, abs=0.5)
    unplaced = parse_arena(f"{tank.kind}:{','.join(map(str, tank.sizes))}")
    located, _, doubts = place_arena(unplaced, wanderers(tank), 3.0, check=True)
    assert not doubts
    for arena in (found, located):
        assert arena.wall(*tank.outlines()[0].T).distance == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(
    "text",
    [
        "polygon:0,0,60,0,60,30,30,30,30,60,0,60/11,11,19,11,19,19,11,19",
        "polygon:30,0,15,26,-15,26,-30,0,-15,-26,15,-26",
        "polygon:0,0,28,0,28,25,32,25,32,0,60,0,60,40,0,40",
    ],
)
def test_any_other_outline_is_traced_and_the_user_is_told(text):
    tank = parse_arena(text)
    traced, _, doubts = place_arena(None, wanderers(tank), 3.0, check=True)
    assert len(doubts) == 1 and "region that the fish visit was traced" in doubts[0]
    for own, true in zip(traced.outlines(), tank.outlines(), strict=True):
        assert shapely.hausdorff_distance(*map(shapely.LineString, (own, true))) < 2
    assert np.mean(traced.contains(*wanderers(tank).T, margin=0.5)) > 0.999


def test_lines_that_a_tracker_drew_across_an_island_do_not_fill_it():
    positions = wanderers(RING).copy()
    for fish in range(10):
        positions[600:700, fish] = np.linspace(positions[600, fish], positions[699, fish + 10], 100)
    assert find_arena(positions).sizes == pytest.approx(RING.sizes, abs=0.5)


def test_an_island_in_a_given_tank_is_reported():
    assert "No fish entered an island" in warnings_of(wanderers(RING), arena="circle:30")
    assert "island" not in warnings_of(wanderers(RING), arena="ring:15,30")


def test_fish_that_never_reach_the_wall_are_reported():
    swum = wanderers(Circle(25.0))
    assert "never reach the wall: they stay 10 cm" in warnings_of(swum, arena="circle:35,0,0")
    assert "wall" not in warnings_of(swum, arena="circle:26,0,0") + warnings_of(swum)


@pytest.mark.parametrize("name", ["fish_two", "fish_three"])
def test_a_real_ring_is_found_from_its_size_alone(shared, name):
    tank = find_arena(read(shared / f"data/ring/{name}.txt", fps=15, tank_size=58).positions)
    assert isinstance(tank, Ring) and tank.sizes == pytest.approx((19, 29), abs=1)


@pytest.mark.parametrize("name", ["Pair_D_3", "Pair_D_5", "Pair_L_4"])
def test_real_fish_that_keep_to_the_wall_make_no_island(shared, name):
    positions = read(shared / f"data/light-dark/{name}.csv", fps=30, scale=0.029766).positions
    tank = find_arena(positions)
    assert type(tank) is Circle and tank.radius == pytest.approx(30, abs=0.5)
    slanted = find_arena(positions * (1, 0.8))
    assert isinstance(slanted, Ellipse) and slanted.sizes == pytest.approx((60, 48), abs=1)


def test_real_fish_that_cut_corners_do_not_round_them(shared):
    positions = read(shared / "samples/robofish/guppy_pair.hdf5").positions
    assert type(find_arena(positions)) is Rectangle
