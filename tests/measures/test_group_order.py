import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from fishinfer.measures import group_order as group


def ring(fish=12, radius=5.0):
    turn = np.linspace(0, 2 * np.pi, fish, endpoint=False)
    position = radius * np.c_[np.cos(turn), np.sin(turn)] + (3, -7)
    return position[None], np.c_[-np.sin(turn), np.cos(turn)][None]


def test_a_ring_mills_and_is_not_polarised():
    position, velocity = ring()
    assert group.milling(position, velocity) == pytest.approx([1])
    assert group.polarisation(velocity) == pytest.approx([0], abs=1e-12)
    assert group.cohesion(position, 9.0) == pytest.approx([np.exp(-5 / 9)])
    assert group.neighbour_distance(position) == pytest.approx([10 * np.sin(np.pi / 12)])


def test_a_block_swimming_along_its_length():
    position = np.array([[[0, 0], [1, 0], [0, 4], [1, 4]]], float)
    velocity = np.array([[[0, 1], [0, 2], [0, 3], [0, 4]]], float)
    assert group.polarisation(velocity) == pytest.approx([1])
    assert group.elongation(position, velocity) == pytest.approx([4])
    assert group.elongation(position[:, ::2], velocity[:, ::2]) == pytest.approx([20])


def test_lost_fish_are_left_out_and_one_fish_is_no_group():
    position = np.array([[[0, 0], [3, 4], [np.nan] * 2], [[0, 0], [np.nan] * 2, [np.nan] * 2]])
    velocity = position + 1
    np.testing.assert_allclose(group.neighbour_distance(position), [5, np.nan])
    for values in (
        group.polarisation(velocity),
        group.milling(position, velocity),
        group.cohesion(position, 1),
        group.elongation(position, velocity),
    ):
        assert np.isnan(values).tolist() == [False, True]


@given(st.integers(0, 1000), st.sampled_from([3, 7, 60]))
def test_measures_ignore_axes_and_labels(seed, fish):
    random = np.random.default_rng(seed)
    position, velocity = random.normal(size=(2, 2, fish, 3))
    turn, order = Rotation.random(rng=random).as_matrix(), random.permutation(fish)
    moved, turned = position[:, order] @ turn + 4, velocity[:, order] @ turn
    np.testing.assert_allclose(group.milling(moved, turned), group.milling(position, velocity))
    np.testing.assert_allclose(group.polarisation(turned), group.polarisation(velocity))
    nearest = np.sort(cdist(position[0], position[0]))[:, 1].mean()
    assert group.neighbour_distance(moved)[0] == pytest.approx(nearest)
