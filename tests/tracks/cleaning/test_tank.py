import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferWarning
from fishinfer.core.arenas import Bowl, Circle, Rectangle
from fishinfer.tracks.tanks.finding import find_arena

TIME = np.arange(12_000)[:, None] + np.array([0, 5000])


def billiard(width, height, angle=0.0, centre=(0, 0)):
    x, y = (np.abs(TIME * rate % 2 - 1) - 0.5 for rate in (0.0071, 0.0113))
    turned = (x * width + 1j * y * height) * np.exp(1j * angle)
    return np.stack([turned.real, turned.imag], axis=-1) + centre


def rosette(radius, centre=(0, 0)):
    path = radius * (0.75 + 0.25 * np.sin(0.0537 * TIME)) * np.exp(0.02j * TIME)
    return np.stack([path.real, path.imag], axis=-1) + centre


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
