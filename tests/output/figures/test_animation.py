from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from fishinfer import FishinferError, FishinferWarning, Recording, animate
from fishinfer.cli import main
from fishinfer.core.arenas import Arena, Bowl, Circle
from fishinfer.output.figures import style


def crossing(*velocity):
    """One fish that swims from the origin, for 2 s."""
    positions = np.arange(21)[:, None, None] / 10 * np.array(velocity, float)
    tank = Circle(25.0) if len(velocity) == 2 else Bowl(26.0, depth=15.0)
    return Recording(positions, 10.0, ("a",), arena=tank.centred(), body_length=3.0)


def blue(path):
    """For each picture, the pixels of the first fish as (right, down)."""
    with Image.open(path) as film:
        pictures = [np.asarray(each.convert("RGB")) / 255 for each in ImageSequence.Iterator(film)]
    close = (np.abs(picture - to_rgb(style.BLUE)).max(axis=2) < 0.1 for picture in pictures)
    return [np.argwhere(flags)[:, ::-1] for flags in close]


def test_a_fish_is_drawn_to_scale_along_its_path_with_y_up(tmp_path):
    first, *between, last = blue(animate(crossing(6, 8), tmp_path / "a.gif", speed=5))
    moved = last.mean(axis=0) - first.mean(axis=0)
    assert len(between) == 9 and moved[1] / moved[0] == pytest.approx(-8 / 6, rel=0.03)
    along = last @ moved / np.linalg.norm(moved)
    assert np.ptp(along) / np.linalg.norm(moved) == pytest.approx(3 / 20, rel=0.2)


def test_a_diving_fish_sinks_in_the_slanted_and_the_side_view_only(tmp_path):
    first, *_, last = blue(animate(crossing(0, 0, 5), tmp_path / "a.gif", speed=25))
    views = (
        lambda p: p[:, 0] < 550,
        lambda p: (p[:, 0] > 550) & (p[:, 1] > 320),
        lambda p: (p[:, 0] > 550) & (p[:, 1] < 320),
    )
    slant, side, above = (last[v(last), 1].mean() - first[v(first), 1].mean() for v in views)
    assert slant > 30 and side > 20 and abs(above) < 1


def test_a_gap_stays_a_gap_and_a_stimulus_is_not_coloured(tmp_path):
    fish = crossing(6, 8)
    fish.positions[7:14] = np.nan
    both = np.concatenate([-crossing(6, 8).positions, fish.positions], axis=1)
    pair = replace(fish, positions=both, ids=("robot", "a"), stimulus=("robot",))
    seen = [len(pixels) > 0 for pixels in blue(animate(pair, tmp_path / "a.gif", speed=10))]
    assert seen == [True, True, False, False, True, True]


def test_a_school_that_travels_is_followed(tmp_path):
    positions = crossing(100, 0).positions + np.array([[0, 0], [5, 5], [-5, 3]])
    school = Recording(positions, 10.0, ("a", "b", "c"), arena=Arena())
    first, *_, last = blue(animate(school, tmp_path / "a.gif", speed=25, trail=0))
    assert last.mean(axis=0) == pytest.approx(first.mean(axis=0), abs=1)


def test_the_first_of_several_recordings_is_taken_with_a_warning(tmp_path):
    both = [crossing(1, 0), replace(crossing(0, 1), name="second")]
    with pytest.warns(FishinferWarning, match="--recording"):
        animate(both, tmp_path / "a.gif", duration=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": 5}, "it lasts 2.1 s"),
        ({"duration": 2, "speed": 0.01}, "over the limit of 60 s"),
        ({"speed": 0}, "speed is 0"),
        ({"duration": -1}, "duration is -1"),
        ({"recording": "other"}, "no recording 'other'"),
    ],
)
def test_a_refusal_keeps_the_earlier_film(options, cause, tmp_path):
    (tmp_path / "a.gif").write_text("earlier")
    with pytest.raises(FishinferError, match=cause):
        animate(crossing(6, 8), tmp_path / "a.gif", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_command_plays_in_real_time(tmp_path):
    crossing(6, 8).to_frame().to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(
            ["animate", str(tmp_path / "a.csv"), "--duration", "0.4", "-o", str(tmp_path / "a.gif")]
        )
    with Image.open(tmp_path / "a.gif") as film:
        assert sum(picture.info["duration"] for picture in ImageSequence.Iterator(film)) == 400
