from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import fishinfer

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and tracker samples, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real recordings and tracker samples in ../shared")
    return folder


@pytest.fixture(scope="session")
def filmed():
    """Simulates in steps finer than the frames, then adds tracking noise and loses 3% of points."""

    def film(model, *, minutes, fps=25, seed=0, noise=0.05, **options):
        fine = fishinfer.simulate(model, duration=60 * minutes, fps=8 * fps, seed=seed, **options)
        random = np.random.default_rng(seed)
        positions = fine.positions[::8] + random.normal(0, noise, fine.positions[::8].shape)
        positions[random.random(positions.shape[:2]) < 0.03] = np.nan
        return replace(fine, positions=positions, fps=float(fps), name=f"film{seed}")

    return film
