"""Averaged, summed and most influential neighbours."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer.core.arenas import Arena
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.models.senses import Body, sense
from fishinfer.models.storage import from_json, to_json

PRESETS = ("rummy-nose", "zebrafish", "flagtail")


def situations(others, count=200):
    random = np.random.default_rng(others)
    x, y, vx, vy = random.uniform(-7, 7, (4, 1 + others, count))
    everyone = np.array(Body.moving(x, y, 4 + 0 * x, vx, vy, 0 * x))
    return Body(*everyone[:, 0]), everyone[:, 1:]


def social_force(preset, rule, fish, others):
    """(along and across, situations), without the matching of speeds, which is not pairwise."""
    model = fishinfer.load_model(preset)
    model = replace(model, dimensions=2).with_settings(
        {"adapt": 0} if "adapt" in model.gains else {}
    )
    family, attention = model.definition, parse_neighbourhood(rule).attention
    senses = sense(fish, Body(*others), np.True_, Arena(), attention)
    state = family.states[2].from_body(fish)
    rates = {name: noise.rate for name, noise in family.noise(family.rules(model), state).items()}
    social, alone = (
        family.drift(family.rules(each), state, senses)
        for each in (model, model.without_interactions())
    )
    return np.array(state.force(type(state)(*np.subtract(social, alone)), rates)[:2])


@pytest.mark.parametrize("others", [4, 14])
@pytest.mark.parametrize("preset", PRESETS)
def test_each_rule_combines_the_forces_of_pairs(preset, others):
    fish, rest = situations(others)
    pairs = np.array([social_force(preset, "all", fish, rest[:, [j]]) for j in range(others)])
    order = np.argsort(-np.hypot(pairs[:, 0], pairs[:, 1]), axis=0)
    strongest = np.take_along_axis(pairs, order[:, None], axis=0)
    expected = {
        "all": pairs.mean(axis=0),
        "all,sum": pairs.sum(axis=0),
        "influential:1": strongest[0],
        "influential:2": strongest[:2].mean(axis=0),
        "influential:3,sum": strongest[:3].sum(axis=0),
        "influential:99": pairs.mean(axis=0),
    }
    for rule, force in expected.items():
        assert social_force(preset, rule, fish, rest) == pytest.approx(force, abs=1e-9), rule


def test_a_mean_chooses_by_its_own_values_and_never_an_unseen_fish():
    fish, rest = situations(3, count=1)
    attention = parse_neighbourhood("influential:1").attention
    members = np.array([[True], [False], [True]])
    others = sense(fish, Body(*rest), members, Arena(), attention).neighbours
    assert others.mean(np.array([[1.0], [9.0], [-2.0]])) == -2
    nearest = np.where(members, others.distance, np.inf).argmin()
    assert others.strongest(np.zeros((3, 1))).weight.ravel().tolist() == list(np.eye(3)[nearest])


@pytest.mark.parametrize("text", ["influential:2", "voronoi,sum", "nearest:3,sum,blind=1.5"])
def test_rules_are_written_as_they_are_read(text):
    assert str(parse_neighbourhood(text)) == text


@pytest.mark.parametrize(
    "text", ["influential:0", "all,summ", "all,sum,sum", "all,blind=1,blind=2"]
)
def test_a_mistyped_rule_is_refused(text):
    with pytest.raises(fishinfer.FishinferError, match="influential:K"):
        parse_neighbourhood(text)


def test_zebrafish_out_of_range_do_not_dilute_the_mean_but_in_older_models():
    fish, near = situations(1)
    far = near + np.array([60.0, 0, 0, 0, 0, 0, 0])[:, None, None]
    both, alone = np.hstack([near, far]), social_force("zebrafish", "all", fish, near)
    assert social_force("zebrafish", "all", fish, both) == pytest.approx(alone)
    older = to_json(fishinfer.load_model("zebrafish"))
    del older["parameters"]["count_distant"]
    assert social_force(from_json(older), "all", fish, both) == pytest.approx(alone / 2)
