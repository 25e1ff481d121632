from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fishinfer
from fishinfer import FishinferError
from fishinfer.models.schools import three_zone_kernel

MILL = fishinfer.load_model("three-zone-mill")


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def by_the_paper(r, v, order, together):
    """One step of eqs. 2.1 to 2.7 of Trucco (2023), with the values of its table 1."""
    new_r, new_v = r.copy(), v.copy()
    seen_r, seen_v = (r, v) if together else (new_r, new_v)
    for i in order:
        offset, headings = np.delete(seen_r - r[i], i, 0), np.delete(seen_v, i, 0)
        d, towards = np.linalg.norm(offset, axis=1), unit(offset)
        visible = np.degrees(np.arccos(towards @ v[i])) <= 135
        wanted = headings[visible & (d < 3.5)].sum(0)
        wanted += towards[visible & (d >= 3.5) & (d < 16)].sum(0)
        if (d < 1).any():
            wanted = -towards[d < 1].sum(0)
        wanted = unit(wanted) if wanted.any() else v[i]
        if wanted @ v[i] < np.cos(np.radians(4)):
            wanted = Rotation.from_rotvec(np.radians(4) * unit(np.cross(v[i], wanted))).apply(v[i])
        new_r[i], new_v[i] = r[i] + 0.3 * wanted, wanted
    return new_r, new_v


@given(st.integers(0, 10**6), st.integers(2, 35), st.sampled_from([1, 3, 12]), st.booleans())
def test_steps_follow_the_papers_equations(seed, fish, spread, together):
    random = np.random.default_rng(seed)
    r, v = spread * random.normal(size=(fish, 3)), unit(random.normal(size=(fish, 3)))
    order = np.array([random.permutation(fish) for _ in range(2)])
    values = (1.0, 3.5**2, 16.0**2, np.cos(np.radians(135)), np.radians(4), 0.3)
    traits = three_zone_kernel.Traits(*(np.full(fish, value) for value in values))
    state = np.hstack([r, v]).T.copy()
    path = three_zone_kernel.swim(
        state, traits, (1.0, 1.0, 1.0), order, np.empty((0, 0, 4)), together
    )
    for step in order:
        r, v = by_the_paper(r, v, step, together)
    assert path[-1] == pytest.approx(r, abs=1e-9)


@pytest.mark.parametrize("space", ["3d", "flat"])
def test_the_error_turns_a_lone_fish_by_its_deviation(space):
    settings = {"error_deg": 10, "turn_rate_deg": 1800, "space": space}
    path = fishinfer.simulate(MILL, fish=1, duration=300, settings=settings).positions[:, 0]
    step = np.diff(path, axis=0)
    turns = np.degrees(np.arccos(np.clip(np.sum(unit(step[1:]) * unit(step[:-1]), axis=1), -1, 1)))
    assert np.sqrt(np.mean(turns**2)) == pytest.approx(10, rel=0.05)
    assert np.linalg.norm(step, axis=1) == pytest.approx(0.3)
    assert path[:, 2].any() == (space == "3d")


def test_the_cylinder_start_mills_with_nobody_against_it():
    settings = {"start": "cylinder", "repulsion_radius": 0.2, "turn_rate_deg": 20}
    school = fishinfer.simulate(MILL, duration=60, settings=settings)
    assert np.hypot(*school.positions[0, :, :2].T) == pytest.approx(10)
    assert np.abs(school.positions[0, :, 2]).max() <= 2
    row = fishinfer.analyse(school).to_frame().iloc[0]
    assert (row["milling"], row["counter_rotations"]) == (1, 0)


def test_a_run_depends_on_its_seed_but_not_on_its_length_or_frame_rate():
    def swim(**staging):
        return fishinfer.simulate(MILL, fish=12, **staging).positions

    long = swim(duration=60)
    assert np.array_equal(swim(duration=31), long[:310])
    assert np.array_equal(swim(duration=60, fps=2), long[::5])
    assert swim(duration=60, fps=20)[1:-1:2] == pytest.approx((long[1:] + long[:-1]) / 2)
    assert not np.allclose(swim(duration=60, seed=1), long)


def test_speed_can_differ_between_fish_or_ramp():
    def speeds(value):
        run = fishinfer.simulate(MILL, fish=3, duration=10, settings={"speed": value})
        return 10 * np.linalg.norm(np.diff(run.positions, axis=0), axis=2)

    assert speeds("1,2,3").mean(axis=0) == pytest.approx([1, 2, 3])
    assert speeds("1..5")[:, 0] == pytest.approx(np.linspace(1, 5, 99), abs=0.03)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"fish": 30_000}, "at most 20,000 fish"), ({"individual": {"speed": (1, 2)}}, "2 values")],
)
def test_what_cannot_run_is_refused(change, cause):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.simulate(replace(MILL, duration=1, **change))


def test_the_even_cylinder_has_a_fish_in_every_sector():
    start = fishinfer.simulate("three-zone-mill", duration=1, settings={"start": "even-cylinder"})
    x, y, _ = start.positions[0].T
    assert sorted(np.arctan2(y, x) % (2 * np.pi) * 100 // (2 * np.pi)) == list(range(100))
