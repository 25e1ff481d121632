import numpy as np

from fishinfer.models.angles import angle_of, cos_and_sin


def test_they_agree_with_numpy():
    angles = np.r_[np.random.default_rng(0).uniform(-60, 60, 5000), np.pi / 2 * np.arange(-4, 5)]
    cos, sin = np.cos(angles), np.sin(angles)
    assert np.abs(np.subtract(cos_and_sin(angles), (cos, sin))).max() < 2e-12
    assert np.abs(angle_of(cos, sin) - np.arctan2(sin, cos)).max() < 2e-12
