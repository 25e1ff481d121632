"""What single trackers write that would mislead a plain reading."""

import enum
import json
import os
import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fishinfer import FishinferError, read

PIXELS = {"fps": 25, "scale": 1, "y_axis": "up"}


def deeplabcut(points, scores=1.0):
    """`points` maps (individual, part) or (part,) to a path."""
    names = ["scorer", "individuals", "bodyparts", "coords"]
    columns = {
        ("DLC", *point, axis): values
        for point, path in points.items()
        for axis, values in zip(("x", "y", "likelihood"), (*path.T, scores), strict=True)
    }
    table = pd.DataFrame(columns)
    return table.rename_axis(columns=names if table.columns.nlevels == 4 else names[:1] + names[2:])


def behind(path, length):
    heading = np.gradient(path, axis=0)
    return path - length * heading / np.linalg.norm(heading, axis=1, keepdims=True)


@pytest.mark.parametrize("names", [("fish1", "fish2"), ("ann", "bo", "cy"), ("head", "head2")])
def test_animals_labelled_as_body_parts(names, shoal, told):
    scores = np.where(np.arange(300) == 5, 0.1, 1)
    table = deeplabcut({(name,): shoal[:, n] for n, name in enumerate(names)}, scores)
    recording, warned = told(table, **PIXELS)
    assert recording.fish == 1 and "move apart" in warned
    recording, warned = told(table, body_part=warned.split("--body-part ")[1][:-1], **PIXELS)
    shoal[5] = np.nan
    assert_array_equal(recording.positions, shoal[:, : len(names)])
    assert (recording.ids, warned) == (names, "")


def test_the_parts_of_one_body_and_landmarks_do_not_move_apart(shoal, told):
    beat = 0.5 * np.sin(np.arange(300))[:, None]
    points = {("p1",): shoal[:, 0], ("p2",): behind(shoal[:, 0], 4) + beat}
    assert told(deeplabcut(points | {("corner",): np.ones((300, 2))}), **PIXELS)[1] == ""


def test_a_moving_point_of_no_animal_is_pointed_out(shoal, told):
    points = {("a", "body"): shoal[:, 0], ("single", "corner"): np.ones((300, 2))}
    assert told(deeplabcut(points), **PIXELS)[1] == ""
    table = deeplabcut(points | {("single", "lure"): shoal[:, 1]})
    assert "--body-part body+lure" in told(table, **PIXELS)[1]
    recording = read(table, body_part="body+lure", stimulus="lure", **PIXELS)
    assert_array_equal(recording.positions, shoal[:, :2])


@pytest.mark.parametrize("ending", ["_ctd", "_tr", "_el_tr_filtered"])
def test_deeplabcut_metadata_gives_its_rate_and_is_not_run(
    ending, pair, write, tmp_path, monkeypatch
):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    task = enum.Enum("Task", ["BOTTOM_UP"], module="enum")
    monkeypatch.setattr(sys.modules["enum"], "Task", task, raising=False)
    metadata = {"config": {"method": task.BOTTOM_UP, "other": MakesAFolder()}, "fps": 40.0}
    write(pickle.dumps({"data": metadata}), "vDLC_meta.pickle")
    path = write(deeplabcut({("body",): pair[:, 0]}).to_csv(), f"vDLC{ending}.csv")
    assert read(path, scale=1).fps == 40 and not (tmp_path / "ran").exists()


def test_animalta_parts_are_head_and_tail(pair, write):
    names = [f"{axis}_Arena0_Ind0_part{part}" for part in "01" for axis in "XY"]
    path = write(
        pd.DataFrame(pair.reshape(50, 4), columns=names).to_csv(sep=";", index_label="Frame")
    )
    assert_array_equal(read(path, **PIXELS).positions, pair[:, :1])
    assert_array_equal(read(path, body_part="tail", **PIXELS).positions, pair[:, 1:])


@pytest.mark.parametrize("kind", ["h5", "parquet"])
@pytest.mark.parametrize("fish", [1, 2])
def test_idtrackerai_scores_labels_and_attributes(kind, fish, pair, tmp_path, told):
    pair, path = pair[:, :fish], tmp_path / f"t.{kind}"
    scores = np.full((50, fish), np.nan if fish == 1 else 0.9)
    pair[7, 0], scores[7, 0] = np.nan, 0
    labels = ["queen", "drone"][:fish]
    facts = {
        "frames_per_second": 25,
        "length_unit": 2,
        "body_length": 6,
        "identities_labels": labels,
    }
    if kind == "h5":
        with h5py.File(path, "w") as file:
            file.update(trajectories=2 * pair, id_probabilities=scores[..., None])
            file.attrs.update(facts)
    else:
        frame, individual = np.indices((50, fish)).reshape(2, -1)
        x, y = 2 * pair.reshape(-1, 2).T
        columns = {"frame": frame, "individual": individual, "x": x, "y": y}
        metadata = {"idtrackerai_attributes": json.dumps(facts)}
        table = pa.table(columns | {"probability": scores.ravel()}, metadata=metadata)
        pyarrow.parquet.write_table(table, path)
    recording, _ = told(path, y_axis="up")
    assert_array_equal(recording.positions, pair)
    assert (recording.fps, recording.body_length, list(recording.ids)) == (25, 3, labels)


