"""Binary formats, folders and files of single fish."""

import json
import os
import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from fishinfer import FishinferError, read
from fishinfer.tracks.io import limits

PIXELS = {"fps": 25, "scale": 1, "y_axis": "up"}


def same(recording, positions):
    np.testing.assert_array_equal(recording.positions, positions)


def hdf5(path, attrs=(), userblock_size=0, **datasets):
    with h5py.File(path, "w", userblock_size=userblock_size) as file:
        file.update(datasets)
        file.attrs.update(attrs)
    return path


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_idtracker_mat_drops_what_it_filled_in(version, pair, tmp_path):
    scores, path = np.ones((50, 2)), tmp_path / "trajectories_nogaps.mat"
    scores[3, 0], scores[4, 1], scores[5] = -1, -2, np.nan
    if version == "5":
        savemat(path, {"trajectories": pair, "probtrajectories": scores})
    else:
        hdf5(path, userblock_size=512, trajectories=pair.T, probtrajectories=scores.T)
        with h5py.File(path, "a") as file:
            file["trajectories"].attrs["MATLAB_class"] = b"double"
    pair[3, 0] = pair[4, 1] = np.nan
    same(read(path, **PIXELS), pair)


@pytest.mark.parametrize("kind", ["h5", "npy", "csv", 2, 3, 4, 5])
def test_idtrackerai_session_folder(kind, pair, tmp_path, told):
    folder, scores = tmp_path / "trajectories", np.ones((50, 2, 1))
    folder.mkdir()
    scores[7, 1] = np.nan
    facts = {"frames_per_second": 29.97, "length_unit": 2.0, "body_length": 6.0}
    whole = facts | {"trajectories": np.asfortranarray(pair), "id_probabilities": scores}
    whole |= {"video_paths": [Path("a.avi")], "groups": {"a": {1}}, "width": np.int64(9)}
    if kind == "h5":
        hdf5(folder / "trajectories.h5", facts, trajectories=pair, id_probabilities=scores)
    elif kind == "npy":
        np.save(folder / "trajectories.npy", whole)
    elif kind == "csv":
        (folder := folder / "trajectories_csv").mkdir()
        for name, values, header in (
            ("trajectories", pair, "time,x1,y1,x2,y2"),
            ("id_probabilities", scores, "time,id_probabilities1,id_probabilities2"),
        ):
            rows = np.c_[np.arange(50) / 29.97, values.reshape(50, -1)]
            np.savetxt(folder / f"{name}.csv", rows, "%.3f", ",", header=header, comments="")
        (folder / "attributes.json").write_text(json.dumps(facts))
    else:
        (folder / "trajectories.pickle").write_bytes(pickle.dumps(whole, protocol=kind))
    recording, warned = told(tmp_path)
    pair[7, 1] = np.nan
    same(recording, pair * (0.5, -0.5))
    assert (recording.fps, recording.body_length) == (29.97, 3) and "names no unit" in warned


@pytest.mark.parametrize("name", ["tracks.npy", "tracks.pickle"])
def test_a_pickle_is_never_run(name, pair, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    content = {"trajectories": pair, "extra": MakesAFolder()}
    with (tmp_path / name).open("wb") as file:
        np.save(file, content) if name.endswith("npy") else pickle.dump(content, file)
    with pytest.raises(FishinferError, match=r"mkdir.*can run code"):
        read(tmp_path / name, **PIXELS)
    assert not (tmp_path / "ran").exists()


def trex_npz(path, frames, points, **more):
    fields = {"X#wcentroid": points[:, 0], "Y#wcentroid": points[:, 1], "X": points[:, 0] + 1}
    np.savez(path, frame=frames, time=frames / 25, Y=points[:, 1], **fields, **more)


def test_trex_files_become_one_recording_per_video(pair, tmp_path):
    missing = np.arange(50) == 9
    trex_npz(tmp_path / "a_id10.npz", np.arange(50), pair[:, 1], missing=missing)
    trex_npz(tmp_path / "a_id2.npz", np.arange(5, 40), pair[5:40, 0])
    trex_npz(tmp_path / "b_fish0.npz", np.arange(50), pair[:, 0])
    np.savez(tmp_path / "a_posture_id2.npz", frames=np.arange(3))
    first, second = read(tmp_path, y_axis="up")
    head = read(tmp_path / "b_fish0.npz", body_part="head")
    assert head.positions[0, 0, 0] == pair[0, 0, 0] + 1
    pair[:5, 0] = pair[40:, 0] = pair[9, 1] = np.nan
    same(first, pair)
    assert (first.name, first.ids, first.fps, second.name) == ("a", ("2", "10"), 25, "b")


def test_uncalibrated_trex_asks_for_the_scale(pair, tmp_path):
    trex_npz(tmp_path / "a_id0.npz", np.arange(50), pair[:, 0], cm_per_pixel=[1.0])
    with pytest.raises(FishinferError, match="--scale"):
        read(tmp_path)


@pytest.mark.parametrize("content", ["frame,X#wcentroid (cm),Y#wcentroid (cm)\n", ""])
def test_a_header_only_file_among_per_fish_files_is_skipped_by_name(content, pair, write, told):
    header = "frame,X#wcentroid (cm),Y#wcentroid (cm)\n"
    texts = [
        header + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(pair[:, k])) for k in (0, 1)
    ]
    files = [write(text, f"v_id{n}.csv") for n, text in enumerate([texts[0], content, texts[1]])]
    recording, warned = told(files, **PIXELS)
    same(recording, pair)
    assert recording.ids == ("0", "2") and f"Skipped {files[1]}" in warned


