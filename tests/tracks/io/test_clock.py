import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferError, preprocess, read


def circling(time):
    return {"x": 10 * np.cos(time), "y": 10 * np.sin(time)}


def stamped(time, true_time=None, **more):
    return pd.DataFrame(
        {"time": time, **circling(time if true_time is None else true_time), **more}
    )


@pytest.mark.parametrize("column", ["frame", "time"])
def test_skipped_frames_are_missing(column):
    frames = np.array([0, 1, 2, 5, 6])
    table = pd.DataFrame(
        {column: frames if column == "frame" else frames / 25, "x": frames, "y": 1}
    )
    recording = read(table, **({"fps": 25} if column == "frame" else {}))
    np.testing.assert_array_equal(recording.positions[:, 0, 0], [0, 1, 2, np.nan, np.nan, 5, 6])
    assert recording.fps == 25


@pytest.mark.parametrize("with_frames", [False, True])
@pytest.mark.parametrize("digits", [2, 3, 6])
@pytest.mark.parametrize("fps", [12.5, 24, 25, 29.97, 30, 50, 59.94, 60])
def test_rounded_times_give_the_true_rate(fps, digits, with_frames, told):
    frames = np.delete(np.arange(4000), np.r_[50, 300:420, 1000, 1002])
    table = stamped(np.round(frames / fps, digits), frames / fps)
    recording, warned = told(table.assign(frame=frames) if with_frames else table)
    assert (recording.fps, recording.frames, warned) == (fps, 4000, "")
    np.testing.assert_array_equal(recording.positions[frames, 0, 0], table.x)


def test_truly_uneven_stamps_are_interpolated_but_not_across_a_gap(told):
    time = (np.arange(600) + np.random.default_rng(1).uniform(-0.3, 0.3, 600)) / 30
    time = np.delete(time, np.r_[200:230])
    recording, warned = told(stamped(time))
    even = time[0] + np.arange(recording.frames) / recording.fps
    error = np.abs(recording.positions[:, 0, 0] - circling(even)["x"])
    assert "uneven" in warned and recording.fps == pytest.approx(30, rel=2e-3)
    assert np.nanmax(error) < 0.005  # placing each row in its nearest frame is off by 0.1
    assert np.isnan(error[201:229]).all() and np.isnan(error).sum() <= 33


def test_stamps_that_only_jitter_leave_positions_alone(told):
    true_time = np.arange(600) / 30
    table = stamped(true_time + np.random.default_rng(1).uniform(-0.008, 0.008, 600), true_time)
    recording, warned = told(table)
    np.testing.assert_array_equal(recording.positions[:, 0, 0], table.x)
    assert recording.fps == 30 and not warned


def test_a_rate_that_drifts_keeps_true_speeds(told):
    recording, _ = told(stamped(np.cumsum(np.linspace(1 / 35, 1 / 25, 900))))
    speeds = np.linalg.norm(np.diff(recording.positions[:, 0], axis=0), axis=1) * recording.fps
    assert speeds == pytest.approx(10, rel=0.01)


def test_fish_stamped_at_different_moments_share_one_clock(told):
    time = np.arange(200) / 20
    recording, _ = told(pd.concat([stamped(time, id="a"), stamped(time + 0.01, id="b")]))
    assert recording.fps == 20
    assert np.abs(np.diff(recording.positions[1:], axis=1)).max() < 0.005


def test_times_show_frames_that_the_counter_missed(told):
    time = np.delete(np.arange(100), np.r_[40:45]) / 25
    recording, warned = told(stamped(time, frame=np.arange(95)))
    assert (recording.frames, recording.fps) == (100, 25) and "placed by time" in warned


def test_fps_overrides_the_times_and_the_conflict_is_reported(told):
    table = stamped(np.arange(50) / 25)
    recording, warned = told(table, fps=50)
    assert (recording.fps, recording.frames) == (50, 50)
    assert "--fps gives 50 frames/s and overrides the file's own 25" in warned
    assert told(table, fps=25)[1] == ""


