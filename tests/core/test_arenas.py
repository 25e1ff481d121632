import time

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferError
from fishinfer.core.arenas import (
    SHAPES,
    Arena,
    Bowl,
    Circle,
    Ellipse,
    Periodic,
    Polygon,
    Rectangle,
    Ring,
    RoundedRectangle,
    parse_arena,
)

L_SHAPE = "polygon:-30,-30,30,-30,30,0,0,0,0,30,-30,30/-18,-18,-12,-18,-12,-12,-18,-12"
DIVIDED = "polygon:-30,-15,-0.1,-15,-0.1,8,0.1,8,0.1,-15,30,-15,30,15,-30,15"


def star(points, seed):
    turn = np.linspace(0, 2 * np.pi, points, endpoint=False)
    radii = np.random.default_rng(seed).uniform(12, 35, points)
    return Polygon.of([radii[:, None] * np.c_[np.cos(turn), np.sin(turn)] + (3, -2)])


TANKS = [
    Circle(25.0, centre=(3.0, -4.0)),
    Bowl(26.19, depth=14.73, centre=(-1.0, 2.0)),
    Rectangle(60.0, 30.0, centre=(5.0, 7.0), angle=0.6),
    Ring(19.0, 29.0, centre=(2.0, -5.0)),
    Ellipse(60.0, 50.0, centre=(5.0, 7.0), angle=0.6),
    Ellipse(20.0, 70.0, centre=(-5.0, 1.0), angle=-0.2),
    RoundedRectangle(60.0, 30.0, 8.0, centre=(5.0, 7.0), angle=-1.0),
    parse_arena(L_SHAPE),
    parse_arena(DIVIDED),
    star(40, seed=0),
    Polygon.of(Ring(10.0, 30.0).outlines()),
]
each_tank = pytest.mark.parametrize("tank", TANKS, ids=lambda tank: tank.describe())


def region(tank):
    outer, *islands = tank.outlines()
    return shapely.Polygon(outer, islands)


def inside(tank, count=300):
    points = np.random.default_rng(0).uniform(-40, 40, (12 * count, 2))
    return points[tank.wall(*points.T).distance > 0.5][:count].T


def test_every_walled_shape_is_tested():
    assert {type(tank) for tank in TANKS} == {shape for shape in SHAPES.values() if shape.has_wall}


@each_tank
def test_the_nearest_wall_is_the_nearest_point_of_the_outlines(tank):
    x, y = np.random.default_rng(0).uniform(-60, 60, (2, 20_000))
    wall, water = tank.wall(x, y), shapely.contains_xy(region(tank), x, y)
    distance = shapely.distance(region(tank).boundary, shapely.points(x, y))
    assert wall.distance[water] == pytest.approx(distance[water], abs=0.02)
    assert (tank.contains(x, y) == water)[distance > 0.02].all()
    assert np.hypot(wall.normal_x, wall.normal_y) == pytest.approx(1)
    foot = shapely.points(x + wall.distance * wall.normal_x, y + wall.distance * wall.normal_y)
    assert shapely.distance(region(tank).boundary, foot[water]).max() < 0.02


@each_tank
def test_the_wall_ahead_is_where_a_straight_course_first_meets_one(tank):
    x, y = inside(tank)
    heading = np.random.default_rng(1).uniform(-np.pi, np.pi, len(x))
    cos, sin = np.cos(heading), np.sin(heading)
    ahead = tank.ahead(x, y, cos, sin)
    met = tank.wall(x + ahead.distance * cos, y + ahead.distance * sin)
    assert (ahead.distance > 0).all() and met.distance == pytest.approx(0, abs=1e-6)
    assert ahead.side == pytest.approx(met.normal_x * sin - met.normal_y * cos, abs=1e-4)
    before = ahead.distance * np.linspace(0, 0.999, 400)[:, None]
    assert tank.contains(x + before * cos, y + before * sin).all()


@each_tank
def test_a_tanks_own_axes_its_mirror_image_and_its_scale_keep_distances(tank):
    points = np.c_[inside(tank).T, np.linspace(0, 10, 300)]
    distance, moved = tank.wall(*points.T).distance, tank.to_tank(points)
    assert tank.centred().wall(*moved.T).distance == pytest.approx(distance, abs=1e-6)
    assert (moved[:, 2] == points[:, 2]).all()
    assert tank.mirrored().wall(*(points * (1, -1, 1)).T).distance == pytest.approx(distance, 1e-3)
    assert tank.scaled(3).wall(*(3 * points).T).distance == pytest.approx(3 * distance, 1e-4)


@each_tank
def test_no_place_is_roomier_than_the_largest_disc(tank):
    x, y, radius = tank.largest_disc()
    assert tank.wall(x, y).distance == pytest.approx(radius)
    assert tank.wall(*np.mgrid[-40:40:0.25, -40:40:0.25]).distance.max() < radius + 0.01


@each_tank
def test_a_tank_resembles_itself_elsewhere_but_no_larger_or_other_one(tank):
    assert tank.resembles(tank.centred().scaled(1.01)) and not tank.resembles(tank.scaled(1.2))
    assert [other for other in TANKS if tank.resembles(other)] == [tank]


