import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fishinfer
from fishinfer import FishinferError
from fishinfer.core.arenas import Circle
from fishinfer.inference.fitting.selection import suggestion
from fishinfer.models.backend import compiled
from fishinfer.models.burst_coast import aims, swimming
from fishinfer.models.burst_coast.choice import CHOICE
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.family import FAMILY
from fishinfer.models.burst_coast.form import values_of
from fishinfer.models.family import fittable
from fishinfer.output.figures.kicks import kick_figures

TRUTH = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "kicking_truth.py"))
pytestmark = pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")


def tracked(positions):
    arena = Circle(25, centre=(0, 0))
    return fishinfer.preprocess(fishinfer.Recording(positions, 30, ("a", "b"), arena=arena))


@pytest.fixture(scope="module")
def positions():
    return TRUTH["kicking_pair"](1200, seed=11)[0]


@pytest.fixture(scope="module")
def tracks(positions):
    return tracked(positions)


@pytest.fixture(scope="module")
def chosen(tracks):
    return fishinfer.fit(tracks.slice(0, 18_000), "auto")


def test_the_published_form_finds_the_terms_of_another_simulator(tracks):
    fit = fishinfer.fit(tracks, "burst-coast", published_form=True)
    f = fit.model.functions
    names = ("neighbour_distance", "viewing_angle", "heading_difference")
    seen = np.array([getattr(tracks, name)[::40].ravel() for name in names])
    d, view, heading = seen[:, np.isfinite(seen).all(axis=0)]
    for term in ("attraction", "alignment"):
        true = np.vectorize(TRUTH[term])(d, view, heading)
        fitted = f[term](d) * f[f"{term}_view"](view) * f[f"{term}_heading"](heading)
        assert np.linalg.norm(fitted - true) < 0.3 * np.linalg.norm(true)
    assert fit.model.parameters["glide_time"] == pytest.approx(0.7, rel=0.1)
    assert fit.model.parameters["peak_speed"] == pytest.approx(14, rel=0.1)


def test_auto_chooses_kicks_for_fish_that_kick_and_says_why(chosen, tracks):
    assert chosen.model.family == "burst-coast"
    scores = chosen.tables["families"]
    assert len(scores) == 4
    assert (scores.loc[~scores["chosen"], "upper"] < 0).all()
    assert "better than" in str(chosen)
    assert "--model auto" in suggestion(fittable("separable"), [tracks])


def test_the_terms_that_the_fish_have_are_detected_and_no_other(chosen):
    assert {t.term for t in chosen.terms if t.detected} == {"wall", "attraction", "alignment"}


def test_a_fit_lists_and_draws_its_kicks(chosen):
    kicks = chosen.tables["kicks"]
    assert ",".join(kicks) == "recording,id,time,duration,length,peak_speed,turn"
    assert len(kicks) == pytest.approx(2 * 600 / 0.5, rel=0.15)
    figures = {name: figure for name, _, _, figure in kick_figures(chosen.tables)}
    assert len(figures["kick_rules"].axes) == 12
    marks = figures["kicks"].axes[0].collections[0].get_segments()
    assert len(marks) == pytest.approx(10 / 0.5, abs=5)


def test_a_stored_model_keeps_its_fish_in_the_tank_and_together(chosen, tracks, tmp_path):
    chosen.model.save(tmp_path / "model.json")
    model = fishinfer.load_model(tmp_path / "model.json")
    social, null = (
        fishinfer.preprocess(fishinfer.simulate(each, duration=600, seed=1))
        for each in (model, model.without_interactions())
    )
    assert np.nanmin(social.wall_distance) >= 0
    assert np.nanmean(social.speed) == pytest.approx(np.nanmean(tracks.speed), rel=0.1)
    real = np.nanmedian(tracks.neighbour_distance)
    assert np.nanmedian(social.neighbour_distance) == pytest.approx(real, rel=0.3)
    assert np.nanmedian(null.neighbour_distance) > 2 * real


def test_turns_are_drawn_from_the_density_that_is_fitted(chosen):
    turns = np.linspace(-np.pi, np.pi, 20_000)
    one = (0.4, 0.2, 10, 2, 10, 0, 5, 9, 0.6, 0.8, 8, 0, 1, 0.8, -0.6, 12, 1)
    cues = Cues(*(np.full(len(turns), x, float) for x in one), None)._replace(turn=turns)

    @compiled
    def both(rules, cues, draws):
        values = values_of(rules, CHOICE.turning, cues)
        return aims.turn_density(values, cues), aims.draw_turn(values, cues, *draws)

    draws = np.random.default_rng(0).standard_normal((2, len(turns)))
    density, drawn = both(FAMILY.rules(chosen.model), cues, draws)
    below = np.cumsum(density) * (turns[1] - turns[0])
    assert below[-1] == pytest.approx(1, abs=0.005)
    drawn = np.angle(np.exp(1j * drawn))
    assert stats.kstest(drawn, lambda x: np.interp(x, turns, below)).pvalue > 0.001


def test_a_kick_follows_its_closed_form_at_any_step():
    rules = FAMILY.rules(fishinfer.load_model("rummy-nose-kicks"))
    zero, burst, glide = np.zeros(1), 0.1, 0.8
    fish = swimming.Kicking(*[zero] * 13)._replace(vx=zero + 3, uy=zero + 14, burst_time=burst)
    step = compiled(swimming._moved)
    for dt in (0.01, 0.2, 0.09):
        fish = step(rules, fish._replace(burst_time=zero + burst), zero, np.zeros((4, 1)), dt)
    t = np.linspace(0, 0.3, 3001)
    velocity = np.exp(-t / glide) * (14j + (3 - 14j) * np.exp(-t / burst))
    assert fish.vx + 1j * fish.vy == pytest.approx(velocity[-1])
    assert fish.x + 1j * fish.y == pytest.approx(np.mean(velocity[1:] + velocity[:-1]) * 0.15, 1e-5)


def test_what_cannot_be_done_is_refused_with_the_cause(positions, tracks):
    depth = 5 + np.sin(np.arange(3000) / 40)[:, None, None] + 0 * positions[:3000, :, :1]
    deep = fishinfer.Recording(np.concatenate([positions[:3000], depth], -1), 30, ("a", "b"))
    with pytest.raises(FishinferError, match="swims in a plane"):
        fishinfer.fit(replace(deep, name="deep"), "burst-coast")
    with pytest.raises(FishinferError, match="usable kicks"):
        fishinfer.fit(tracks.slice(0, 300), "burst-coast")
    with pytest.raises(FishinferError, match="Name a family"):
        fishinfer.fit("missing.csv", "auto", method="paper")
    with pytest.raises(FishinferError, match="not part of its form"):
        fishinfer.simulate(
            fishinfer.load_model("rummy-nose-kicks").with_settings({"persistence": 0.9})
        )
