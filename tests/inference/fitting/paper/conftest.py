import numpy as np
import pytest

import fishinfer
from fishinfer.core.arenas import Arena
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.dataset import Dataset


@pytest.fixture(scope="session")
def tape_of():
    """A dataset of (frames, fish, dimensions) positions in open water."""

    def build(positions, fps):
        ids = tuple(map(str, range(positions.shape[1])))
        recording = fishinfer.Recording(positions, fps, ids, arena=Arena())
        return Dataset.of(fishinfer.preprocess(recording), Neighbourhood())

    return build


@pytest.fixture(scope="session")
def wandering():
    """A lone fish at 20 cm/s whose heading bends by `turn_rates` / fps between its steps."""

    def build(turn_rates, fps):
        heading = np.cumsum(turn_rates) / fps
        positions = np.cumsum(20 / fps * np.c_[np.cos(heading), np.sin(heading)], axis=0)
        return fishinfer.Recording(positions[:, None], fps, ("a",), arena=Arena())

    return build