def test_plain_tables_per_fish_join_only_when_asked(pair, write):
    table = pd.DataFrame({"time": np.arange(50) / 25})
    files = [
        write(table.assign(x=pair[:, n, 0], y=pair[:, n, 1]).to_csv(), f"day1/{name}.csv")
        for n, name in enumerate(["ann", "bo"])
    ]
    assert [recording.fish for recording in read(files)] == [1, 1]
    recording = read(files, format="per-fish")
    same(recording, pair)
    assert (recording.name, recording.ids) == ("day1", ("ann", "bo"))


def test_deeplabcut_h5_with_its_metadata(pair, tmp_path):
    labels = [
        ("DLC", part, axis) for part in ("snout", "body") for axis in ("x", "y", "likelihood")
    ]
    rows = np.zeros(50, [("index", "i8"), ("values_block_0", "f8", 6)])
    rows["index"] = np.arange(50)
    rows["values_block_0"] = np.dstack([pair, np.full((50, 2), 0.9)]).reshape(50, 6)
    rows["values_block_0"][4, 5] = 0.3
    with h5py.File(path := tmp_path / "vDLC.h5", "w") as file:
        file["df_with_missing/table"] = rows
        file["df_with_missing"].attrs["pandas_type"] = np.bytes_(b"frame_table")
        file["df_with_missing/table"].attrs["values_block_0_kind"] = np.bytes_(
            pickle.dumps(labels, 0)
        )
    (tmp_path / "vDLC_meta.pickle").write_bytes(pickle.dumps({"data": {"fps": 40.0}}))
    options = {"scale": 1, "y_axis": "up"}
    same(read(path, body_part="Snout", **options), pair[:, :1])
    same(read(path, min_confidence=0.2, **options), pair[:, 1:])
    pair[4] = np.nan
    same(recording := read(path, **options), pair[:, 1:])
    assert recording.fps == 40
    with pytest.raises(FishinferError, match="Choose from snout, body"):
        read(path, body_part="fin", **options)


def test_deeplabcut_dataframe_leaves_out_landmarks(pair):
    names = [
        ("DLC", who, "body", axis) for who in ("a", "single") for axis in ("x", "y", "likelihood")
    ]
    columns = pd.MultiIndex.from_tuples(
        names, names=["scorer", "individuals", "bodyparts", "coords"]
    )
    frame = pd.DataFrame(np.dstack([pair, np.ones((50, 2))]).reshape(50, 6), columns=columns)
    same(read(frame, **PIXELS), pair[:, :1])


def test_an_untracked_sleap_file_is_one_fish(pair, tmp_path, write):
    pair[:2] = np.nan
    tracks = pair.transpose(2, 1, 0)[None]  # the pair serves as one fish's two nodes
    path = hdf5(
        tmp_path / "v.analysis.h5",
        tracks=tracks,
        node_names=[b"head", b"center"],
        track_names=np.empty(0),
    )
    same(read(path, **PIXELS), pair[:, 1:])
    rows = "".join(f",{n},nan,{x},{y},0.9\n" for n, (x, y) in enumerate(pair[2:, 1]))
    text = "track,frame_idx,instance.score,center.x,center.y,center.score\n" + rows
    same(read(write(text), **PIXELS), pair[2:, 1:])


def test_sleap_obeys_dims_and_joins_fragments(pair, tmp_path, told):
    tracks = np.full((50, 4, 1, 2), np.nan)
    tracks[:, 0, 0], tracks[:20, 1, 0], tracks[20:, 3, 0] = pair[:, 0], pair[:20, 1], pair[20:, 1]
    path = hdf5(tmp_path / "v.h5", tracks=tracks, node_names=[b"n"], track_names=list("abcd"))
    with h5py.File(path, "a") as file:
        file["tracks"].attrs["dims"] = '["frame", "track", "node", "xy"]'
    recording, warned = told(path, **PIXELS)
    same(recording, pair)
    assert recording.ids == ("a", "b") and "3 ids" in warned


