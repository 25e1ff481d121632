import numpy as np
import pytest
from scipy.spatial import Delaunay, KDTree

from fishinfer import FishinferError
from fishinfer.core.arenas import Arena
from fishinfer.core.neighbours import Neighbourhood, parse_neighbourhood
from fishinfer.models.senses import Body, sense


@pytest.mark.parametrize("fish", [3, 4, 5, 12, 40])
@pytest.mark.parametrize("seed", range(4))
def test_voronoi_neighbours_are_delaunays_edges(fish, seed):
    points = np.random.default_rng(seed).normal(100, 10.0 ** (seed - 1), (fish, 2))
    expected = np.zeros((fish, fish), bool)
    for a, b, c in Delaunay(points).simplices:
        expected[[a, b, c], [b, c, a]] = expected[[b, c, a], [a, b, c]] = True
    assert (Neighbourhood("voronoi").members(*points.T) == expected).all()


@pytest.mark.parametrize("fish", [4, 7])
def test_fish_in_single_file_have_only_those_next_to_them(fish):
    place = np.arange(float(fish))
    members = Neighbourhood("voronoi").members(place, 2 * place)
    assert (members == (np.abs(place - place[:, None]) == 1)).all()


@pytest.mark.parametrize(("fish", "k"), [(2, 1), (3, 5), (3, 1), (9, 3), (30, 7)])
def test_the_nearest_are_those_of_a_tree(fish, k):
    x, y = np.random.default_rng(fish).normal(size=(2, fish, 3))
    members = Neighbourhood("nearest", k).members(x, y)
    for run in range(3):
        points = np.c_[x[:, run], y[:, run]]
        nearest = KDTree(points).query(points, min(k + 1, fish))[1][:, 1:]
        assert [set(np.flatnonzero(row)) for row in members[..., run]] == list(map(set, nearest))


def test_the_blind_zone_is_a_cone_of_its_full_width_behind():
    bearing = np.radians([0.0, 134, 136, 180, -136, -134])
    others = Body.moving(np.cos(bearing), np.sin(bearing), 0 * bearing, 1 + 0 * bearing, 0.0, 0.0)
    fish = Body.moving(0.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    for blind, seen in ((np.pi / 2, [1, 1, 0, 0, 0, 1]), (0.0, [1] * 6)):
        weight = sense(fish, others, np.ones(6, bool), Arena(), blind).neighbours.weight
        assert weight == pytest.approx(np.divide(seen, sum(seen)))


@pytest.mark.parametrize("text", ["all", "voronoi,blind=1.5", "nearest:3", "nearest:1,blind=0.25"])
def test_the_text_of_a_neighbourhood_reads_back(text):
    assert str(parse_neighbourhood(text.upper())) == text


@pytest.mark.parametrize("text", ["", "nearest:0", "nearest:1.5", "all:2", "all,blind=90", "knn"])
def test_a_bad_neighbourhood_is_refused(text):
    with pytest.raises(FishinferError, match="Write all, voronoi or nearest:K"):
        parse_neighbourhood(text)
