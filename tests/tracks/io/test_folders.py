"""Every video of a folder is read once, and whatever is left out is named."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fishinfer import FishinferError
from fishinfer.tracks.io.batch import read_readable

PIXELS = {"fps": 25, "scale": 1, "y_axis": "up"}


def animalta(path):
    rows = "".join(f"{n};{n / 25:.2f};{x};{y}\n" for n, (x, y) in enumerate(path))
    return "Frame;Time;X_Arena0_Ind0;Y_Arena0_Ind0\n" + rows


def deeplabcut(path):
    rows = "".join(f"{n},{x},{y},1.0\n" for n, (x, y) in enumerate(path))
    return "scorer,DLC,DLC,DLC\nbodyparts,body,body,body\ncoords,x,y,likelihood\n" + rows


def test_animalta_corrected_videos_replace_only_their_own(shoal, write, told, tmp_path):
    for n, name in enumerate("abc"):
        write(animalta(shoal[:, n]), f"coordinates/{name}_Coordinates.csv")
    write(animalta(shoal[:, 3]), "corrected_coordinates/b_Corrected.csv")
    found, warned = told(tmp_path, **PIXELS)
    assert_array_equal(np.hstack([own.positions for own in found]), shoal[:, [0, 3, 2]])
    assert "b_Coordinates.csv" in found[1].notes[-1] and not warned


def test_deeplabcut_videos_count_once_unfiltered(shoal, write, told, tmp_path):
    model = "DLC_resnet50_fishMay1shuffle1_"
    for n, name in enumerate([f"a{model}900", f"b{model}1000_el"]):
        write(deeplabcut(shoal[:, n]), f"{name}.csv")
        write(deeplabcut(shoal[:, n] + 0.1), f"{name}_filtered.csv")
        write("scorer,a,a\ncoords,length,orientation\n0,1,2\n", f"{name}_skeleton.csv")
    found, warned = told(tmp_path, **PIXELS)
    assert_array_equal(np.hstack([own.positions for own in found]), shoal[:, :2])
    assert not warned
    write(deeplabcut(shoal[:, 2]), f"a{model}1000.csv")
    found, warned = told(tmp_path, **PIXELS)
    assert_array_equal(np.hstack([own.positions for own in found]), shoal[:, [2, 1]])
    assert f"a{model}900.csv" in warned


@pytest.mark.parametrize("options", [{}, {"scale": 0.05}])
def test_toxtrac_sequences_are_read_in_mm_or_in_pixels(options, shoal, write, told, tmp_path):
    header = "Time (sec)\tArena\tTrack\tPos. X (mm)\tPos. Y (mm)\tLabel\n"
    for fish in range(4):
        folder, arena, path = f"Seq{fish // 2}", fish % 2, list(enumerate(shoal[:, fish]))
        pixels = "".join(f"{n}\t{arena}\t1\t{20 * x}\t{20 * y}\t1\n" for n, (x, y) in path)
        real = "".join(f"{n / 25}\t{arena + 1}\t1\t{10 * x}\t{10 * y}\t1\n" for n, (x, y) in path)
        write(pixels, f"{folder}/Tracking_{arena}.txt")
        write(header + real, f"{folder}/Tracking_RealSpace_{arena + 1}.txt")
        write("Video FrameRate\t25\n", f"{folder}/Stats_{arena + 1}.txt")
    found, warned = told(tmp_path, y_axis="up", **options)
    assert_allclose(np.hstack([own.positions for own in found]), shoal)
    assert not warned and len({own.name for own in found}) == 4


def test_subfolders_are_read_or_named(shoal, tidy, write, told, tmp_path):
    for n, name in enumerate(["day1/a.csv", "day1/tank_full_1.csv", "day2/x/a.csv", "out/b.csv"]):
        write(tidy(shoal[:, n]).to_csv(), name)
    write("", "out/report.html")
    write("Fed at noon.\n", "notes.txt")
    found, warned = told(tmp_path)
    assert_array_equal(np.hstack([own.positions for own in found]), shoal[:, :3])
    assert "notes.txt" in warned
    write(tidy(shoal[:, 3]).to_csv(), "top.csv")
    write(tidy(shoal[:, 0]).to_csv(), "more.tracks")
    recording, warned = told(tmp_path)
    assert recording.name == "top" and "day1 and day2" in warned and "more.tracks" in warned


def test_files_of_one_name_are_not_lost_in_silence(shoal, tidy, write, told, tmp_path):
    write("Fed at noon.\n", "a.csv")
    write(tidy(shoal[:, 0]).to_csv(), "a.txt")
    write(tidy(shoal[:, 1]).to_csv(), "b.csv")
    write(tidy(shoal[:, 2]).to_csv(), "b.tsv")
    found, warned = told(tmp_path)
    assert_array_equal(np.hstack([own.positions for own in found]), shoal[:, :2])
    assert "a.csv" in warned and "b.tsv" in warned


def test_a_copy_under_another_name_is_pointed_out(shoal, tidy, write, told, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, (300, 2, 2))
    for name, positions in (("a", shoal[:, :2]), ("b", shoal[:, 2:]), ("c", shoal[:, :2] + noise)):
        write(tidy(positions).to_csv(), f"{name}.csv")
    found, warned = told(tmp_path)
    assert len(found) == 3 and warned.startswith("a and c hold the same") and "|" not in warned


def test_an_unreadable_file_need_not_stop_the_rest(shoal, tidy, write, tmp_path):
    good = write(tidy(shoal).to_csv(), "b/good.csv")
    bad = write(tidy(shoal, x="far").to_csv(), "b/bad.csv")
    found, errors = read_readable([write("", "empty.csv"), good.parent])
    assert [(own.item, own.recording.name) for own in found] == [(1, "good")]
    assert "is empty" in str(errors[0]) and "'far'" in str(errors[1])
    for sources, cause in (([bad], "'far'"), ([good, tmp_path / "absent.csv"], "No such file")):
        with pytest.raises(FishinferError, match=cause):
            read_readable(sources)


def test_trex_prefixes_are_the_users(shoal, write, told, tmp_path):
    def columns(fish):
        x, y = shoal[:, fish].T
        return {"frame": np.arange(300), "X#wcentroid": x, "Y#wcentroid": y}

    for fish in (0, 1):
        np.savez(tmp_path / f"a_guppy{fish}.npz", id=[fish], **columns(fish))
        np.savez(tmp_path / f"b_day{fish + 1}.npz", id=[0], **columns(fish + 2))
        write(pd.DataFrame(columns(fish + 2)).to_csv(), f"c_tetra{fish}.csv")
    found, warned = told(tmp_path, **PIXELS)
    assert {own.name: own.fish for own in found} == {"a": 2, "b_day1": 1, "b_day2": 1, "c": 2}
    assert_array_equal(found[0].positions, shoal[:, :2])
    assert warned.count("taken for the fish of one video") == 1 and "c_tetra" in warned