def test_one_frame_in_three_has_a_third_of_the_rate(told):
    frames = np.arange(30, 120, 3)
    for table, given_ in (
        (stamped(frames / 30, frame=frames), {}),
        (stamped(frames / 30, frame=frames).drop(columns="time"), {"fps": 30}),
    ):
        recording, _ = told(table, **given_)
        assert (recording.fps, recording.frames, recording.first_frame) == (10, 30, 10)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time (ms)", lambda n: 40 * n),
        ("time_ms", lambda n: 40 * n),
        ("time", lambda n: f"00:01:{n / 25:05.2f}"),
        ("time", lambda n: f"10:01:{n // 25:02}:{n % 25 * 40:03}"),
        ("timestamp", lambda n: f"2024-05-01 10:00:{n / 25:06.3f}"),
        ("timestamp", lambda n: 1.7e9 + n / 25),
    ],
)
def test_times_in_other_forms(header, stamp, write):
    rows = "".join(f"{stamp(n)},{n / 4},1\n" for n in range(60) if n != 7)
    recording = read(write(f"{header},x,y\n{rows}"))
    assert (recording.fps, recording.frames) == (25, 60)


@given(fps=st.floats(1, 500), first=st.integers(0, 10**6), frames=st.integers(4, 60))
def test_any_rate_comes_back_from_frames_and_times(fps, first, frames, told):
    frame = first + np.arange(frames)
    recording, _ = told(stamped(frame / fps, frame=frame))
    np.testing.assert_array_equal(recording.to_frame().time, frame / fps)
    assert recording.fps == pytest.approx(fps, rel=1e-15)


def test_repeated_rows_are_named(write):
    with pytest.raises(FishinferError, match=r"'a' is repeated at time 0.1 \(rows 3 and 5\)"):
        read(write("time,id,x,y\n0,a,1,1\n0.1,a,2,1\n0.2,a,3,1\n0.1,a,4,1\n"))


@pytest.mark.parametrize("column", ["frame", "time"])
@pytest.mark.parametrize("stray", [10**6, 10**12, 1e200])
def test_a_stray_number_is_refused_with_its_row(column, stray, write):
    rows = "".join(f"{stray if n == 30 else n},1,{n},2\n" for n in range(100))
    with pytest.raises(FishinferError, match="row 32"):
        read(write(f"{column},id,x,y\n{rows}"), fps=25)


def test_time_running_backwards_is_refused():
    time = np.arange(50) / 25
    time[20] = 0.1
    with pytest.raises(FishinferError, match=r"backwards from row 20 .* to row 21"):
        read(stamped(time, frame=np.arange(50)))


def test_fragments_become_as_many_fish_as_swim_at_once(told):
    time = np.arange(300) / 25
    inner, outer = stamped(time), stamped(time).assign(x=lambda table: table.x + 40)
    # Both are lost together, and the new ids come in the other order.
    pieces = [inner[:100].assign(id=1), outer[:100].assign(id=2), outer[103:].assign(id=3)]
    recording, warned = told(
        pd.concat([*pieces, inner[103:200].assign(id=4), inner[200:].assign(id=10)])
    )
    assert recording.ids == ("1", "2") and "5 ids but at most 2 at once" in warned
    np.testing.assert_array_equal(recording.positions[103:, 0, 0], inner.x[103:])
    assert np.isnan(recording.positions[100:103]).all()


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
@pytest.mark.parametrize(("gap", "new_id"), [(0, 2), (2, 1), (2, 2), (40, 1)])
def test_a_track_that_reappears_far_away_is_not_bridged(gap, new_id):
    table = stamped(np.arange(600) / 25, id=1)
    table.loc[300:, ["x", "id"]] += np.array([30, new_id - 1])
    tracks = preprocess(table.drop(range(300, 300 + gap)), arena="open")
    assert np.nanmax(tracks.speed) < 11
    assert np.isnan(tracks.speed[299 : 301 + gap]).all()


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_inf_is_a_gap_and_no_speed_is_taken_across_it(write):
    table = stamped(np.arange(600) / 25)
    table.loc[300:329, ["x", "y"]] = np.inf
    tracks = preprocess(write(table.to_csv(index=False)), arena="open")
    assert np.isnan(tracks.recording.positions[300:330]).all()
    assert np.isnan(tracks.speed[299:331]).all()
    assert tracks.speed[np.isfinite(tracks.speed)] == pytest.approx(10, rel=0.02)


def test_ids_that_would_make_a_huge_empty_array_are_refused():
    rows = np.arange(20_000)
    with pytest.raises(FishinferError, match="ids do not follow fish"):
        read(pd.DataFrame({"frame": rows, "id": rows, "x": 1.0, "y": 2.0}), fps=25)
    twice = pd.DataFrame({"frame": np.r_[rows, rows + 20_000], "id": np.r_[rows, rows]})
    with pytest.raises(FishinferError, match="almost all empty"):
        read(twice.assign(x=1.0, y=2.0), fps=25)
