from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError

MILL = replace(fishinfer.load_model("three-zone-mill"), fish=20, duration=120.0)
TORUS = replace(fishinfer.load_model("giant-torus"), fish=40, duration=60.0)


def test_it_recovers_a_flat_school_recorded_in_cm_with_gaps(tmp_path):
    truth = {"speed": 4.2, "repulsion_radius": 1.5}
    run = fishinfer.simulate(MILL, settings=truth | {"space": "flat"})
    positions = 3 * run.positions[..., :2]
    positions[100:400, 3] = positions[700:720] = np.nan
    tracked = replace(run, positions=positions, body_length=3.0, length_unit="cm")
    result = fishinfer.calibrate(MILL, tracked, parameters=list(truth))
    assert result.held_out_after < 1.5 < result.held_out_before
    assert dict(result.to_frame()[["name", "after"]].to_numpy()) == pytest.approx(truth, rel=0.12)
    saved = fishinfer.load_model(result.save(tmp_path) / "model.json")
    assert saved.calibrated and saved.parameters == result.model.parameters
    assert fishinfer.simulate(saved, duration=1).positions.shape == (10, 20, 2)


def test_it_leaves_the_truth_alone_and_doubts_what_plays_no_part():
    result = fishinfer.calibrate(
        MILL, fishinfer.simulate(MILL), parameters=["speed", "attraction_radius"]
    )
    assert not result.accepted and result.model.parameters == MILL.parameters
    speed, attraction = result.to_frame()["note"]
    assert not speed and attraction.startswith("not determined")
    assert "unchanged" in repr(result)


def test_it_recovers_the_capacity_models_speed():
    start = TORUS.with_settings({"time_step": 0.05})
    result = fishinfer.calibrate(
        start, fishinfer.simulate(start, settings={"v0": 1.6}), parameters=["v0"]
    )
    assert result.model.parameters["v0"] == pytest.approx(1.6, rel=0.08)


@pytest.mark.parametrize(
    ("model", "names", "dimensions", "cause"),
    [
        (MILL, [], 3, "No parameter is named"),
        (MILL, ["time_step"], 3, "Cannot calibrate 'time_step'"),
        (MILL, ["speed"], 3, "longer recording"),
        (MILL.with_settings({"speed": "1..3"}), ["speed"], 3, "has a ramp"),
        (TORUS, ["v0"], 2, "only in 3D"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(model, names, dimensions, cause):
    short = fishinfer.simulate(replace(MILL, dimensions=dimensions), duration=8)
    with pytest.raises(FishinferError, match=cause):
        fishinfer.calibrate(model, short, parameters=names)
