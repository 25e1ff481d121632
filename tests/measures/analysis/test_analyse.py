import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import fishinfer
from fishinfer import FishinferError, Recording
from fishinfer.cli.app import execute
from fishinfer.core.arenas import Periodic
from fishinfer.measures.analysis import counter_rotation, states

PERIOD = 20.0


def recorded(positions, fps=10.0):
    return Recording(positions, fps, tuple(f"f{k}" for k in range(positions.shape[1])))


def spun(points, seconds=6.0, fps=10.0):
    """Points turning rigidly about the z axis."""
    angles = 2 * np.pi / PERIOD * np.arange(round(seconds * fps)) / fps
    turns = Rotation.from_rotvec(np.outer(angles, [0, 0, 1])).as_matrix()
    return np.einsum("tij,fj->tfi", turns, points)


def circle(fish, radius=5.0):
    angles = 2 * np.pi * np.arange(fish) / fish
    return radius * np.c_[np.cos(angles), np.sin(angles), 0 * angles]


def cloud(inner=0.0, height=10.0, fish=600):
    points = np.random.default_rng(0).uniform(-1, 1, (40 * fish, 3)) * [10, 10, height]
    inside = (np.linalg.norm(points, axis=1) < 10) & (np.hypot(*points.T[:2]) > inner)
    return points[inside][:fish]


def drifting(points, velocity):
    return points + np.arange(9)[:, None, None] * 0.05 * np.asarray(velocity)


def row(recording, **options):
    return fishinfer.analyse(recording, **options).to_frame().iloc[0]


