"""Real tracker output against the values that were read off it independently."""

import numpy as np
import pytest

from fishinfer import FishinferError, read
from fishinfer.core.arenas import Rectangle

SCALE = 0.05
IDTRACKER = "idtracker/zebrafish_video_idtracked.txt"
TOXTRAC = "toxtrac/zebrafish_video_toxtracked.txt"
TRACKTOR = "tracktor/zebrafish_video_tracked.csv"
IDTRACKERAI = "idtrackerai/test_trajectories_idtrackerai_with_border.npy"


def pixels(shared, name):
    recording = read(shared / "samples" / name, fps=28, scale=SCALE)
    return recording, recording.positions / (SCALE, -SCALE)


@pytest.mark.parametrize(
    ("name", "fish", "first_frame", "frames", "start", "missing"),
    [
        (IDTRACKER, 5, 0, 600, (196.99, 289.75), 10),
        (TOXTRAC, 5, 0, 120, (684.136, 70.8613), 2),
        (TRACKTOR, 5, 3, 120, (783.5142, 62.9676), 0),
        ("tracktor/fish_video_tracked.csv", 1, 3, 547, (1528.2665, 330.3940), 0),
        (IDTRACKERAI, 8, 0, 508, (878.9274, 323.1075), 43 + 225),  # absent + interpolated
        ("fasttrack/tracking.txt", 14, 0, 45, (508.345, 330.876), 32),
    ],
)
def test_pixel_formats(shared, name, fish, first_frame, frames, start, missing):
    recording, positions = pixels(shared, name)
    assert (recording.fish, recording.first_frame, recording.frames) == (fish, first_frame, frames)
    assert positions[0, 0] == pytest.approx(start, abs=1e-4)
    assert np.isnan(positions[..., 0]).sum() == missing


def test_three_trackers_agree_on_one_video(shared):
    idtracker, toxtrac, tracktor = (pixels(shared, n)[1] for n in (IDTRACKER, TOXTRAC, TRACKTOR))
    assert np.nanmedian(np.abs(toxtrac[:, 0] + (100, 0) - idtracker[:120, 3])) < 2
    assert np.nanmedian(np.abs(tracktor[:, 0] - idtracker[2:122, 3])) < 2


def test_idtrackerai_brings_its_rate_and_body_length(shared):
    recording = read(shared / "samples" / IDTRACKERAI, scale=SCALE)
    assert (recording.fps, recording.body_length) == (28, pytest.approx(58 * SCALE))
    assert "frames_per_second" in recording.origins["fps"]
    # What it interpolated lay on perfectly straight lines, and none of those is left.
    bends = np.linalg.norm(np.diff(recording.positions, 2, axis=0), axis=-1)
    assert np.nanmin(bends) > 1e-6


def test_robofish_needs_no_option(shared):
    recording = read(shared / "samples/robofish/guppy_pair.hdf5")
    assert (recording.fish, recording.frames, recording.fps) == (2, 8990, 25)
    assert recording.positions[0, 0] == pytest.approx((-23.68744, -26.692513))
    assert recording.arena == Rectangle(100, 100, centre=(0, 0))


def test_trex_without_y_says_so(shared):
    with pytest.raises(FishinferError, match=r"test_fish0\.csv: .*no y column"):
        read(shared / "samples/trex/test_fish0.csv", fps=25)


def test_tank_size_gives_the_known_scale_and_names_stay_apart(shared):
    files = [shared / "data" / species / "pair_five.txt" for species in ("rummy-nose", "zebrafish")]
    rummy, zebra = read(files, fps=30, tank_size=2 * 25.3)
    assert (rummy.name, zebra.name) == ("rummy-nose_pair_five", "zebrafish_pair_five")
    assert rummy.positions[0, 0, 0] / 896.6 == pytest.approx(0.0747, rel=0.01)
