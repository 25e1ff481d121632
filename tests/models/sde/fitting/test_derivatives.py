"""The derivatives that a fit uses, against finite differences."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer import Noise, Parameter, Shape, SwimmingFamily
from fishinfer.core.arenas import Circle
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.estimate import FitData
from fishinfer.models.family import fittable
from fishinfer.models.sde.fitting.derivatives import differentiate
from fishinfer.models.sde.fitting.problem import set_up
from fishinfer.models.senses import Body, sense

POINTS = 40


def repeating(rules, fish, senses):
    """Calls `pull` three times, once inside itself, `view` both ways, and `idle` never."""
    others = senses.neighbours
    angle = jnp.arctan2(others.sin_viewing_angle, others.cos_viewing_angle)
    view = rules.view(angle) + rules.view.of_cosine(others.cos_heading_difference)
    return fish.moving(
        speed=rules.pull(fish.speed) - rules.pull(3.0 + rules.pull(senses.wall_distance) / 50),
        turn_rate=rules.gain["pull"] * others.mean(rules.pull(others.distance) * view),
    )


REPEATING = SwimmingFamily(
    name="repeating",
    parameters=(Parameter("sigma", 1.0, lower=0),),
    shapes=(
        Shape("pull", "polynomial", "distance", "1/s²", "pull", ""),
        Shape("view", "fourier", "viewing_angle", "", "pull", ""),
        Shape("idle", "polynomial", "speed", "1/s²", "pull", ""),
    ),
    terms=("pull",),
    drift=repeating,
    noise=lambda rules, fish: dict.fromkeys(("speed", "turn_rate"), Noise(1.0, rules.sigma)),
)


@pytest.mark.parametrize(
    ("family", "preset"),
    [
        ("separable", "rummy-nose"),
        ("separable", "zebrafish"),
        ("speed-turn", "zebrafish"),
        ("persistent-turn", "zebrafish"),
        (REPEATING, "zebrafish"),
    ],
)
def test_derivatives_are_those_of_the_drift(family, preset, monkeypatch):
    monkeypatch.setattr("fishinfer.models.family._registered", {})
    family, random = fittable(family), np.random.default_rng(0)
    tracks = fishinfer.preprocess(fishinfer.simulate(preset, duration=40))
    layout = set_up(family, FitData([tracks], Neighbourhood())).layout
    structure, values = layout.structure, layout.values(layout.start)
    values = values * random.uniform(0.8, 1, len(values)) + 0.05 * random.random(len(values))
    layout = replace(layout, start=layout.vector(values))
    own, others = (Body.moving(*random.uniform(1, 9, (6, *n, POINTS))) for n in ((), (2,)))
    state = structure.state.from_body(own)
    state = type(state)(*(np.array(state) + random.normal(0, 0.1, np.shape(state))))

    def senses_of(state):
        return sense(state.body(), others, np.True_, Circle(16.0), 0.0)

    def drift(values=values, state=state):
        return np.array(family.drift(layout.rules(layout.vector(values)), state, senses_of(state)))

    def traced(rules, state):
        functions = {
            n: exactly(f) if f.basis == "spline" else f for n, f in rules.functions.items()
        }
        return differentiate(
            structure, rules, replace(rules, functions=functions), state, senses_of
        )

    _, jacobian, sensitivity = compiled(traced)(layout.rules(layout.start), state)
    with jax.enable_x64(True):
        forced = [state._fields.index(name) for name in state.forced()]
        for k, step in enumerate(1e-6 * np.eye(len(values))):
            slope = (drift(values + step) - drift(values - step))[forced] / 2e-6
            assert sensitivity[:, k] == pytest.approx(slope, rel=1e-4, abs=1e-4), k
        for k, step in enumerate(1e-6 * np.eye(len(state))[..., None]):
            sides = [drift(state=type(state)(*(np.array(state) + s))) for s in (step, -step)]
            slope = (sides[0] - sides[1]) / 2e-6
            assert np.array(jacobian)[:, k] == pytest.approx(slope, rel=1e-4, abs=1e-4), k


def exactly(spline):
    """The spline itself, where a fit would look it up in a fine table."""
    return lambda x: jnp.tensordot(spline.coefficients, spline.splines(x), 1)
