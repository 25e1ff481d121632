"""Files that the field's libraries write. Some need the `ecosystem` extra."""

from dataclasses import replace
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from fishinfer import FishinferError, convert, read

PIXELS = {"scale": 1, "y_axis": "up"}


def poses(pair):
    """(time, space, keypoint, individual), for a head and a body."""
    return np.stack([pair + 1, pair], axis=1).transpose(0, 3, 1, 2)


@pytest.fixture
def dataset(pair):
    """As movement made them before version 0.17."""
    dimensions = ("time", "space", "keypoints", "individuals")
    values = (np.arange(50) / 25, ["x", "y"], ["head", "body"], ["ann", "bo"])
    return xr.Dataset(
        {"position": (dimensions, poses(pair))},
        dict(zip(dimensions, values, strict=True)),
        {"fps": 25.0, "time_unit": "seconds", "source_software": "DeepLabCut"},
    )


@pytest.mark.parametrize("engine", [None, "h5netcdf", "scipy"])
def test_datasets_in_memory_and_as_netcdf(engine, dataset, pair, tmp_path):
    dataset["confidence"] = xr.ones_like(dataset.position.sel(space="x", drop=True))
    dataset.confidence[4, 1, 0], pair[4, 0] = 0.3, np.nan
    source = dataset.transpose("individuals", "space", ...)
    if engine:
        source.to_netcdf(source := tmp_path / "t.nc", engine=engine)
    recording = read(source, scale=0.5)
    assert_array_equal(recording.positions, pair * (0.5, -0.5))
    assert (recording.fps, recording.ids) == (25, ("ann", "bo"))


def test_datasets_after_selecting_and_scaling(dataset, pair):
    one = dataset.sel(individuals="bo", keypoints="body").isel(time=slice(10, None, 2))
    one.position.attrs["space_unit"] = "mm"
    for source in (one, one.position):
        recording = read(source)
        assert_allclose(recording.positions, pair[10::2, 1:] * (0.1, -0.1))
        assert (recording.fps, recording.ids) == (12.5, ("bo",))
    counted = (
        dataset.assign_coords(time=np.arange(50)).drop_attrs().assign_attrs(time_unit="frames")
    )
    with pytest.raises(FishinferError, match="the frame rate and the scale"):
        read(counted)
    with pytest.raises(FishinferError, match="select one value of any other"):
        read(dataset.expand_dims(view=2))


def test_a_recording_comes_back_from_its_dataset(shoal):
    deep = read(np.dstack([shoal, shoal[..., 0] / 10]), fps=29.97, stimulus="3")
    original = replace(deep, name="Ünï", first_frame=17, ids=("b", "a", "3", "10"))
    again = read(original.to_xarray())
    assert_array_equal(again.positions, original.positions)
    for name in ("fps", "ids", "name", "stimulus", "first_frame"):
        assert getattr(again, name) == getattr(original, name)


def test_netcdf_never_reads_another_file(dataset, tmp_path):
    dataset.to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    with h5py.File(tmp_path / "t.nc", "a") as file:
        file["confidence"] = h5py.ExternalLink("other.h5", "scores")
    with pytest.raises(FishinferError, match="another file"):
        read(tmp_path / "t.nc", **PIXELS)


def save_nwb(file, path):
    import pynwb

    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


def test_ndx_pose(pair, tmp_path, told):
    pynwb, ndx_pose = pytest.importorskip("pynwb"), pytest.importorskip("ndx_pose")
    file = pynwb.NWBFile("fish", "one", datetime(2025, 3, 4, tzinfo=UTC))
    clocks = [{"rate": 25.0}, {"timestamps": np.arange(50) / 25}]
    for module, fish in (("pair", 0), ("pair", 1), ("single", 1)):
        body = ndx_pose.PoseEstimationSeries(
            name="body",
            data=4 * pair[:, fish],
            conversion=0.0025,
            unit="meters",
            reference_frame="the image's corner",
            confidence=np.where(np.arange(50) == 3, 0.1, 1),
            **clocks[fish],
        )
        if module not in file.processing:
            file.create_processing_module(module, "poses")
        estimate = ndx_pose.PoseEstimation(name=f"fish{fish}", pose_estimation_series=[body])
        file.processing[module].add(estimate)
    (both, alone), warned = told(save_nwb(file, tmp_path / "t.nwb"), min_confidence=0.5)
    pair[3] = np.nan
    assert_allclose(both.positions, pair * (1, -1))
    assert (both.name, both.fps, both.ids, alone.fish) == ("t_pair", 25, ("fish0", "fish1"), 1)
    assert "read as 2 fish" in warned