def trex(path, points, fps=25, **more):
    frame = np.arange(len(points))
    fields = {"frame": frame, "time": np.round(frame / fps, 2)}
    fields |= {"X#wcentroid": points[:, 0], "Y#wcentroid": points[:, 1]}
    np.savez(path, **fields, **more) if more else pd.DataFrame(fields).to_csv(path)
    return path


def test_trex_units_that_look_uncalibrated(shoal, tmp_path, told):
    path, points = tmp_path / "v_id0.csv", shoal[:, 0]
    assert told(trex(path, points))[1] == ""
    assert "TRex 2 labels cm" in told(trex(path, 4 * points))[1]
    assert "30 cm wide" in told(trex(path, points / 2))[1]
    assert told(path, scale=1)[1] == "" and "multiplies TRex's own cm" in told(path, scale=0.9)[1]


def test_scale_replaces_the_calibration_of_trex(shoal, tmp_path, told):
    pixels, wrong = shoal[:, 0] / 0.05, 30 / 1800
    path = trex(tmp_path / "v_id0.npz", pixels * wrong, cm_per_pixel=[wrong])
    recording, warned = told(path, scale=0.05, y_axis="up")
    assert_allclose(recording.positions, shoal[:, :1])
    assert "overrides the file's own 0.0166667" in warned


@pytest.mark.parametrize(
    ("fps", "true"), [(23, "23.976"), (29, "29.97"), (119, "119.88"), (30, "")]
)
def test_trex_cuts_the_rate(fps, true, shoal, tmp_path, told):
    stated = trex(tmp_path / "v_id0.npz", shoal[:, 0], fps, frame_rate=[fps])
    for path in (stated, trex(tmp_path / "v_id0.csv", shoal[:, 0], fps)):
        warned = told(path)[1]
        assert f"--fps {true}" in warned if true else not warned


def test_sleap_exports_of_points_and_of_frames(pair, tidy):
    table = tidy(pair, frame_idx=np.repeat(np.arange(50), 2), score=0.9).drop(columns="time")
    body = table.rename(columns={"id": "track"}).assign(node="body")
    frames = pd.DataFrame({"frame_idx": np.arange(50)})
    for slot in (0, 1):
        fish = (np.arange(50) + slot) % 2  # the animals of a frame come in any order
        frames[f"inst{slot}.track"] = fish + 1
        frames[[f"inst{slot}.body.x", f"inst{slot}.body.y"]] = pair[np.arange(50), fish]
    for export in (pd.concat([body.assign(node="head", x=body.x + 1), body]), frames):
        assert_array_equal(read(export, fps=25, scale=1).positions, pair * (1, -1))
    with pytest.raises(FishinferError, match="did not track these animals"):
        read(body.assign(track=""), **PIXELS)


@pytest.mark.parametrize("nodes", [1, 2, 3])
@pytest.mark.parametrize("fish", [0, 1, 2])
@pytest.mark.parametrize("transpose", [False, True])
def test_sleap_h5_in_either_order_tracked_or_not(transpose, fish, nodes, pair, tmp_path, told):
    pair = pair[:, : fish or 1]
    tracks = np.stack([pair + n for n in range(nodes)], axis=1).transpose(0, 1, 3, 2)
    scores = np.ones(tracks[:, :, 0].shape)
    scores[4, 0, 0], pair[4, 0] = 0.1, np.nan
    with h5py.File(path := tmp_path / "v.h5", "w") as file:
        file["tracks"], file["point_scores"] = (a.T if transpose else a for a in (tracks, scores))
        file["node_names"] = [b"body", b"head", b"tail"][:nodes]
        file["track_names"] = [b"a", b"b"][:fish]
    recording, warned = told(path, min_confidence=0.5, **PIXELS)
    assert_array_equal(recording.positions, pair)
    assert ("that merges them" in warned) == (fish == 0)
    assert "merges" not in told(path, group_size=1, **PIXELS)[1]


def test_anipose_is_one_animal_in_3d(shoal, write):
    path, table = np.c_[shoal[:, 0], np.full(300, 4.0)], {}
    for n, part in enumerate(["snout", "fin_left", "body"]):
        table |= {f"{part}_{axis}": 10 * path[:, k] + 2 - n for k, axis in enumerate("xyz")}
        table |= {f"{part}_error": 1.0, f"{part}_ncams": 2.0, f"{part}_score": 0.9}
    table = pd.DataFrame(table).assign(M_00=1.0, center_0=0.0, fnum=np.arange(300))
    table.loc[3, "body_ncams"], table.loc[9, "body_score"], path[[3, 9]] = 1, 0.2, np.nan
    recording = read(write(table.to_csv(index=False)), fps=25, scale=0.1, min_confidence=0.5)
    assert_allclose(recording.positions[:, 0], path * (1, -1, 1))
    with pytest.raises(FishinferError, match="scale is not in the data"):
        read(table.rename(columns=lambda name: name.replace("_", " ").title()), fps=25)
