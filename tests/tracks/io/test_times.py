"""Clocks that start again, dates, coarse stamps and odd frames."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fishinfer import FishinferError, read


def dated(table, start, pattern):
    stamps = [(start + timedelta(seconds=time)).strftime(pattern) for time in table.time]
    return table.assign(time=stamps)


@pytest.mark.parametrize("order", ["time", "id", "shuffled"])
@pytest.mark.parametrize(
    ("hour", "pattern"),
    [
        (23, "%H:%M:%S.%f"),
        (9, "%M:%S.%f"),
        (12, "%I:%M:%S.%f"),
        (11, "%I:%M:%S.%f %p"),
        (23, "%d/%m/%Y %H:%M:%S.%f"),
        (23, "%m/%d/%y %I:%M:%S.%f %p"),
        (23, "%d.%m.%Y %H:%M:%S,%f"),
        (23, "%d-%b-%Y %H:%M:%S.%f"),
        (23, "%Y/%m/%d %H:%M:%S.%f"),
    ],
)
def test_a_clock_is_counted_on_where_it_starts_again(hour, pattern, order, pair, tidy, write):
    table = dated(tidy(pair), datetime(2025, 3, 31, hour, 59, 59), pattern)
    rows = {"time": table, "id": table.sort_values("id", kind="stable")}
    table = rows.get(order, table.sample(frac=1, random_state=0))
    recording = read(write(table.to_csv(index=False)))
    assert_array_equal(recording.positions, pair)
    assert recording.fps == 25


@pytest.mark.parametrize("by_fish", [False, True])
@pytest.mark.parametrize(("start", "seconds"), [(0, 3600), (0, 3000), (3000, 9000)])
def test_minutes_and_seconds_may_go_round_several_times_or_not_at_all(start, seconds, by_fish):
    time = np.repeat(np.arange(seconds), 2)
    stamps = [f"{t // 60 % 60}:{t % 60:02}" for t in start + time]
    table = pd.DataFrame({"time": stamps, "id": [1, 2] * seconds, "x": time % 7, "y": time % 11})
    recording = read(table.sort_values("id", kind="stable") if by_fish else table)
    assert_array_equal(recording.positions[..., 0].ravel(), table.x)


def test_an_ambiguous_date_matters_only_across_midnight(pair, tidy):
    pattern = "%d/%m/%Y %H:%M:%S.%f"
    days = [dated(tidy(pair, trial=day), datetime(2025, 3, day, 10), pattern) for day in (4, 5)]
    assert [recording.frames for recording in read(pd.concat(days))] == [50, 50]
    night = dated(tidy(pair), datetime(2025, 3, 4, 23, 59, 59), pattern)
    with pytest.raises(FishinferError, match=r"crosses midnight.*--date-order day-first"):
        read(night)
    assert_array_equal(read(night, date_order="day-first").positions, pair)
    with pytest.raises(FishinferError, match="almost empty"):
        read(night, date_order="month-first")
    with pytest.raises(FishinferError, match="not all month-first"):
        read(dated(tidy(pair), datetime(2025, 3, 14), pattern), date_order="month-first")


@pytest.mark.parametrize("with_frames", [False, True])
@pytest.mark.parametrize("fps", [75, 90, 100, 120, 150, 200, 240, 500])
def test_times_coarser_than_the_frames(fps, with_frames, told):
    frame = np.repeat(np.arange(3000), 2)
    angle = frame / fps + np.tile([0, 1], 3000)
    table = pd.DataFrame({"time": np.round(frame / fps, 2), "id": [1, 2] * 3000})
    table = table.assign(x=10 * np.cos(angle), y=10 * np.sin(angle))
    recording, warned = told(table.assign(frame=frame) if with_frames else table)
    assert (recording.fps, warned) == (fps, "")
    assert_array_equal(recording.positions[..., 0].ravel(), table.x)


def test_rows_that_share_coarse_times_may_be_copies_or_other_fish(shoal, tidy):
    table = tidy(shoal[:, :2], time=np.repeat(np.arange(300) / 10, 2).round(1))
    one = table[table.id == "1"]
    for rows in (table.drop(columns="id"), one.loc[one.index.repeat(2)]):
        with pytest.raises(FishinferError, match="is repeated"):
            read(rows)


@given(stride=st.integers(2, 12), late=st.integers(1, 11), timed=st.booleans())
def test_an_odd_last_frame_does_not_set_the_rate(stride, late, timed, told):
    frames = np.r_[0 : 40 * stride : stride, 39 * stride + min(late, stride - 1)]
    table = pd.DataFrame({"x": 10 * np.cos(frames / 25), "y": 10 * np.sin(frames / 25)})
    if timed:
        recording, _ = told(table.assign(time=frames / 25))
    else:
        recording, _ = told(table.assign(frame=frames), fps=25)
    assert recording.fps == pytest.approx(25 / stride)
    assert_array_equal(recording.positions[:, 0, 0], table.x[:40])
    assert "dropped: 1, from row 41" in recording.notes[0]


@pytest.mark.parametrize(("unit", "seconds"), [("hr", 3600), ("mins", 60), ("msec", 1e-3)])
def test_units_of_time(unit, seconds, pair, write, told):
    header = "Trial time;Recording time;X center;Y center\n{0};{0};cm;cm\n"
    rows = "".join(f"{n / 25 / seconds:.9f};0;{x};{y}\n" for n, (x, y) in enumerate(pair[:, 0]))
    recording, warned = told(write(header.format(unit) + rows))
    assert (recording.fps, warned) == (25, "")
    assert "'Std', is not known" in told(write(header.format("Std") + rows))[1]