def test_what_movement_writes(pair, tmp_path):
    io = pytest.importorskip("movement.io.load_poses")
    from movement.io import load_bboxes, save_poses

    made = io.from_numpy(poses(pair), np.ones((50, 2, 2)), ["ann", "bo"], ["head", "body"], 25)
    made.attrs["source_software"] = "SLEAP"
    made.to_netcdf(tmp_path / "t.nc")
    (tmp_path / "nwb").mkdir()
    for file in save_poses.to_nwb_file(made):
        save_nwb(file, tmp_path / "nwb" / f"{file.identifier}.nwb")
    centres = pair.transpose(0, 2, 1)
    boxes = load_bboxes.from_numpy(centres, np.ones_like(centres), None, ["ann", "bo"], fps=25)
    found = [read(source, **PIXELS) for source in (made, boxes, tmp_path / "t.nc")]
    for recording in (*found, read(tmp_path / "nwb", format="per-fish", **PIXELS)):
        assert_array_equal(recording.positions, pair)
        assert (recording.fps, recording.ids) == (25, ("ann", "bo"))


def test_movement_works_on_what_we_write(pair, tmp_path):
    kinematics = pytest.importorskip("movement.kinematics")
    from movement.io import save_poses

    convert(pair, tmp_path / "t.nc", fps=25)
    with xr.open_dataset(tmp_path / "t.nc") as ours:
        speed = kinematics.compute_speed(ours.position).squeeze().values
        save_poses.to_dlc_file(ours, tmp_path / "t.csv", split_individuals=False)  # it validates
    assert_allclose(speed, np.linalg.norm(25 * np.gradient(pair, axis=0), axis=-1))
    assert_allclose(read(tmp_path / "t.csv", fps=25, **PIXELS).positions, pair)


def test_what_sleap_io_writes(pair, tmp_path):
    sio = pytest.importorskip("sleap_io")
    skeleton, tracks = sio.Skeleton(["head", "body"], name="fish"), [sio.Track(n) for n in "ab"]
    video = sio.Video("v.mp4", open_backend=False, backend_metadata={"shape": (50, 9, 9, 1)})

    def instance(point, track):
        return sio.PredictedInstance.from_numpy(
            np.stack([point + 1, point]), skeleton, np.ones(2), score=1, track=track
        )

    frames = [
        sio.LabeledFrame(video, frame, list(map(instance, points, tracks)))
        for frame, points in enumerate(pair)
    ]
    labels = sio.Labels(frames)
    sio.save_nwb(labels, str(tmp_path / "nwb.nwb"))
    sio.save_analysis_h5(labels, tmp_path / "analysis.h5")
    for layout in ("sleap", "points", "instances", "frames"):
        sio.save_csv(labels, tmp_path / f"{layout}.csv", format=layout)
    found = read(tmp_path, fps=25, scale=1)
    assert len(found) == 6
    for recording in found:
        assert_allclose(recording.positions, pair * (1, -1))
        assert (recording.ids, recording.fps) == (("a", "b"), 25)


def test_what_anipose_triangulates(pair, tmp_path):
    anipose = pytest.importorskip("anipose.triangulate")
    pytest.importorskip("tables")
    from aniposelib.cameras import Camera, CameraGroup

    truth = np.c_[10 * pair[:, 0], np.linspace(900, 950, 50)]  # mm from the first camera
    lens = np.array([[800.0, 0, 320], [0, 800, 240], [0, 0, 1]])
    cameras = [
        Camera(lens, size=(640, 480), tvec=np.array([shift, 0, 0]), name=name)
        for name, shift in (("a", 0.0), ("b", -300.0))
    ]
    CameraGroup(cameras).dump(str(tmp_path / "calibration.toml"))
    columns = pd.MultiIndex.from_product(
        [["DLC"], ["head", "body"], ["x", "y", "likelihood"]],
        names=["scorer", "bodyparts", "coords"],
    )
    views = {camera.get_name(): tmp_path / f"{camera.get_name()}.h5" for camera in cameras}
    for camera, path in zip(cameras, views.values(), strict=True):
        points = [np.c_[camera.project(truth + n).reshape(50, 2), np.ones(50)] for n in (9, 0)]
        pd.DataFrame(np.hstack(points), columns=columns).to_hdf(path, key="df_with_missing")
    config = {"triangulation": {"score_threshold": 0.5, "optim": False, "ransac": False}}
    anipose.triangulate(config, str(tmp_path), None, None, views, tmp_path / "t.csv")
    recording = read(tmp_path / "t.csv", fps=25, scale=0.1)
    assert_allclose(recording.positions[:, 0], truth * (0.1, -0.1, 0.1), atol=0.01)