@pytest.mark.parametrize(("dimensions", "fps"), [(2, 25.0), (3, 10.0)])
def test_a_circle_of_fish_has_its_known_measures(dimensions, fps):
    ring = recorded(spun(circle(40), fps=fps)[..., :dimensions], fps)
    speed = 2 * np.pi * 5 / PERIOD
    expected = {
        **{"polarisation": 0, "rotation": 1, "milling": 1, "torus_radius": 5, "period": PERIOD},
        **{"inner_radius": 5, "tangential_speed": speed, "orbit_period": PERIOD, "roundness": 0.5},
        **{"neighbour_distance": 10 * np.sin(np.pi / 40), "cohesion": np.exp(-5 / 6)},
    }
    found = row(replace(ring, body_length=2.0))
    assert dict(found[list(expected)]) == pytest.approx(expected, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(
    ("pattern", "positions"),
    [
        ("ball", spun(cloud(), 1)),
        ("torus", spun(cloud(height=2), 1)),
        ("ring", spun(cloud(inner=5, height=2), 1)),
        ("polarized", drifting(cloud(), [1, 0, 0])),
        ("swarm", drifting(cloud(), np.random.default_rng(1).normal(size=(600, 3)))),
        ("splitting", drifting(np.vstack([cloud(), cloud() + 50]), [1, 0, 0])),
        ("undetermined", drifting(cloud(), np.eye(3)[np.arange(600) % 3])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_seven_patterns_in_any_unit(pattern, positions):
    assert [row(recorded(scale * positions))["pattern"] for scale in (1, 30)] == [pattern] * 2


def test_a_school_cut_by_a_periodic_box_is_whole():
    whole = spun(cloud(height=2), 1)
    cut = replace(recorded(whole % 60 - 30), arena=Periodic(60.0))
    names = ["rotation", "group_radius", "outer_radius", "speed"]
    assert list(row(cut)[names]) == pytest.approx(list(row(recorded(whole))[names]))


def test_profiles_of_a_rigid_disc():
    points = cloud(height=0.01, fish=3000)
    tables = fishinfer.analyse(recorded(spun(points - points.mean(axis=0), 4))).tables
    rings = tables["radial_profiles"].iloc[6:-2]
    assert rings["density"].mean() == pytest.approx(3000 / (100 * np.pi), rel=0.06)
    turning = 2 * np.pi / PERIOD * rings["radius"].to_numpy()
    assert rings["tangential_speed"].to_numpy() == pytest.approx(turning, rel=0.02)
    assert tables["radial_autocorrelation"]["correlation"].to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("fps", [10.0, 25.0])
def test_counter_rotations_are_joined_and_timed_at_any_frame_rate(fps):
    positions, time = spun(circle(40), 60, fps), np.arange(round(60 * fps)) / fps
    spells = {0: [(10, 16)], 9: [(20, 22), (22.6, 25)], 19: [(30, 32)], 29: [(0, 60)]}
    for fish, against in spells.items():
        sense = 1 - 2 * sum((start <= time) & (time < end) for start, end in against)
        angle = 2 * np.pi * (fish / 40 + np.cumsum(sense) / fps / PERIOD)
        positions[:, fish, :2] = 5 * np.c_[np.cos(angle), np.sin(angle)]
    result = fishinfer.analyse(recorded(positions, fps))
    events = result.tables["counter_rotations"]
    assert list(events["id"]) == ["f0", "f9", "f29"]
    assert list(events["duration"]) == pytest.approx([6, 5, 60], abs=0.15)
    mean = result.summary["mean"]
    assert (mean["counter_rotations_per_minute"], mean["P1"]) == (2, 0)
    assert mean["counter_rotation_cycles"] == pytest.approx(5.5 / PERIOD, rel=0.05)
    assert np.isnan(mean["P3"]) and "few counter-rotations: 2" in repr(result)


def test_a_passage_is_not_judged_outside_the_recording():
    positions, time = spun(circle(40), 60, 10.0), np.arange(600) / 10
    for fish, (start, end) in {0: (1, 8), 9: (20, 26), 19: (52, 60)}.items():
        sense = 1 - 2 * ((start <= time) & (time < end))
        angle = 2 * np.pi * (fish / 40 + np.cumsum(sense) / 10 / PERIOD)
        radius = 5 - 4 * np.exp(-((time - end - 2) ** 2)) * (end < 60)  # inward after its end
        positions[:, fish, :2] = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    result = fishinfer.analyse(recorded(positions, 10.0))
    events = result.tables["counter_rotations"]
    assert list(events["closest_before"].isna()) == [True, False, False]
    assert list(events["closest_after"].isna()) == [False, False, True]
    assert (result.summary["mean"]["P1"], result.summary["mean"]["P2"]) == (0, 100)


def test_the_repulsion_coefficient_is_negative_for_a_push_from_ahead():
    points = circle(40)
    points[1] = circle(400)[1]  # just ahead of fish 0
    (group,) = fishinfer.analyse(recorded(spun(points))).groups
    behind, ahead, alone = (
        counter_rotation.trace(group.motion, group.order, fish, slice(5, 9), np.full(40, 0.2))
        for fish in (0, 1, 20)
    )
    assert behind["repulsion"] == pytest.approx(-1, abs=0.01)
    assert ahead["repulsion"] == pytest.approx(1, abs=0.01)
    assert not alone["repulsion"].any()


def test_transitions_pass_through_transitional_frames_but_not_through_gaps():
    polarisation = np.array([0.1, 0.1, 0.5, 0.9, np.nan, 0.1, 0.1])
    rotation = np.array([0.9, 0.9, 0.5, 0.1, np.nan, 0.1, 0.9])
    table = states.transitions(states.states_of(polarisation, rotation), fps=1.0)
    switches = table.query("kind == 'switch' and count > 0")[["from", "to", "per_minute"]]
    assert switches.to_numpy().tolist() == [["milling", "polar", 20], ["swarm", "milling", 60]]


def test_turning_mirroring_shifting_and_relabelling_change_nothing():
    # So many fish counter-rotate about five times a minute, however a processor rounds the run.
    mill = fishinfer.simulate("three-zone-mill", fish=150)
    moved = mill.positions[:, ::-1] @ -Rotation.from_rotvec([0.4, 1, 2]).as_matrix() + 70
    first, second = (
        row(each, model="three-zone-mill") for each in (mill, replace(mill, positions=moved))
    )
    names = first.index.drop(["recording", "state", "pattern", "elongation"])  # seen from above
    assert first["counter_rotations"] > 0
    assert list(second[names]) == pytest.approx(list(first[names]), nan_ok=True)


def test_noisy_tracks_are_smoothed_before_their_order_is_measured():
    positions = spun(circle(12, 20.0), 40, 30.0)[..., :2]
    noisy = recorded(positions + np.random.default_rng(0).normal(0, 0.15, positions.shape), 30.0)
    found = row(noisy, arena="open")
    assert found["rotation"] > 0.98 and found["period"] == pytest.approx(PERIOD, rel=0.02)


def test_a_pair_gets_no_measure_that_needs_a_school():
    pair = fishinfer.analyse(replace(recorded(spun(circle(2))), length_unit="model"))
    found = pair.to_frame().iloc[0]
    assert found[["pattern", "counter_rotations_per_minute", "outer_radius"]].isna().all()
    assert pair.tables["radial_profiles"].empty and "need 10 fish" in repr(pair)


@pytest.mark.parametrize(
    ("fish", "options", "cause"), [(1, {}, "no group"), (12, {"settled_after": 9}, "lasts 6 s")]
)
def test_what_cannot_be_analysed_is_refused(fish, options, cause):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.analyse(replace(recorded(spun(circle(fish))), length_unit="model"), **options)


def test_the_command_writes_a_summary_tables_and_figures(tmp_path):
    recorded(spun(circle(12))).to_frame().to_csv(tmp_path / "ring.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        execute(["analyse", str(tmp_path / "ring.csv"), "-o", str(tmp_path)])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["mean"]["period"] == pytest.approx(PERIOD) and summary["mean"]["P1"] is None
    assert set(pd.read_csv(tmp_path / "order.csv")["state"]) == {"milling"}
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {"order", "radial"}


def test_real_and_virtual_fish_have_their_own_distributions(tmp_path):
    place = np.exp(0.5j * np.arange(900) / 30)[:, None] * (20, 10)  # 10 and 5 cm/s
    pair = recorded(np.dstack([place.real, place.imag]), fps=30.0)
    fishinfer.analyse(replace(pair, stimulus=("f1",)), arena="circle:21,0,0").save(tmp_path)
    means = pd.read_csv(tmp_path / "roles.csv").groupby(["quantity", "role"])["mean"].first()
    assert dict(means["speed"]) == pytest.approx({"fish": 10, "stimulus": 5}, rel=0.01)
    assert dict(means["wall_distance"]) == pytest.approx({"fish": 1, "stimulus": 11}, abs=0.05)
    assert (tmp_path / "figures/roles.png").exists()
