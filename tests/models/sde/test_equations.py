"""The families' equations against the papers', written here with angles and for one fish."""

import numpy as np
import pytest
from numpy import cos, exp, sin

from fishinfer import load_model
from fishinfer.models.sde.states import Diving, Steered
from fishinfer.models.senses import Body, sense

SEEDS = range(8)


class Setup:
    """A fish and three neighbours, at random in a model's tank."""

    def __init__(self, preset, seed, **settings):
        self.model, random = load_model(preset).with_settings(settings), np.random.default_rng(seed)
        centre = 0.55 * self.model.arena.inradius * exp(1j * random.uniform(-np.pi, np.pi))
        self.place = (
            centre + random.uniform(-1, 1, (4, 2)) @ (1, 1j) * self.model.arena.inradius / 5
        )
        self.heading, self.speed = random.uniform(-np.pi, np.pi, 4), random.uniform(2, 12, 4)
        self.z, self.vz = random.uniform(1, 7, 4), random.normal(0, 1, 4)
        self.hidden = random.normal(0, 1, 3)
        offset = self.place[1:] - self.place[0]
        self.d, self.psi = abs(offset), np.angle(offset) - self.heading[0]
        self.dphi = self.heading[1:] - self.heading[0]
        self.theta_w = self.heading[0] - np.angle(self.place[0])

    def wall_ahead(self):
        r, radius = abs(self.place[0]), self.model.arena.radius
        return np.sqrt(radius**2 - (r * sin(self.theta_w)) ** 2) - r * cos(self.theta_w)

    def change(self, turn=0.0, mirror=1):
        place = (self.place.real + 1j * mirror * self.place.imag) * exp(1j * turn)
        phi = mirror * self.heading + turn
        bodies = np.array([place.real, place.imag, self.z, cos(phi), sin(phi), self.speed, self.vz])
        own, (along, across, down) = Body(*bodies[:, 0]), self.hidden
        if self.model.dimensions == 3:
            state = Diving.from_body(own)
            state = state._replace(noise_along=along, noise_across=mirror * across, noise_z=down)
        else:
            state = Steered.from_body(own)._replace(turn_rate=mirror * across)
        senses = sense(state.body(), Body(*bodies[:, 1:]), np.ones(3, bool), self.model.arena, 0.0)
        return self.model.definition.change(self.model.definition.rules(self.model), state, senses)


@pytest.mark.parametrize("seed", SEEDS)
def test_separable(seed):
    s = Setup("rummy-nose", seed, attraction=2, rotation=0.5)
    f, v, z, theta = s.model.functions, s.speed[0], s.z[0], s.theta_w
    r_w = np.sqrt(26.19**2 - (26.19 - 14.73 + z) ** 2) - abs(s.place[0])
    att = 2 * f["attraction"](s.d) * f["attraction_view"](s.psi) * f["attraction_heading"](s.dphi)
    ali = f["alignment"](s.d) * f["alignment_view"](s.psi) * f["alignment_heading"](s.dphi)
    wall = f["wall"](r_w) * f["wall_angle"](theta)
    along = -f["water"](v) - f["adapt"](v - s.speed[1:].mean()) - wall * cos(theta)
    across = (wall + 0.5 * f["rotation"](r_w) * f["rotation_angle"](theta)) * sin(theta)
    along += np.mean(att * cos(s.psi)) + s.hidden[0]
    across += np.mean(att * sin(s.psi) + ali * sin(s.dphi)) + s.hidden[1]
    pull = f["vertical_attraction"](s.d) * f["vertical_offset"](s.z[1:] - z)
    pull = np.mean(pull * f["vertical_view"](s.psi) * f["vertical_heading"](s.dphi))
    down = -f["vertical_water"](s.vz[0]) - f["comfort_depth"](z) + pull + s.hidden[2]

    change = s.change()
    assert (change.vx + 1j * change.vy) / exp(1j * s.heading[0]) == pytest.approx(
        along + 1j * across
    )
    assert (change.z, change.vz) == pytest.approx((s.vz[0], down))
    assert [change.noise_along, change.noise_across, change.noise_z] == pytest.approx(-4 * s.hidden)


@pytest.mark.parametrize("seed", SEEDS)
def test_speed_turn(seed):
    s = Setup("zebrafish", seed)
    u, d = s.speed[0], s.d

    def fading(delta, decay):
        return np.where(d < delta, 1 - exp((d - delta) / decay), 0)

    wanted_speed = np.mean(fading(21, 22.5) * 4 * (d - 3.6 * u / 11.42) * cos(s.psi)) / 0.21
    social = fading(18, 6) * (6 * (d - 1.8) * sin(s.psi) / u + 12 * sin(s.dphi) / 3.58)
    wall = np.sign(sin(s.theta_w)) * 5 * exp(-0.15 * s.wall_ahead())
    change = s.change()
    assert change.speed == pytest.approx(-0.21 * (u - 11.42 - wanted_speed))
    assert change.turn_rate == pytest.approx(-3.58 * (s.hidden[1] - wall - social.mean()))
    assert change[:3] == pytest.approx((u * cos(s.heading[0]), u * sin(s.heading[0]), s.hidden[1]))


@pytest.mark.parametrize("seed", SEEDS)
def test_persistent_turn_in_the_papers_metres(seed):
    s = Setup("flagtail", seed)
    v, d, d_w = s.speed[0] / 100, s.d / 100, s.wall_ahead() / 100
    wanted = 0.94 * np.sign(sin(s.theta_w)) * v / d_w
    wanted += np.mean(0.41 * d * sin(s.psi) + 2.7 * v * sin(s.dphi))
    assert s.change().turn_rate == pytest.approx(-v / 0.024 * (s.hidden[1] - wanted))


@pytest.mark.parametrize("preset", ["rummy-nose", "zebrafish", "flagtail"])
@pytest.mark.parametrize("mirror", [1, -1])
def test_turning_or_mirroring_the_world_does_the_same_to_the_motion(preset, mirror):
    for seed in SEEDS:
        setup = Setup(preset, seed)
        plain, moved = setup.change(), setup.change(turn=1.1, mirror=mirror)
        if preset == "rummy-nose":
            expected = (plain.vx + 1j * mirror * plain.vy) * exp(1.1j), plain.vz
            assert (moved.vx + 1j * moved.vy, moved.vz) == pytest.approx(expected)
        else:
            assert moved[3:] == pytest.approx((plain.speed, mirror * plain.turn_rate))
