import numpy as np
import pytest
from scipy.signal import lfilter

from fishinfer import Recording, preprocess
from fishinfer.core.arenas import Arena


def _swim(frames=1800, fish=2, speed=12.0, fps=30, noise=0.02, seed=0):
    """Fish in open water at a steady speed, whose turn rates wander."""
    rng = np.random.default_rng(seed)
    turns = lfilter([0.3], [1, -0.95], rng.normal(size=(frames, fish)), axis=0)
    heading = np.cumsum(turns, axis=0) / fps + rng.uniform(0, 6.28, fish)
    steps = speed / fps * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    start = rng.uniform(-20, 20, (fish, 2))
    return start + np.cumsum(steps, axis=0) + rng.normal(0, noise, steps.shape)


def _clean(positions, fps=30, arena=Arena(), stimulus=(), **options):  # noqa: B008
    ids = tuple(f"fish{k}" for k in range(positions.shape[1]))
    return preprocess(Recording(positions, fps, ids, arena=arena, stimulus=stimulus), **options)


@pytest.fixture(scope="session")
def swim():
    return _swim


@pytest.fixture(scope="session")
def clean():
    return _clean
