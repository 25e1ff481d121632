import json

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw

from fishinfer import FishinferError
from fishinfer.core.arenas import Circle, Polygon, parse_arena
from fishinfer.tracks.io.given_tank import arena_around, load_arena
from fishinfer.tracks.io.log import Log

WALL = [(10, 10), (70, 10), (70, 40.5), (40, 40.5), (40, 60), (10, 60)]
PILLAR = [(20, 20), (26, 20), (26, 26), (20, 26)]
TANK = Polygon.of([np.array(WALL), np.array(PILLAR)])


def rows(points, form="{},{}\n", factor=1):
    return "".join(form.format(x * factor, y * factor) for x, y in points)


def saved(folder, text, name="Tank, 1.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return f"polygon:{folder / name}"


def mismatch(first, second):
    """The share of the water that only one of two tanks holds."""
    a, b = (shapely.Polygon(t.outlines()[0], t.outlines()[1:]) for t in (first, second))
    return a.symmetric_difference(b).area / a.area


def swum(tank):
    points = np.random.default_rng(0).uniform(-100, 100, (30_000, 2))
    return points[tank.contains(*points.T)][:, None]


def mask(folder, water=255, dry=0, name="mask.png"):
    image = Image.new("L", (800, 700), dry)
    for curve, colour in ((WALL, water), (PILLAR, dry), ([(75, 5), (75.2, 5), (75, 5.2)], water)):
        ImageDraw.Draw(image).polygon([(10 * x, 10 * y) for x, y in curve], fill=colour)
    image.save(folder / name)
    return f"polygon:{folder / name}"


@pytest.mark.parametrize(
    "text",
    [
        f"x,y\n{rows(WALL)}\n{rows(PILLAR)}",
        f"{rows(PILLAR)}\n\n{rows(WALL[::-1])}".replace(",", " "),
        f"My tank\n\nX;Y\n{rows(WALL)},\n{rows(PILLAR)}".replace(",", ";").replace(".", ","),
        f"x,y\n{rows(WALL)}nan,nan\n{rows(PILLAR)}".replace("\n", "\r\n\r\n"),
        rows([*WALL, WALL[0], *PILLAR, PILLAR[0]]),
        "part,x (mm),y (mm)\n" + rows(WALL, "wall,{},{}\n", 10) + rows(PILLAR, "post,{},{}\n", 10),
        json.dumps([WALL, PILLAR]),
        shapely.to_geojson(shapely.Polygon(WALL, [PILLAR])),
        shapely.Polygon(WALL, [PILLAR]).wkt,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_vertices_are_read_however_they_were_saved(tmp_path, text, encoding):
    assert mismatch(load_arena(saved(tmp_path, text, encoding=encoding)), TANK) < 1e-9


@pytest.mark.parametrize("after", range(1, 6))
def test_a_stray_empty_row_makes_no_obstacle(tmp_path, after):
    tank = load_arena(saved(tmp_path, f"x,y\n{rows(WALL[:after])}\n{rows(WALL[after:])}"))
    assert tank == Polygon.of([np.array(WALL)])


def test_an_obstacle_may_stand_against_the_wall(tmp_path):
    divider = [(30, 5), (31, 5), (31, 30), (30, 30)]
    tank = load_arena(saved(tmp_path, json.dumps([WALL, divider])) + ",depth=8")
    assert len(tank.outlines()) == 1 and tank.depth == 8
    assert tank.contains(np.array([29, 30.5, 32]), np.full(3, 20)).tolist() == [True, False, True]


@pytest.mark.parametrize("options", [{}, {"water": 0, "dry": 255}, {"water": 1}, {"name": "m.jpg"}])
def test_a_mask_gives_its_outline_with_y_up(tmp_path, options):
    tank = load_arena(mask(tmp_path, **options) + ",scale=0.1")
    assert mismatch(tank, TANK.mirrored()) < 0.01 and len(tank.outlines()) == 2
    assert parse_arena(str(tank)) == tank


def test_an_outline_is_put_in_the_unit_and_the_axes_of_the_tracks(tmp_path):
    filmed = TANK.mirrored()
    for text, told in (
        (mask(tmp_path), "unit of the tracks' file, with y down"),
        (saved(tmp_path, json.dumps((10 * np.array(WALL)).tolist()), "a"), "unit of the tracks"),
        (saved(tmp_path, rows(WALL), "b"), "taken with y down"),
        (saved(tmp_path, rows((x - 10, 60 - y) for x, y in WALL), "c"), "taken centred on"),
    ):
        tank = arena_around(text, swum(filmed), 0.1, True, log := Log("tracks"))
        assert mismatch(tank, filmed) < 0.03 and told in log.notes[0]
    tank = arena_around(saved(tmp_path, rows(WALL)), swum(TANK), 0.1, False, log := Log("tracks"))
    assert mismatch(tank, TANK) < 0.02 and not log.notes


def test_an_outline_of_another_tank_is_refused(tmp_path):
    with pytest.raises(FishinferError, match="does not fit the tracks"):
        arena_around(saved(tmp_path, rows(WALL)), swum(Circle(40.0)), 0.1, True, Log("tracks"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n0,0\n10,10\n10,0\n0,10\n", r"1.csv: the polygon crosses itself at \(5, 5\)"),
        (rows(np.random.default_rng(0).random((1001, 2))), "1,001 vertices, over the limit"),
        (rows(np.random.default_rng(0).random((9000, 2))), "9,000 vertices, over the limit"),
        ("1,2\n" * 300_000, "limit of 1,000 vertices"),
        ("x,y\n0,0\n10,\n10,10\n0,10\n", "row 3 lacks x or y"),
        ("x,y\n0,0\n1,1\n", "three vertices"),
        ("1,0,0\n1,5,0\n1,0,5\n", "no columns x and y"),
        ("[[1, 2, 3]]", "holds no polygon"),
        (json.dumps([PILLAR, [(0, 0), (1, 0), (0, 1)]]), "several tanks"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_tank_is_refused(tmp_path, text, cause):
    with pytest.raises(FishinferError, match=cause):
        load_arena(saved(tmp_path, text))


def test_an_image_that_is_no_mask_is_refused(tmp_path):
    Image.linear_gradient("L").save(tmp_path / "photo.png")
    for text, cause in (
        (f"polygon:{tmp_path}/photo.png,scale=1", "no mask of two colours"),
        (saved(tmp_path, "text", "broken.png"), "damaged"),
        (mask(tmp_path), "in pixels. Write polygon:"),
        (mask(tmp_path) + ",scale=0", "positive scale"),
        ("polygon:nothing.csv", "no such file"),
    ):
        with pytest.raises(FishinferError, match=cause):
            load_arena(text)
