"""Bands, and the neighbour's speed as the filter sees it."""

import numpy as np
import pytest

import fishinfer
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.dataset import Dataset
from fishinfer.models.sde.fitting.neighbour_motion import speed_factors
from fishinfer.models.sde.fitting.tables import scaled_like
from fishinfer.models.shapes import Shape

SHAPES = [
    Shape("pull", "table", "distance", "cm/s²", "attraction", ""),
    Shape("view", "fourier", "viewing_angle", "", "attraction", ""),
]


def test_angles_that_no_fish_took_do_not_move_the_other_factor():
    reference = {"pull": np.array([2.0, 1.0]), "view": np.ones(4)}
    densities = {"pull": np.ones(2), "view": np.array([1.0, 1.0, 0.0, 0.0])}
    # The same forces where fish were, scaled to a mean square of 1 over all angles.
    view = np.array([1.0, 1.0, 7.0, -3.0])
    size = np.sqrt(np.mean(view**2))
    other = {"pull": reference["pull"] * size, "view": view / size}
    found = scaled_like(other, reference, densities, SHAPES)
    assert found["pull"] == pytest.approx(reference["pull"])
    assert found["view"] == pytest.approx(view)


def test_a_neighbours_speed_does_not_foretell_its_next_change():
    random, frames = np.random.default_rng(0), 6000
    pushes = random.normal(0, 0.6, (frames, 2))
    speed = np.full((frames, 2), 10.0)
    for k in range(1, frames):
        speed[k] = 10 + 0.97 * (speed[k - 1] - 10) + pushes[k]
    positions = np.stack([speed.cumsum(axis=0) / 30, 0 * speed + [0, 5]], axis=-1)
    positions += random.normal(0, 0.02, positions.shape)
    recording = fishinfer.Recording(positions, 30.0, ("a", "b"), body_length=3.0)
    tracks = fishinfer.preprocess(recording, arena="open")
    dataset = Dataset.of(tracks, Neighbourhood("all"))

    smooth = np.diff(dataset.motion[:frames, 0]) * 30  # of the step to frame k + 1
    seen = smooth * speed_factors(dataset)[: frames - 1]
    later = pushes[3:, 0]

    def foresight(values):
        known = np.isfinite(values[:-2])
        return np.cov(values[:-2][known], later[known])[0, 1] / later.var()

    assert foresight(smooth) > 0.08
    assert abs(foresight(seen)) < foresight(smooth) / 2