@each_tank
def test_a_missing_point_is_nowhere(tank):
    missing = np.array([np.nan])
    assert np.isnan(tank.wall(missing, missing).distance) and not tank.contains(missing, missing)


@each_tank
def test_compiled_code_finds_the_same_walls_and_their_true_derivatives(tank):
    from fishinfer.models.backend import jax

    def walls(tank, x, y):
        return (*tank.wall(x, y), *tank.ahead(x, y, 0.6 + 0 * x, 0.8 + 0 * x))

    def with_slopes(fields, x, y):
        return jax.jvp(lambda x: walls(type(tank)(**fields), x, y), (x,), (1 + 0 * x,))

    x, y = inside(tank, 50)
    with jax.enable_x64():
        values, slopes = map(np.array, jax.jit(with_slopes)(vars(tank), x, y))
    assert values == pytest.approx(np.array(walls(tank, x, y)), abs=1e-9)
    differences = np.subtract(walls(tank, x + 1e-6, y), walls(tank, x - 1e-6, y)) / 2e-6
    assert slopes == pytest.approx(differences, abs=1e-5)


def test_a_bowl_is_the_cap_of_a_sphere():
    bowl = Bowl(5.0, depth=2.0)
    assert bowl.radius_at(np.array([0.0, 1.0, 2.0])) == pytest.approx([4, 3, 0], abs=1e-5)
    assert bowl.wall(0.0, 3.5, 1.0).distance == pytest.approx(-0.5)
    assert np.hypot(*(bowl.section() + np.array([0, 3])).T) == pytest.approx(5)
    assert bowl.contains(0.0, 0.0, np.array([-0.6, -0.4, 2.4, 2.6]), 0.5).tolist() == [0, 1, 1, 0]


def test_the_centre_and_open_water_have_unit_normals():
    for tank in (Circle(9.0), Rectangle(4.0, 4.0), Ellipse(4.0, 4.0), Ellipse(6.0, 4.0), Arena()):
        wall = tank.wall(np.zeros(1), np.zeros(1))
        assert np.hypot(wall.normal_x, wall.normal_y) == pytest.approx(1)
        assert wall.distance == pytest.approx(min(tank.inradius, 1e9))


def test_the_length_of_a_tank_is_its_diameter_or_its_longer_side():
    assert [tank.length for tank in TANKS[2:9]] == pytest.approx([60, 58, 60, 70, 60, 60, 60])


@given(*[st.integers(1, 10**6).map(lambda n: n / 1000)] * 3)
def test_the_text_of_an_arena_reads_back(a, b, c):
    for tank in (
        Arena(depth=a),
        Periodic(a),
        Circle(a, depth=b, centre=(-c, b)),
        Bowl(max(a, b), depth=min(a, b)),
        Rectangle(a, b, angle=-c, centre=(0.0, c)),
        Ring(a, 1001.0, centre=(b, c)),
        Ellipse(a, b, angle=c),
        RoundedRectangle(2000.0, 2001.0, a, depth=c),
    ):
        assert parse_arena(str(tank)) == tank


@pytest.mark.parametrize("tank", [star(30, 1), parse_arena(f"{L_SHAPE},depth=4").centred()])
def test_the_text_of_a_polygon_holds_its_vertices(tank):
    again = parse_arena(str(tank))
    assert again == tank and again.depth == tank.depth and again != tank.scaled(1.001)
    assert region(again).equals_exact(region(tank), 1e-6)


def test_case_and_spaces_do_not_matter():
    assert parse_arena(" Rect: 60, 30, Depth=5") == Rectangle(60, 30, depth=5)


@pytest.mark.parametrize(
    "text",
    [
        *("", "square:4", "circle", "circle:0", "circle:nan", "circle:25,1", "circle:25cm"),
        *("rect:4", "bowl:10,20", "bowl:10", "open:3", "circle:5,angle=1", "circle:5,depth=-1"),
        *("ring:29,19", "ring:0,5", "rounded:10,4,3", "polygon:", "polygon:0,0,1,0,1"),
    ],
)
def test_a_bad_arena_is_refused_with_the_forms_that_work(text):
    with pytest.raises(FishinferError, match="Write open, circle:R"):
        parse_arena(text)


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ("0,0,10,10,10,0,0,10", r"crosses itself at \(5, 5\)"),
        ("0,0,10,0,20,0", "crosses itself"),
        ("0,0,10,0,0,0", "three vertices"),
        ("0,0,10,0,nan,5", "three vertices"),
        ("0,0,10,0,0,10/20,20,30,20,20,30", "lies outside the water"),
        ("0,0,10,0,0,10/1,1,30,1,1,2", "crosses another wall"),
    ],
)
def test_a_polygon_that_is_no_tank_is_refused(vertices, cause):
    with pytest.raises(FishinferError, match=cause):
        parse_arena(f"polygon:{vertices}")


def test_a_polygon_past_the_limit_is_refused_at_once():
    start = time.process_time()
    with pytest.raises(FishinferError, match="1,000,000 vertices, over the limit of 1,000"):
        Polygon.of([np.random.default_rng(0).random((10**6, 2))])
    assert time.process_time() - start < 1
