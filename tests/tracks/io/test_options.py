"""Tables of users' own making, and what options and config files do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishinfer import FishinferError, convert, preprocess, read
from fishinfer.core.arenas import Circle


@pytest.fixture
def idtracker(pair, write):
    rows = "".join("{}\t{}\t1\t{}\t{}\t1\n".format(*row.ravel()) for row in pair)
    return lambda name="t.txt": write("X1\tY1\tProbId1\tX2\tY2\tProbId2\t\n" + rows, name)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_converted_recordings_read_back_exactly(suffix, tmp_path):
    random = np.random.default_rng(0)
    flat, deep = (random.normal(0, 0.2, (60, 3, n)).cumsum(0) for n in (2, 3))
    flat[:3, 0] = flat[-2:] = np.nan
    ids = ("=cmd()", "NA", '007, "Bond"')
    originals = [
        replace(read(flat, fps=29.97), name="-day 1", ids=ids, stimulus=("NA",), first_frame=17),
        replace(read(deep, fps=30000 / 1001), name="Ünï"),
    ]
    convert(originals, path := tmp_path / f"t{suffix}")
    for original, again in zip(originals, read(path), strict=True):
        np.testing.assert_array_equal(again.positions, original.positions)
        for name in ("fps", "ids", "name", "stimulus", "first_frame"):
            assert getattr(again, name) == getattr(original, name)


def test_row_order_does_not_matter_and_ids_sort_as_numbers(pair):
    table = replace(read(pair, fps=25), ids=("fish2", "fish10")).to_frame()
    for shuffled in (table.sample(frac=1, random_state=0), table[::-1].set_index(["time", "id"])):
        recording = read(shuffled)
        np.testing.assert_array_equal(recording.positions, pair)
        assert recording.ids == ("fish2", "fish10")


@pytest.mark.parametrize(
    ("header", "ids", "scale"),
    [
        ("x_1,y_1,x_2,y_2", ("1", "2"), 1),
        ("Ann X (mm),Ann Y (mm),Bo X (mm),Bo Y (mm)", ("ann", "bo"), 0.1),
        ("x1,y1,x2,y2\nm,m,m,m", ("1", "2"), 100),
        ("x_f,y_f,x_m,y_m", ("f", "m"), 1),
        ("Ann,,Bo,\nx,y,x,y", ("ann", "bo"), 1),
        ("x,y,x.1,y.1", ("1", "2"), 1),
    ],
)
def test_wide_headers(header, ids, scale, pair, write, told):
    rows = "".join(",".join(map(str, row.ravel())) + "\n" for row in pair)
    recording, _ = told(write(f"{header}\n{rows}"), fps=25)
    np.testing.assert_allclose(recording.positions, pair * scale)
    assert recording.ids == ids


def test_body_parts_and_velocities_are_not_taken_for_fish(pair):
    names = ["head_x", "head_y", "tail_x", "tail_y"]
    for others in (names, ["x", "y", "vel_x", "vel_y"]):
        recording = read(pd.DataFrame(pair.reshape(50, 4), columns=others), fps=25)
        np.testing.assert_array_equal(recording.positions, pair[:, :1])


def test_wide_tables_with_body_parts_recordings_or_a_pivot(pair):
    names = [f"fish{n}_{part}_{axis}" for part in ("tail", "head") for n in "12" for axis in "xy"]
    parts = pd.DataFrame(np.c_[pair.reshape(50, 4) + 1, pair.reshape(50, 4)], columns=names)
    parts["time"] = np.arange(50) / 25
    trials = read(pd.concat([parts.assign(trial="a"), parts.assign(trial="b")]))
    pivot = read(pair, fps=25).to_frame().pivot(index="time", columns="id", values=["x", "y"])
    assert [(trial.name, trial.ids[1]) for trial in trials] == [("a", "fish2"), ("b", "fish2")]
    for recording in (*trials, read(pivot)):
        np.testing.assert_array_equal(recording.positions, pair)


def test_columns_map_any_table(pair, write):
    table = read(pair, fps=25).to_frame()[["time", "id", "x", "y"]]
    named = write(table.set_axis(["Zeit", "Tier", "Ost", "Nord"], axis=1).to_csv(index=False))
    with pytest.raises(FishinferError, match=r"columns 'Zeit', 'Tier'.*--columns"):
        read(named)
    bare = write(table.to_csv(index=False, header=False), "bare.csv")
    side_by_side = pd.DataFrame(pair.reshape(50, 4), columns=list("abcd"))
    for recording in (
        read(named, columns="time=zeit, id=Tier,x=Ost,y=Nord"),
        read(bare, columns="time=1,id=2,x=3,y=4"),
        read(side_by_side, columns={"x": ["a", "c"], "y": "b+d"}, fps=25),
    ):
        np.testing.assert_array_equal(recording.positions, pair)
    with pytest.raises(FishinferError, match=r"'Nort', which is no column\. Did you mean Nord"):
        read(named, columns="time=Zeit,x=Ost,y=Nort")


def test_mapped_columns_of_a_tracker_stay_pixels(idtracker):
    with pytest.raises(FishinferError, match="scale is not in the data"):
        read(idtracker(), columns="x=X2,y=Y2", fps=25)


def test_a_missing_rate_or_scale_is_asked_for_by_name(idtracker):
    with pytest.raises(FishinferError, match=r"t\.txt: the frame rate is not .* Give --fps"):
        read(idtracker(), scale=1)
    with pytest.raises(FishinferError, match=r"the scale is not .* Give --scale"):
        read(idtracker(), fps=25)


def test_a_forced_format_that_does_not_fit_says_what_the_file_looks_like(idtracker):
    with pytest.raises(FishinferError, match="not fit --format sleap: it looks like idTracker"):
        read(idtracker(), format="SLEAP")
    with pytest.raises(FishinferError, match="not fit --format excel: it looks like idTracker"):
        read(idtracker(), format="excel")
    assert read(idtracker(), format="wide", fps=25).origins["format"] == "a wide table"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("time,id,x,y\n", "header but no data"),
        ("time,id,x\n0,1,2\n", "no y column"),
        ("id,x,y\n1,1,2\n", "no time or frame column"),
        ("time,id,x,y\n0,1,NaN,NaN\n1,1,,\n", "every position is missing"),
        ("frame,id,x,y\n0,1,1,2\n0.5,1,1,2\n", "row 3 has the frame number 0.5"),
        ("time,id,x,y\n0,1,1,5,2,5\n1,1,1,6,2,6\n", "decimal commas"),
        ("time;x;y\n0;987;2\n1;1,002;2\n", "row 3 .* thousands separator"),
        (bytes(range(256)) * 4, "neither a table nor a tracker file"),
    ],
)
def test_bad_files_get_a_cause(content, cause, write):
    with pytest.raises(FishinferError, match=rf"tracks\.csv: .*{cause}"):
        read(write(content), fps=25)


@pytest.mark.parametrize(
    "options",
    [{"fps": 0}, {"fps": np.nan}, {"scale": -1}, {"y_axis": "left"}, {"format": "x"}, {"fsp": 1}],
)
def test_bad_options_are_named(options, pair):
    with pytest.raises(FishinferError, match=next(iter(options)).replace("_", "-")):
        read(pair, **{"fps": 25} | options)


def test_reading_leaves_the_callers_data_alone(pair):
    before, table = pair.copy(), read(pair, fps=25).to_frame()
    read(pair, table, fps=25, scale=2, y_axis="down")
    np.testing.assert_array_equal(pair, before)
    np.testing.assert_array_equal(table.y, before[..., 1].ravel())


@pytest.mark.parametrize(("scale", "warns"), [(1, False), (20, True), (0.01, True)])
def test_implausible_results_are_flagged(scale, warns, pair, told):
    _, warned = told(np.tile(np.r_[pair, pair[::-1]], (4, 1, 1)), fps=25, scale=scale)
    assert ("implausible for fish" in warned) == warns


def test_zeros_are_missing_only_where_fish_leap_to_them(pair, told):
    through = np.arange(-20, 20)[:, None] * np.array([0.2, 0.2])
    assert np.isfinite(told(through, fps=25)[0].positions).all()
    pair[10:13, 0] = 0
    recording, warned = told(pair, fps=25)
    assert np.isnan(recording.positions[10:13, 0]).all() and "(0, 0)" in warned


@pytest.mark.parametrize("centre_y", [40, -40])
def test_an_arena_centre_may_be_measured_on_the_image(centre_y, idtracker):
    recording = read(idtracker(), fps=25, scale=1, arena=f"circle:13,30,{centre_y}")
    assert recording.arena == Circle(13, centre=(30, -40))
    assert bool(recording.notes) == (centre_y == 40)


def test_stimulus_must_be_an_id_and_not_all_of_them(pair):
    assert read(pair, fps=25, stimulus=2).stimulus == ("2",)
    for stimulus, cause in (("9", "Choose from 1, 2"), (["1", "2"], "every fish")):
        with pytest.raises(FishinferError, match=cause):
            read(pair, fps=25, stimulus=stimulus)


def test_a_recording_is_not_scaled_twice(idtracker):
    once = read(idtracker(), fps=25, scale=0.5)
    np.testing.assert_array_equal(read(once, fps=25, scale=0.5).positions, once.positions)


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_config_sections_beat_the_top_and_options_beat_both(idtracker, write):
    files = [idtracker(name) for name in ("a/t.txt", "b/t.txt", "b/u.txt")]
    config = write(
        'fps = 25\nscale = 1\nmax-gap = 0.1\n["b/*.txt"]\nfps = 50\n[files.u.txt]\nmax_gap = 0.3\n',
        "lab.toml",
    )
    assert [(r.name, r.fps) for r in read(files, config=config)] == [
        ("a_t", 25),
        ("b_t", 50),
        ("u", 50),
    ]
    assert {r.fps for r in read(files, config=config, fps=10)} == {10}
    cleaned = preprocess(files, config=config)
    assert [tracks.quality.settings.max_gap for tracks in cleaned] == [0.1, 0.1, 0.3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fsp = 3\nscal = 1", "'fsp' is not a setting"),
        ("fps = ", "not valid TOML"),
        ("[t]\nfps = -1", r"in \[t\], --fps is -1"),
    ],
)
def test_a_bad_config_gets_a_cause(text, cause, idtracker, write):
    with pytest.raises(FishinferError, match=rf"lab\.toml: .*{cause}"):
        read(idtracker(), config=write(text, "lab.toml"))


def test_a_mistyped_section_is_pointed_out(idtracker, write, told):
    _, warned = told(idtracker(), config=write("fps = 25\nscale = 1\n[tt]\nfps = 9", "lab.toml"))
    assert "[tt] matches nothing" in warned
