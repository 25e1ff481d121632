"""What cleaning catches, and what it wrongly drops, on simulated fish with known errors.

python benchmarks/cleaning.py
"""

import warnings
from dataclasses import replace

import numpy as np

import fishinfer
from fishinfer.tracks.quality import Event, PointStatus
from fishinfer.tracks.tanks.finding import find_arena

CASES = {
    "rummy-nose, bowl, 30 Hz": ("rummy-nose", {}),
    "rummy-nose, flat, 60 Hz": ("rummy-nose", {"arena": "circle:25", "fps": 60}),
    "zebrafish, 30 Hz": ("zebrafish", {}),
    "5 zebrafish, rectangle": ("zebrafish", {"fish": 5, "arena": "rect:80,50"}),
    "5 flagtails, 12 Hz": ("flagtail", {}),
}
NOISES = (0.0, 0.02, 0.15)


def tracked(recording, noise, rng):
    """With tracking noise and 3% of the points missing."""
    positions = recording.positions + rng.normal(0, noise, recording.positions.shape)
    positions[rng.random(positions.shape[:2]) < 0.03] = np.nan
    return replace(recording, positions=positions)


def wrongly_lost(recording):
    """The shares of sound points that were dropped, and of sound steps that were cut."""
    quality = fishinfer.preprocess(recording).quality
    dropped = np.mean(~np.isin(quality.statuses, (PointStatus.KEPT, PointStatus.MISSING)))
    return dropped, np.mean(quality.incidents != Event.NONE)


def spikes_caught(recording, rng):
    """0.5% of the points, in runs of 1 to 3, are moved by 0.5 to 3 body lengths."""
    positions, moved = recording.positions.copy(), np.zeros(recording.positions.shape[:2], bool)
    for frame, fish in np.argwhere(rng.random(moved.shape) < 0.0025):
        run, angle = slice(frame, frame + rng.integers(1, 4)), rng.uniform(0, 2 * np.pi)
        size = rng.uniform(0.5, 3) * recording.body_length
        positions[run, fish, :2] += size * np.array([np.cos(angle), np.sin(angle)])
        moved[run, fish] = True
    moved &= ~np.isnan(positions[..., 0])
    measured = fishinfer.preprocess(replace(recording, positions=positions)).measured
    return np.isnan(measured[moved][:, 0]).mean()


def swaps_caught(recording, rng):
    """Every 10 s, the first two fish change labels. A swap is caught if repaired or cut."""
    positions = recording.positions.copy()
    frames = np.arange(100, recording.frames - 100, round(10 * recording.fps))
    for frame in frames:
        positions[frame:, :2] = positions[frame:, 1::-1].copy()
    incidents = fishinfer.preprocess(replace(recording, positions=positions)).quality.incidents
    near = incidents[frames[:, None] + np.arange(-2, 4)]
    return (near == Event.SWAP_REPAIRED).any(axis=(1, 2)).mean(), near.any(axis=(1, 2)).mean()


def skips_caught(recording, rng):
    """Every 10 s, the camera drops one or two frames."""
    starts = np.arange(100, recording.frames - 100, round(10 * recording.fps))
    kept = np.delete(np.arange(recording.frames), np.r_[starts, starts[::2] + 1])
    tracks = fishinfer.preprocess(replace(recording, positions=recording.positions[kept]))
    return tracks.breaks[np.flatnonzero(np.diff(kept) > 1) + 1].mean()


def study(name, truth):
    rng = np.random.default_rng(0)
    for noise in NOISES:
        recording = tracked(truth, noise, rng)
        dropped, cut = wrongly_lost(recording)
        repaired, caught = swaps_caught(recording, rng)
        print(
            f"| {name} | {noise} | {dropped:.3%} | {cut:.3%} | {spikes_caught(recording, rng):.1%} "
            f"| {repaired:.0%}, {caught:.0%} | {skips_caught(recording, rng):.0%} |"
        )
    print(f"  tank {truth.arena}, found {find_arena(recording.positions)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    print("| fish | noise (cm) | dropped | cut | spikes | swaps repaired, caught | skips |")
    for name, (preset, options) in CASES.items():
        study(name, fishinfer.simulate(preset, duration=1200, **options))
