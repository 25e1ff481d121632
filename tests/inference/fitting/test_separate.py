from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishinfer
from fishinfer.inference.fitting.separate import trends_of, units_of
from fishinfer.output.figures.trends import table_figures


def flagtails(name, seed, duration=400, **settings):
    tracks = fishinfer.simulate(
        "flagtail", fish=2, duration=duration, seed=seed, tracking_noise=0.05, settings=settings
    )
    return replace(tracks, name=name)


def estimates(place, speed, estimate, half_width=0.0, group_size=2):
    columns = {"place": place, "speed": speed, "group_size": group_size, "estimate": estimate}
    ends = {"lower": estimate - half_width, "upper": estimate + half_width}
    return pd.DataFrame(columns | ends).assign(name="k", unit="1/s", note="", converged=True)


@pytest.mark.parametrize("method", ["paper", "likelihood"])
def test_each_fish_gets_its_own_value(method):
    pair = flagtails("pair", 0, k_v=[0.015, 0.045])
    fit = fishinfer.fit(pair, "persistent-turn", method=method, by="fish")
    own = fit.tables["per_fish"].query("name == 'k_v'")
    assert own["fish"].tolist() == list(pair.ids)
    assert own["estimate"].tolist() == pytest.approx([0.015, 0.045], abs=0.006)
    assert own["speed"].tolist() == pytest.approx([40, 40], rel=0.02)
    assert "trends" not in fit.tables
    assert "No trend was fitted" in " ".join(fit.notes)


def test_a_trend_is_found_and_drawn_and_short_recordings_and_stimuli_are_left_out():
    speeds = (25, 32, 40, 48, 56)
    recordings = [flagtails(f"at {v}", v, speed=v, k_v=0.0007 * v) for v in speeds]
    recordings[0] = replace(recordings[0], stimulus=recordings[0].ids[:1])
    brief = replace(recordings[1], name="brief", positions=recordings[1].positions[:150])
    batch = fishinfer.preprocess([*recordings, brief])
    fit = fishinfer.fit(batch, "persistent-turn", method="paper", by=["recording", "fish"])

    trend = fit.tables["trends"].query("by == 'recording' and name == 'k_v'").squeeze()
    assert (trend["against"], trend["points"]) == ("speed", 5)
    assert 0 < trend["lower"] < 0.0007 < trend["upper"]
    assert len(fit.tables["per_fish"].query("name == 'k_v'")) == 9
    assert "to fit brief separately" in " ".join(fit.notes)
    figures = dict(table_figures(fit.tables))
    assert list(figures) == ["trends_fish_speed", "trends_recording_speed"]
    panel = next(a for a in figures["trends_recording_speed"].axes if a.get_title("left") == "k_v")
    x, y = panel.lines[-1].get_data()
    assert np.diff(y) / np.diff(x) == pytest.approx(trend["slope"])


def test_a_trend_is_the_regression_of_the_recordings_means():
    random = np.random.default_rng(0)
    place, speed, estimate = np.repeat(range(6), 3), random.uniform(5, 20, 18), random.random(18)
    trend = trends_of(estimates(place, speed, estimate), "fish").squeeze()
    line = stats.linregress(*(values.reshape(6, 3).mean(axis=1) for values in (speed, estimate)))
    found = trend[["slope", "intercept", "p_value"]].tolist()
    assert found == pytest.approx([line.slope, line.intercept, line.pvalue])


def test_uncertain_points_that_line_up_by_luck_make_no_trend():
    speed = np.array([10.0, 12, 15])
    trend = trends_of(estimates(range(3), speed, 0.01 * speed, half_width=1.0), "recording")
    assert trend["note"].item() == "no clear trend"


def test_speed_and_group_size_that_change_together_are_flagged():
    size = np.array([2, 5, 10, 15])
    trends = trends_of(estimates(range(4), 20.0 - size, 1 / size, group_size=size), "recording")
    assert trends["against"].tolist() == ["speed", "group_size"]
    assert trends["note"].str.contains("either may be the cause").all()


def test_the_units_are_checked():
    assert units_of("Recording, fish") == ("fish", "recording")
    assert units_of(()) == units_of(None) == ()
    with pytest.raises(fishinfer.FishinferError, match="Cannot fit by 'tank'"):
        fishinfer.fit("missing.csv", by="tank")
