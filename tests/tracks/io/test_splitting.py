"""No row of a table is dropped, merged or counted twice in silence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fishinfer import FishinferError, convert, read
from fishinfer.core.arenas import parse_arena


@pytest.mark.parametrize("own_ids", [False, True])
@pytest.mark.parametrize("column", ["arena", "Video", "tank", "WELL", "chamber_id", "Session"])
def test_a_column_of_places_splits_the_table(column, own_ids, shoal, tidy, told):
    table = tidy(shoal, **{column: list("AABB") * 300})
    (first, second), warned = told(table if own_ids else table.assign(id=[1, 2] * 600))
    assert_array_equal(first.positions, shoal[:, :2])
    assert_array_equal(second.positions, shoal[:, 2:])
    assert "Split into 2 recordings" in warned and second.name.endswith("B")


def test_several_columns_split_together_in_any_format(shoal, tidy, told):
    table = tidy(shoal, frame=np.repeat(np.arange(300), 4), well=[1, 1, 2, 2] * 300)
    table = pd.concat([table.assign(video=name) for name in ("mon", "tue")])
    found, _ = told(table.rename(columns={"id": "particle"}), scale=1)
    assert [own.name for own in found] == ["mon_well1", "mon_well2", "tue_well1", "tue_well2"]
    assert_array_equal(found[3].positions, shoal[:, 2:] * (1, -1))
    assert [own.fish for own in read(table, columns="recording=video")] == [4, 4]
    assert read(table[table.video == "mon"], columns="recording=none").fish == 4


def test_an_empty_well_and_a_point_without_a_body_part_are_named(shoal, tidy, told):
    table = tidy(shoal, well=list("AABC") * 300)
    table.loc[table.well == "B", ["x", "y"]] = np.nan
    found, warned = told(table)
    assert [own.fish for own in found] == [2, 1] and "no position: recording_wellB" in warned
    names = [
        f"{point}_{axis}" for point in ("a1_head", "a1_tail", "a2_head", "lure") for axis in "xy"
    ]
    recording, warned = told(pd.DataFrame(shoal.reshape(300, 8), columns=names), fps=25)
    assert recording.fish == 2 and "no 'head': 'lure'" in warned


def test_a_column_that_need_not_mean_separate_fish_only_warns(shoal, tidy, told):
    zones = tidy(shoal, chamber=lambda table: np.where(table.x < 30, "left", "right"))
    files = tidy(shoal, file=list("abcd") * 300)
    for table, hint in ((zones, "recording=chamber"), (files, "recording=file")):
        recording, warned = told(table)
        assert_array_equal(recording.positions, shoal)
        assert hint in warned
    assert len(told(files.assign(id=1))[0]) == 4


@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_files_joined_end_to_end(mark, shoal, tidy, write, told):
    def joined(*tables):
        texts = (table.to_csv(index=False).replace("\n", "\ns,,cm,cm\n", 1) for table in tables)
        return write("".join(mark + text for text in texts))

    table = tidy(shoal)
    recording, warned = told(joined(table[:40], table[40:900], table[900:]))
    assert_array_equal(recording.positions, shoal)
    assert "header is repeated" in warned
    (first, second), warned = told(joined(tidy(shoal[:, :2]), tidy(shoal[:, 2:])))
    assert_array_equal(second.positions, shoal[:, 2:])
    assert (first.name, second.name) == ("tracks_1", "tracks_2") and "repeated header" in warned
    with pytest.raises(FishinferError, match="row 45 has 'far'"):
        read(joined(table[:40], table[40:].assign(x="far")))


def test_two_frame_columns_must_agree(pair, write, told):
    def table(second, name="frame"):
        rows = (f"{n},{x},{y},{second(n)}\n" for n, (x, y) in enumerate(pair[:, 0]))
        return write(f"frame,x,y,{name}\n" + "".join(rows))

    def skipping(n):
        return n + 5 * (n >= 20)

    assert told(table(lambda n: n + 1), fps=25)[1] == ""
    with pytest.raises(FishinferError, match=r"columns 1 and 4 .* row 22.* frame=1 or frame=4"):
        read(table(skipping), fps=25)
    assert read(table(skipping), fps=25, columns="frame=4").frames == 55
    for name in ("frame.1", "frame_idx"):
        assert "disagree at row 22" in told(table(skipping, name), fps=25)[1]


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("quote", ['"', ""])
def test_r_leaves_its_row_names_unnamed(separator, quote, pair, tidy, write):
    ids = ("big one", "small one") if quote else ("big", "small")
    rows = [[quote + name + quote for name in ("time", "id", "x", "y")]] + [
        [f"{quote}{n + 1}{quote}", f"{time}", quote + name + quote, f"{x}", f"{y}"]
        for n, time, name, x, y in tidy(pair, id=ids * 50).itertuples()
    ]
    recording = read(write("".join(separator.join(row) + "\n" for row in rows)))
    assert_array_equal(recording.positions, pair)
    assert (recording.fps, recording.ids) == (25, ids)


def test_an_unnamed_last_column_is_no_row_name(pair, write):
    rows = "".join(f"{n + 1},{x},{y},0.9\n" for n, (x, y) in enumerate(pair[:, 0]))
    with pytest.raises(FishinferError, match="4 cells but the header has 3"):
        read(write("frame,x,y\n" + rows), fps=25)


def tracklets(shoal, tidy, seed, offset):
    """Each fish under three ids, of which the old lingers `offset` cm off for up to 8 frames."""
    random, pieces = np.random.default_rng(seed), []
    for fish in range(shoal.shape[1]):
        whole, cuts = tidy(shoal[:, fish]), [0, *(random.integers(70, 130) + np.r_[0, 100]), 300]
        for n in range(3):
            piece = whole[cuts[n] : cuts[n + 1] + random.integers(1, 9)].assign(id=f"{fish}-{n}")
            piece.loc[cuts[n + 1] :, "x"] += offset
            pieces.append(piece)
    return pd.concat(pieces)


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 10**6), fish=st.integers(1, 4))
def test_ids_that_overlap_on_one_fish_are_one_fish(seed, fish, shoal, tidy, told):
    recording, warned = told(tracklets(shoal[:, :fish], tidy, seed, 0.2))
    assert_array_equal(recording.positions, shoal[:, :fish])
    assert "two ids were on one fish" in warned


def test_the_user_can_state_the_number_of_fish(shoal, tidy, told):
    table = tracklets(shoal[:, :2], tidy, 0, 3.0)
    assert told(table)[0].fish > 2
    recording, warned = told(table, group_size=2)
    assert_array_equal(recording.positions, shoal[:, :2])
    reflection = tidy(shoal[:, 2], id="9")[100:160]
    recording, warned = told(pd.concat([tidy(shoal[:, :2]), reflection]), group_size=2)
    assert_array_equal(recording.positions, shoal[:, :2])
    assert "dropped: 60 positions" in warned
    assert "only 4 ids" in told(shoal, fps=25, group_size=5)[1]


def test_a_fish_that_only_comes_and_goes_is_kept(shoal, tidy, told):
    shoal[:100, 2] = shoal[200:, 2] = shoal[:190, 3] = np.nan
    recording, warned = told(tidy(shoal).dropna())
    assert_array_equal(recording.positions, shoal)
    assert not warned


def test_columns_that_take_turns_are_joined_when_asked(shoal, told):
    columns = shoal[:, [0, 1, 1]]
    columns[100:200, 1] = columns[:100, 2] = columns[200:, 2] = np.nan
    assert_array_equal(told(columns, fps=25, group_size=2)[0].positions, shoal[:, :2])
    columns[200:, 1] = np.nan
    assert "--group-size" in told(columns, fps=25)[1]


@pytest.mark.parametrize(
    "header",
    [
        "head_x,head_y,head_score,tail_x,tail_y,tail_score",
        "x_head,y_head,likelihood_head,x_tail,y_tail,likelihood_tail",
        "x1,y1,confidence1,x2,y2,confidence2",
    ],
)
def test_a_score_named_after_its_point_is_found(header, pair, told):
    scores = np.ones((50, 2, 1))
    scores[3, 0] = scores[7, 1] = 0.1
    table = pd.DataFrame(np.dstack([pair, scores]).reshape(50, 6), columns=header.split(","))
    recording, warned = told(table, fps=25, min_confidence=0.5)
    pair[3, 0] = pair[7, 1] = np.nan
    assert_array_equal(recording.positions, pair[:, : 1 if "head" in header else 2])
    assert not warned


def test_the_only_score_is_that_of_a_plain_position(pair, tidy):
    scores = np.where(np.arange(100) == 6, 0.1, 1)
    recording = read(tidy(pair, snout_score=scores, boldness_score=0.2), min_confidence=0.5)
    pair[3, 0] = np.nan
    assert_array_equal(recording.positions, pair)


def test_a_body_part_may_be_spelled_in_several_ways(pair, tidy):
    table = tidy(pair, bodypart=["Body", "body.", "ｂｏｄｙ", *["body"] * 97])
    assert_array_equal(read(table).positions, pair)


CORNERS = np.linspace(0, 2 * np.pi, 40, endpoint=False)
VERTICES = np.c_[30 + 25 * np.cos(CORNERS), 40 + 25 * np.sin(CORNERS)].round(2)
POLYGON = f"polygon:{','.join(map(str, VERTICES.ravel()))}"


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".nc"])
@pytest.mark.parametrize("tank", ["ring:3,25,30,40", "ellipse:60,50", POLYGON], ids=lambda t: t[:4])
def test_convert_keeps_the_tank_and_body_length(tank, suffix, pair, tmp_path, told):
    path, arena = tmp_path / f"t{suffix}", parse_arena(tank)
    convert(pair, path, fps=25, arena=arena, body_length=3.5, stimulus="2", keep_tank=True)
    again, warned = told(path)
    assert_array_equal(again.positions, pair)
    assert (str(again.arena), again.body_length, again.stimulus) == (str(arena), 3.5, ("2",))
    assert not warned and read(path, arena="auto", body_length=2).arena is None
    assert read(path, scale=2, y_axis="down").arena == arena.scaled(2).mirrored()


def test_a_config_file_names_a_polygon_beside_itself(pair, write):
    write(pd.DataFrame(VERTICES, columns=["x", "y"]).to_csv(index=False), "Lab/My Tank.csv")
    config = write('fps = 25\narena = "Polygon:My Tank.csv,depth=5"', "Lab/lab.toml")
    assert read(pair, config=config).arena == parse_arena(f"{POLYGON},depth=5")


def test_wells_are_split_by_their_tracks_and_give_the_scale(told):
    time = np.arange(3000)[:, None] / 25 * np.array([1, 1.1, 1.2, 1.3])
    radius = 40 * np.abs(np.sin(0.37 * time)) ** 0.3
    pixels = np.dstack([radius * np.cos(time) + 100 * np.arange(4), radius * np.sin(time)])
    wells, warned = told(pixels, fps=25, tank_size=8)
    assert [well.ids for well in wells] == [("1",), ("2",), ("3",), ("4",)]
    np.testing.assert_allclose(wells[3].positions, pixels[:, 3:] / 10, rtol=0.03)
    assert "never meet" in warned


def test_each_recording_keeps_its_own_tank_and_only_if_asked(pair, tmp_path):
    recordings = [read(pair, fps=25, arena=f"circle:{radius}") for radius in (20, 30)]
    convert(recordings, path := tmp_path / "t.csv")
    assert list(pd.read_csv(path)) == ["recording", "frame", "time", "id", "x", "y"]
    convert(recordings, path, keep_tank=True)
    assert [(own.arena.radius, own.body_length) for own in read(path)] == [(20, None), (30, None)]
    with pytest.raises(FishinferError, match="holds one recording"):
        convert(recordings, tmp_path / "t.nc")
    with pytest.raises(FishinferError, match="would be lost"):
        convert(tmp_path, path)
