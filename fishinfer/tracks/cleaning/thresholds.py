"""Thresholds that follow the data, wherever the user set none."""

from dataclasses import asdict, dataclass

import numpy as np

from fishinfer.core.recording import Recording
from fishinfer.tracks.cleaning.scales import excerpts, swimming_speeds
from fishinfer.tracks.cleaning.stillness import shortest_invented
from fishinfer.tracks.kinematics.smoothing import light_window
from fishinfer.tracks.settings import Cleaning

NOISELESS = 1e-3  # body lengths: no tracker is this precise, so such tracks are synthetic


@dataclass(frozen=True)
class Thresholds:
    """The fields of `Cleaning`, with every value settled."""

    smoothing: str
    smoothing_window: float
    max_gap: float
    max_speed: float
    spike_size: float
    frozen_speed: float
    frozen_time: float
    invented_time: float
    wall_margin: float
    swaps: str


def settle(given: Cleaning, recording: Recording, body_length: float, noise: float) -> Thresholds:
    fps, smoothing = recording.fps, given.smoothing or "gaussian"
    cruising, top = swimming_speeds(recording.positions, fps)
    defaults = {
        "smoothing_window": light_window(smoothing, fps, noise, cruising or body_length),
        "max_gap": max(0.2, 1.05 / fps),
        "max_speed": max(50 * body_length, 4 * top) + 10 * noise * fps,
        "spike_size": max(6 * noise, 0.1 * body_length),
        "frozen_speed": np.clip(0.08 * cruising, 0.08 * body_length, body_length / 3),
        "frozen_time": 4.0,
        "invented_time": shortest_invented(excerpts(recording.positions, 3), noise) / fps,
        "wall_margin": max(0.5 * body_length, 5 * noise),
    }
    # Rounded, so that a user who gives the reported values back gets the same result.
    rounded = {name: float(f"{value:.2g}") for name, value in defaults.items()}
    chosen = {name: value for name, value in asdict(given).items() if value is not None}
    return Thresholds(**{"smoothing": smoothing, "swaps": "repair", **rounded, **chosen})
