"""One step at the wall, the surface and the bottom, against the rules of Escobedo et al. (2025)."""

from functools import partial

import numpy as np
import pytest

from fishinfer import load_model
from fishinfer.core.arenas import Circle
from fishinfer.models.backend import compiled
from fishinfer.models.sde.states import Diving

RUNS = 400


@pytest.fixture(scope="module")
def step():
    """Steps a fish that feels no force by 0.02 s in a tank 10 cm in radius and in depth."""
    model = load_model("rummy-nose")
    still = dict.fromkeys([*model.gains, "sigma_along", "sigma_across", "sigma_z"], 0)
    rules = model.definition.rules(model.with_settings(still))
    run = compiled(partial(model.definition.advance, model.neighbourhood))
    draws = np.random.default_rng(0).normal(size=(4, 1, RUNS))

    def step(**values):
        start = dict.fromkeys(Diving._fields, 0.0) | {"z": 5.0} | values
        state = Diving(**{name: np.full((1, RUNS), float(v)) for name, v in start.items()})
        return Diving(*np.array(run(rules, Circle(10.0, depth=10.0), state, draws, 0.02))[:, 0])

    return step


def test_a_fish_clear_of_the_wall_swims_on(step):
    new = step(x=8.0, vx=5.0, vz=1.0)
    assert (new.x[0], new.z[0], new.vx[0]) == pytest.approx((8.1, 5.02, 5))


@pytest.mark.parametrize("side", [1, -1])
def test_a_head_through_the_wall_turns_the_fish_along_it(step, side):
    new = step(x=9.0, vx=4.0, vy=3.0 * side, noise_across=-0.01 * side)
    assert (new.x == 9).all() and (new.y == 0).all()
    assert np.hypot(new.vx, new.vy) == pytest.approx(5, abs=1e-3)
    assert (side * new.noise_across > 0).all()
    head = 9 + (4 + 3j * side) * (0.02 + 1.55 / 5)
    turn = side * np.angle((new.vx + 1j * new.vy) / head)
    u = (turn / (np.pi / 2) - 1) / 0.15
    assert np.quantile(u, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(np.linspace(0, 1, 5), abs=0.06)


@pytest.mark.parametrize(("z", "vz"), [(0.5, -3.0), (9.5, 3.0)])
def test_the_surface_and_the_bottom_reverse_the_vertical_speed(step, z, vz):
    new = step(z=z, vx=4.0, vz=vz)
    assert (new.x[0], new.z[0], new.vz[0]) == pytest.approx((0.08, z, -vz))
