"""The preset against what Escobedo et al. (2025) published."""

import numpy as np
import pytest

from fishinfer import load_model, simulate
from fishinfer.models.sde.rummy_nose import calibrated_preset
from fishinfer.models.senses import Body, sense

CM, DEGREES = np.arange(0, 40, 0.1), np.arange(181)


def test_the_functions_have_the_published_shapes():
    f = load_model("rummy-nose").functions
    assert len(f) == 18
    assert (f["water"](CM[CM < 3.2]) < 0).all() and (f["water"](CM[CM > 3.8]) > 0).all()
    wall = f["wall"](CM) / f["wall"](0.0)
    assert (wall[CM < 6] > 0.15).all() and (wall[CM > 13] < 0.01).all()
    for name in ("attraction", "alignment"):
        assert 7 <= CM[f[name](CM).argmax()] <= 9
    assert f["attraction"](1.0) < 0  # repulsion at contact
    angle = {name: c(np.radians(DEGREES)) for name, c in f.items() if c.basis == "fourier"}
    assert angle["wall_angle"].argmax() == 0
    assert angle["attraction_view"].argmax() == pytest.approx(90, abs=5)
    assert (angle["alignment_view"][:115] > 0).all() and (angle["alignment_view"][125:] < 0).all()
    assert [np.trapezoid(v**2) / 180 for v in angle.values()] == pytest.approx([1] * 8)


def test_the_preset_says_whose_its_coefficients_are():
    assert "fishinfer's own" in load_model("rummy-nose").provenance["note"]


def test_the_conditions_have_the_published_speeds_and_distances():
    speed, distance = {}, {}
    for condition in ("C1", "C2", "C3"):
        pair = simulate("rummy-nose", duration=1800, settings={"condition": condition}).positions
        speed[condition] = 30 * np.linalg.norm(np.diff(pair[..., :2], axis=0), axis=2).mean()
        distance[condition] = np.linalg.norm(pair[:, 0, :2] - pair[:, 1, :2], axis=1).mean()
        assert np.median(pair[..., 2]) == pytest.approx(4, abs=0.5)
    assert speed == pytest.approx({"C1": 5, "C2": 10, "C3": 10}, rel=0.15)
    assert distance["C3"] > 2.5 * max(distance["C1"], distance["C2"])


@pytest.mark.parametrize(("condition", "equilibrium"), [("C1", 3.0), ("C2", 4.0)])
def test_attraction_changes_sign_at_the_distances_of_table_s1(condition, equilibrium):
    model = calibrated_preset().with_settings({"condition": condition})
    distance = equilibrium + np.array([-0.05, 0.05])
    body = Body.moving(*np.zeros((3, 2)), np.full(2, 5.0), *np.zeros((2, 2)))
    ahead = Body(*(values[None] for values in body._replace(x=distance)))
    senses = sense(body, ahead, np.ones((1, 2), bool), model.arena, 0.0)
    nearer, farther = model.definition.term_force("attraction", model, senses)[0]
    assert nearer < 0 < farther
