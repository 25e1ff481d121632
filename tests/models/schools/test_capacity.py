from dataclasses import replace

import numba
import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.models.schools import capacity_kernel, capacity_state
from fishinfer.models.schools import threads as cores
from fishinfer.models.schools.family import Block

RULES = capacity_state.Rules(3, 1.0, 2 / 3, 5.0, 1.0, 5.0, 1.0, 5, 0.02, 1.0, 1.0, 0.0)
NO_FRAMES = np.empty(0)


def scattered(fish, width, seed=0):
    random, state = np.random.default_rng(seed), np.zeros((capacity_state.ID + 1, fish))
    state[:3], state[3:6] = width * random.random((3, fish)), random.normal(size=(3, fish))
    state[capacity_state.V0], state[capacity_state.LAMBDA], state[capacity_state.ID] = (
        1.0,
        7.0,
        np.arange(fish),
    )
    return state


def by_the_paper(state, rules):
    """One step of eq. 1 of Ito and Uchida (2022), over all pairs."""

    def apart(r):
        away = r[:, None] - r
        away -= rules.side * np.rint(away / (rules.side or 1))
        distance = np.linalg.norm(away, axis=2) + np.diag(np.full(len(r), np.inf))
        return away / distance[..., None], distance

    def mean(members, values):
        return np.sum(members[..., None] * values, axis=1) / np.maximum(members.sum(1), 1)[:, None]

    now = np.array([state[:3].T, state[3:6].T])
    first_away, distance = apart(now[0])
    heading = now[1] / np.linalg.norm(now[1], axis=1, keepdims=True)
    distance[np.einsum("ijk,ik->ij", -first_away, heading) < rules.cos_view] = np.inf
    near = (distance.argsort(axis=1).argsort(axis=1) < rules.n_u) & (distance <= rules.r_e)
    left = state[capacity_state.STEPS_LEFT]
    left[(left == 0) & (near.sum(axis=1) < rules.n_u)] = rules.burst_steps
    far = (distance > rules.r_e) & (distance <= rules.r_a) & (left > 0)[:, None]
    left[left > 0] -= 1

    def rates(r, v):
        away, distance = apart(r)
        g, own = np.maximum(rules.r_b / distance, 1)[..., None], v[:, None]
        force = v / np.linalg.norm(v, axis=1, keepdims=True) - v
        force += mean(near, g * (v - own + rules.v_r * away - own))
        return np.array([v, force + 7 * mean(far, -rules.v_a * first_away - own)])

    step = rules.time_step
    a = rates(*now)
    b = rates(*now + step / 2 * a)
    c = rates(*now + step / 2 * b)
    state[:6] = np.hstack(now + step / 6 * (a + 2 * b + 2 * c + rates(*now + step * c))).T


@pytest.mark.parametrize(
    ("fish", "width", "n_u", "side"),
    [(170, 4, 3, 0.0), (60, 2, 1, 0.0), (90, 2, 20, 0.0), (60, 30, 3, 0.0), (90, 10, 2, 10.0)],
)
@pytest.mark.parametrize("cos_view", [-2.0, -0.5])
def test_cell_lists_give_what_all_pairs_do(fish, width, n_u, side, cos_view):
    rules, plain = RULES._replace(n_u=n_u, side=side, cos_view=cos_view), scattered(fish, width)
    compiled = plain.copy()
    capacity_kernel.swim(compiled, rules, 25, NO_FRAMES, 1)
    for _ in range(25):
        by_the_paper(plain, rules)
    assert compiled == pytest.approx(plain, abs=1e-8)


def test_a_lone_fish_relaxes_to_its_speed():
    state = scattered(1, 0.0)
    state[3:6, 0] = 3.0, 0.0, 0.0
    frames = capacity_kernel.swim(state, RULES, 100, np.array([0.0, 50.0, 100.0]), 1)
    time = np.arange(3.0)
    assert frames[:, 0, 0] == pytest.approx(time + 2 * (1 - np.exp(-time)), abs=1e-7)


def test_threads_do_not_change_the_result():
    one, several = scattered(700, 7), scattered(700, 7)
    capacity_kernel.swim(one, RULES, 10, NO_FRAMES, 1)
    capacity_kernel.swim(several, RULES, 10, NO_FRAMES, numba.get_num_threads() + 1)
    assert np.array_equal(one, several)


@pytest.mark.parametrize(("prompt", "threads"), [(True, 4), (False, 1)])
def test_threads_are_given_to_a_lone_run_if_they_meet_promptly(prompt, threads, monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 4)
    monkeypatch.setattr(cores, "_meet_promptly", lambda *_: prompt)
    with cores.threads_for(10_000) as first, cores.threads_for(10_000) as second:
        assert (first, second) == (threads, 1)


def test_an_aligned_ball_starts_to_rotate():
    settings = {"lambda": 11, "time_step": 0.025}
    school = fishinfer.simulate("giant-torus", fish=500, duration=200, settings=settings)
    order = fishinfer.analyse(school).tables["order"]
    assert order["polarisation"].iloc[0] > 0.7
    assert order["polarisation"].iloc[-30:].mean() < 0.35 < order["rotation"].iloc[-30:].mean()


def test_the_random_start_fills_the_box():
    staging = {"fish": 500, "duration": 1, "arena": "periodic:35", "settings": {"start": "random"}}
    first = fishinfer.simulate("giant-torus", **staging).positions[0]
    assert first.std(axis=0) == pytest.approx(35 / np.sqrt(12), rel=0.08)


@pytest.mark.parametrize(
    ("staging", "cause"),
    [
        ({"settings": {"n_u": 2.5}}, "whole number"),
        ({"settings": {"time_step": 0.5}}, "too coarse"),
        ({"arena": "periodic:8"}, "box is too small"),
        ({"arena": "circle:20"}, "no rule for the arena"),
        ({"arena": "open", "settings": {"start": "random"}}, "fills a box"),
    ],
)
def test_what_cannot_run_is_refused(staging, cause):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.simulate("giant-torus", duration=1, **staging)


@pytest.mark.parametrize(("blind", "turns_back"), [(0, True), (90, False)])
def test_a_fish_is_not_drawn_to_one_in_its_blind_cone(blind, turns_back):
    model = replace(fishinfer.load_model("giant-torus"), fish=2)
    model = model.with_settings({"blind_angle_deg": blind})
    state = model.definition.placed(np.array([[3.0, 0], [0, 0], [0, 0]]), np.eye(3, 1))
    model.definition.advance(model, state, Block(10, NO_FRAMES, 0.0, np.random.default_rng(0)))
    assert (state[3, 0] < 0.99) == turns_back
    assert state[3, 1] > 1.5  # the one behind sees the other, and hurries after it
