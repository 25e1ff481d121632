"""The neighbours as the filter of one fish sees them: known, and not estimated with it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.models.dataset import Dataset

_SPEED_NOISE = 0.3  # allowed in a neighbour's speed, as a share of the spread of speeds


def speed_factors(dataset: Dataset) -> Floats:
    """(rows,) the speed over the next step with the least smoothing, over that of the smooth path.

    A neighbour answers the focal fish, so its smooth path, which draws on later frames, foretells
    the focal fish's own random pushes. That overstates speed matching by a tenth to a third. With
    little smoothing, the neighbour's tracking noise cancels it. A stimulus need not answer, and
    keeps its smooth path.
    """
    recording, path = dataset.tracks.recording, dataset.motion[:, :2]
    left = np.nan_to_num(dataset.measured[:, :2] - path)
    left[np.repeat(np.isin(recording.ids, recording.stimulus), dataset.frames)] = 0.0
    allowed = _SPEED_NOISE * np.nanstd(dataset.tracks.speed) / dataset.fps + 1e-9
    # The slope of white noise under a Gaussian of width w has the variance σ² / (4 √π w³).
    width = np.cbrt((dataset.tracking_noise / allowed) ** 2 / (4 * np.sqrt(np.pi)))
    left = gaussian_filter1d(left, np.clip(width, 0.1, dataset.fps), axis=0)
    step, more = (np.diff(each, axis=0, append=each[-1:]) for each in (path, left))
    factors = 1 + (more * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-12)
    return np.nan_to_num(np.clip(factors, 0.2, 1.8), nan=1.0).astype(np.float32)


def neighbour_motion(
    dataset: Dataset, factors: Floats, rows: Integers
) -> tuple[Floats, Floats, Flags]:
    """The neighbours' motion and presence (frames, 7, slots, stretches) now and a frame on."""
    found = dataset.neighbours[rows].transpose(0, 2, 1)
    following = np.minimum(found + 1, len(dataset.joined) - 1)
    present = (found >= 0) & dataset.joined[following]
    ends = np.zeros((2, len(rows), 7, *found.shape[1:]))
    for end, index in zip(ends, (found, following), strict=True):
        end[:, :6] = np.where(present[:, None], np.moveaxis(dataset.motion[index], 3, 1), 0.0)
        end[:, 6] = present
    # Central differences reach a frame further ahead, where a neighbour has already answered the
    # turn that is to be predicted. The chord of this one step does not.
    chord = (ends[1, :, :3] - ends[0, :, :3]) * dataset.fps
    ends[:, :, 3:6] += chord - ends[:, :, 3:6].mean(axis=0)
    ends[:, :, 3:5] *= factors[found][:, None]
    return ends[0], ends[1], dataset.informed[rows] & (present == (found >= 0)).all(axis=1)
