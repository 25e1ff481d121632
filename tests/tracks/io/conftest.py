import warnings

import numpy as np
import pytest

from fishinfer import FishinferWarning, read


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name in a fresh folder."""

    def write(content, name="tracks.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def told():
    """Read, and return what the user was warned of as well."""

    def told(*sources, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", FishinferWarning)
            recording = read(*sources, **options)
        return recording, " | ".join(str(warning.message) for warning in caught)

    return told


@pytest.fixture
def pair():
    """Two fish on circles, (50, 2, 2), with values that text holds exactly."""
    angle = np.arange(50)[:, None] / 25 + np.array([0.0, 2.0])
    return np.round(np.stack([30 + 10 * np.cos(angle), 40 + 12 * np.sin(angle)], axis=-1), 3)


@pytest.fixture
def shoal():
    """Four fish that mingle in one tank for 12 s at 25 frames/s, (300, 4, 2)."""
    time, fish = np.arange(300)[:, None] / 25, np.arange(4)
    angle, radius = (0.7 + 0.13 * fish) * time + 1.6 * fish, 12 + 7 * np.sin(0.9 * time + 2 * fish)
    return np.round(np.stack([30 + radius * np.cos(angle), 40 + radius * np.sin(angle)], -1), 3)


@pytest.fixture(scope="session")
def tidy():
    """Positions as a table of time, id, x and y. Keywords add or replace columns."""

    def tidy(positions, **columns):
        return read(positions, fps=25).to_frame()[["time", "id", "x", "y"]].assign(**columns)

    return tidy
