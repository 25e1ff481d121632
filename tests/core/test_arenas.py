import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferError
from fishinfer.core.arenas import Arena, Bowl, Circle, Periodic, Rectangle, parse_arena

TANKS = [
    Circle(25.0, centre=(3.0, -4.0)),
    Bowl(26.19, depth=14.73, centre=(-1.0, 2.0)),
    Rectangle(60.0, 30.0, centre=(5.0, 7.0), angle=0.6),
]


def inside(tank, count=200):
    points = np.random.default_rng(0).uniform(-40, 40, (8 * count, 2))
    return points[tank.wall(*points.T).distance > 0.5][:count].T


@pytest.mark.parametrize("tank", TANKS, ids=str)
def test_the_nearest_wall_is_the_nearest_point_of_the_outline(tank):
    corners = tank.outline() @ (1, 1j)
    rim = np.linspace(corners[:-1], corners[1:], 20_000 // len(corners)).ravel()
    x, y = inside(tank)
    to_rim = rim - (x + 1j * y)[:, None]
    wall = tank.wall(x, y)
    assert wall.distance == pytest.approx(np.abs(to_rim).min(axis=1), abs=0.01)
    foot = tank.wall(x + wall.distance * wall.normal_x, y + wall.distance * wall.normal_y)
    assert foot.distance == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("tank", TANKS, ids=str)
def test_the_wall_ahead_is_where_a_straight_course_meets_it(tank):
    x, y = inside(tank)
    heading = np.random.default_rng(1).uniform(-np.pi, np.pi, len(x))
    cos, sin = np.cos(heading), np.sin(heading)
    ahead = tank.ahead(x, y, cos, sin)
    met = tank.wall(x + ahead.distance * cos, y + ahead.distance * sin)
    assert (ahead.distance > 0).all() and met.distance == pytest.approx(0, abs=1e-6)
    assert ahead.side == pytest.approx(met.normal_x * sin - met.normal_y * cos, abs=1e-6)


@pytest.mark.parametrize("tank", TANKS, ids=str)
def test_a_tanks_own_axes_keep_distances_to_the_wall(tank):
    points = np.c_[inside(tank).T, np.linspace(0, 10, 200)]
    moved = tank.to_tank(points)
    assert tank.centred().wall(*moved.T).distance == pytest.approx(tank.wall(*points.T).distance)
    assert (moved[:, 2] == points[:, 2]).all()


def test_a_bowl_is_the_cap_of_a_sphere():
    bowl = Bowl(5.0, depth=2.0)
    assert bowl.radius_at(np.array([0.0, 1.0, 2.0])) == pytest.approx([4, 3, 0], abs=1e-5)
    assert bowl.wall(0.0, 3.5, 1.0).distance == pytest.approx(-0.5)


def test_the_centre_and_open_water_have_unit_normals():
    for tank in (Circle(9.0), Rectangle(4.0, 4.0), Arena()):
        wall = tank.wall(np.zeros(1), np.zeros(1))
        assert np.hypot(wall.normal_x, wall.normal_y) == pytest.approx(1)
        assert wall.distance == pytest.approx(min(tank.inradius, 1e9))


@given(*[st.integers(1, 10**6).map(lambda n: n / 1000)] * 3)
def test_the_text_of_an_arena_reads_back(a, b, c):
    for tank in (
        Arena(depth=a),
        Periodic(a),
        Circle(a, depth=b, centre=(-c, b)),
        Bowl(max(a, b), depth=min(a, b)),
        Rectangle(a, b, angle=-c, centre=(0.0, c)),
    ):
        assert parse_arena(str(tank)) == tank


def test_case_and_spaces_do_not_matter():
    assert parse_arena(" Rect: 60, 30, Depth=5") == Rectangle(60, 30, depth=5)


@pytest.mark.parametrize(
    "text",
    [
        *("", "square:4", "circle", "circle:0", "circle:nan", "circle:25,1", "circle:25cm"),
        *("rect:4", "bowl:10,20", "bowl:10", "open:3", "circle:5,angle=1", "circle:5,depth=-1"),
    ],
)
def test_a_bad_arena_is_refused_with_the_forms_that_work(text):
    with pytest.raises(FishinferError, match="Write open, circle:R"):
        parse_arena(text)
