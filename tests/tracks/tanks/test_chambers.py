import numpy as np
import pytest

from fishinfer import Recording, read
from fishinfer.core.arenas import Arena, Circle, Rectangle
from fishinfer.tracks.tanks.chambers import split_chambers


def plate(wells, frames=3000, **fields):
    """An animal in each of `wells`, of radius 1 and 2.2 apart in rows of 12, with false points."""
    random, wells = np.random.default_rng(0), np.array(wells)
    time = np.arange(frames)[:, None] * random.uniform(0.5, 1.5, len(wells))
    path = np.sin(0.031 * time) * np.exp(0.0173j * time) + 2.2 * (wells % 12 + 1j * (wells // 12))
    positions = np.dstack([path.real, path.imag]) + random.normal(0, 0.01, (*path.shape, 2))
    positions[random.random(path.shape) < 0.003] += 5
    positions[random.random(path.shape) < 0.1] = np.nan
    return Recording(positions, 25.0, tuple(map(str, range(len(wells)))), "plate", **fields)


def test_animals_are_grouped_by_their_wells():
    whole = plate([0, 1, 0, 12, 1, 1])
    parts, message = split_chambers(whole)
    assert [part.ids for part in parts] == [("0", "2"), ("1", "4", "5"), ("3",)]
    assert [part.name for part in parts] == ["plate_tank1", "plate_tank2", "plate_tank3"]
    assert np.array_equal(parts[1].positions, whole.positions[:, [1, 4, 5]], equal_nan=True)
    assert "read as 3 recordings" in message and message in parts[2].notes[0]


def test_a_plate_is_split_although_some_animals_lie_still():
    whole = plate(range(96))
    whole.positions[:, ::3] = np.nanmedian(whole.positions[:, ::3], axis=0)
    assert len(split_chambers(whole)[0]) == 96


def test_a_given_tank_is_that_of_each_well_unless_it_spans_them():
    assert [p.arena for p in split_chambers(plate([0, 1], arena=Circle(1.1)))[0]] == [
        Circle(1.1)
    ] * 2
    for fields in ({"arena": Rectangle(4.4, 2.2)}, {"arena": Arena()}, {"stimulus": ("1",)}):
        whole = plate([0, 1], **fields)
        assert split_chambers(whole) == ([whole], None)


def test_fish_that_rest_apart_stay_together_with_a_warning():
    positions = np.random.default_rng(0).normal([[0, 0], [0.2, 0]], 0.02, (4000, 2, 2))
    parts, message = split_chambers(Recording(positions, 25.0, ("a", "b")))
    assert len(parts) == 1 and "never meet" in message


@pytest.mark.parametrize("trial", [1, 3])
def test_real_fish_that_keep_apart_in_the_dark_are_one_pair(shared, trial):
    whole = read(shared / f"data/light-dark/Pair_D_{trial}.csv", fps=30, scale=0.029766)
    for frames in (300, 1800, whole.frames):
        for clip in np.array_split(whole.positions, whole.frames // frames):
            assert len(split_chambers(Recording(clip, 30.0, whole.ids))[0]) == 1
    whole.positions[:, 1, 0] += 62
    assert len(split_chambers(whole)[0]) == 2