def test_robofish_robots_are_stimuli(pair, tmp_path):
    datasets = {"entities/f/positions": pair[:, 0], "entities/r/positions": pair[:40, 1]}
    with h5py.File(hdf5(tmp_path / "t.hdf5", **datasets), "a") as file:
        file["entities/r"].attrs["category"] = "robot"
        file.create_group("samplings/25 hz").attrs["frequency_hz"] = np.float32(29.97)
    recording = read(tmp_path / "t.hdf5")
    pair[40:, 1] = np.nan
    same(recording, pair)
    assert (recording.stimulus, recording.fps) == (("r",), 29.97)


def test_fasttrack_database(pair, tmp_path):
    table = (
        read(pair, fps=25)
        .to_frame()
        .rename(columns={"x": "xBody", "y": "yBody", "frame": "imageNumber"})
    )
    with closing(sqlite3.connect(tmp_path / "tracking.db")) as database:
        table.to_sql("tracking", database)
    same(read(tmp_path, **PIXELS), pair)


def test_toxtrac_arenas_are_recordings_and_the_rate_is_in_the_statistics(pair, write):
    rows = [(n, arena, *pair[n, arena]) for arena in (0, 1) for n in range(50)]
    write("Video Resolution\n[9 x 9]\nVideo FrameRate\n29.8568\n", "Stats_1.txt")
    path = write("".join("{}\t{}\t1\t{}\t{}\t1\n".format(*row) for row in rows), "Tracking_0.txt")
    first, second = read(path, scale=1, y_axis="up")
    same(second, pair[:, 1:])
    assert (first.name, first.fps) == ("Tracking_0_arena0", 29.8568)
    header = "Time (sec)\tArena\tTrack\tPos. X (mm)\tPos. Y (mm)\tLabel\n"
    real = write(header + "".join(f"{n / 25}\t1\t1\t{x}\t{y}\t1\n" for n, _, x, y in rows[:50]))
    np.testing.assert_allclose(read(real).positions, pair[:, :1] * (0.1, -0.1))


def test_ethovision_sheets_join_by_arena(pair, tmp_path, told):
    book = openpyxl.Workbook()
    for subject, arena in ((0, "A"), (1, "A"), (0, "B")):
        sheet = book.create_sheet(f"Track-{arena}-{subject}")
        facts = [("Trial name", "Trial  1"), ("Arena name", arena), ("Subject name", f"S{subject}")]
        names = ("Trial time", "Recording time", "X center", "Y center")
        for row in [("Number of header lines:", 6), *facts, names, ("s", "s", "cm", "cm")]:
            sheet.append(row)
        for n, point in enumerate(pair[:, subject]):
            sheet.append((n / 25, n / 25, *(point if n != 3 else "--")))
    book.create_sheet("Notes").append(("fed at", "noon"))
    book.save(tmp_path / "raw.xlsx")
    (together, alone), warned = told(tmp_path / "raw.xlsx")
    pair[3] = np.nan
    same(together, pair)
    assert (together.name, together.ids, alone.fish) == ("Trial 1 A", ("S0", "S1"), 1)
    assert "sheet Notes" in warned


def binary_files(pair, folder):
    table = read(pair, fps=25).to_frame()
    table.to_parquet(folder / "t.parquet")
    table.to_excel(folder / "t.xlsx")
    table.to_csv(folder / "t.csv.gz")
    np.save(folder / "plain.npy", pair)
    np.save(folder / "t.npy", {"trajectories": pair})
    np.savez(folder / "t.npz", trajectories=pair)
    savemat(folder / "t.mat", {"trajectories": pair})
    hdf5(folder / "t.h5", trajectories=pair)
    return sorted(folder.iterdir())


def test_content_decides_and_a_file_cut_short_is_an_error(pair, tmp_path, write):
    for path in binary_files(pair, tmp_path):
        content = path.read_bytes()
        same(read(write(content, "misnamed.txt"), **PIXELS), pair)
        for length in (9, 140, len(content) // 2, len(content) - 30):
            with pytest.raises(FishinferError, match=r"misnamed\.txt"):
                read(write(content[:length], "misnamed.txt"), **PIXELS)


def test_a_small_file_that_declares_a_huge_array_is_refused(tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file.create_dataset("trajectories", (10**9, 100, 2), "f8", chunks=(100, 1, 2))
    with pytest.raises(FishinferError, match="past the limit of 100,000,000"):
        read(tmp_path / "t.h5", **PIXELS)


def test_limits_on_fish_and_bytes(pair, write, monkeypatch):
    with pytest.raises(FishinferError, match="past the limit of 200,000"), pytest.warns():
        read(np.zeros((1, 200_001, 2)), fps=25)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(FishinferError, match="past the limit"):
        read(write("time,x,y\n0,1,2\n"))


def test_hdf5_never_reads_another_file(pair, tmp_path):
    hdf5(tmp_path / "other.h5", trajectories=pair)
    path = hdf5(tmp_path / "t.h5", trajectories=h5py.ExternalLink("other.h5", "trajectories"))
    with pytest.raises(FishinferError, match="another file"):
        read(path, **PIXELS)
