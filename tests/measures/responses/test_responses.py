import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer.core.arenas import Arena, Periodic
from fishinfer.measures.responses import QUESTIONS, response_sizes
from fishinfer.measures.responses.terms import terms_that_strangers_show

pytestmark = pytest.mark.filterwarnings(
    "ignore::fishinfer.FishinferWarning", "error::RuntimeWarning"
)


def said(result):
    return list(result.to_frame().answer)


@pytest.fixture(scope="module")
def social(swim):
    return swim(attraction=0.4, alignment=0.6, matching=0.6, delay=0.35)


@pytest.fixture(scope="module")
def result(social, film):
    return fishinfer.responses(film(social))


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"attraction": 1.0}, ["yes", "no", "no", "yes"]),
        ({"alignment": 1.0}, ["no", "yes", "no", "yes"]),
        ({"matching": 0.6, "wall": 0.0}, ["no", "no", "yes", "no"]),
    ],
)
def test_each_rule_shows_in_its_own_answer_alone(swim, film, rules, expected):
    found = fishinfer.responses(film(swim(minutes=40, **rules), noise=0.05))
    assert said(found) == expected
    assert np.isnan(found.delay.size) or expected[0] == "no"


def test_sizes_are_near_the_rules_and_strangers_show_none(result):
    for name, rate in (("attraction", 0.4), ("alignment", 0.6)):
        # What the fish's own last turn foretells is not counted, so a size is somewhat low.
        assert 0.6 < result.answers[name].size / np.degrees(rate) < 1.1
    for name in QUESTIONS[:3]:
        assert abs(result.answers[name].strangers.size) < result.answers[name].size / 5


@pytest.mark.parametrize("fps", [60, 15, 5])
def test_the_answers_and_the_delay_hold_at_any_frame_rate(social, film, result, fps):
    found = fishinfer.responses(film(social, fps))
    assert said(found) == ["yes"] * 4
    assert found.delay.size == pytest.approx(0.35, abs=0.07)
    assert found.answers["alignment"].size == pytest.approx(result.answers["alignment"].size, 0.15)


def test_a_video_too_slow_to_see_a_response_does_not_deny_it(social, film):
    found = fishinfer.responses(film(social, 1))
    assert "no" not in said(found)
    assert np.isnan(found.delay.size)


def test_fish_that_never_met_do_not_interact(social, film):
    apart = np.stack([social[:, 0], np.roll(social[:, 1], 7200, axis=0)], axis=1)
    assert "yes" not in said(fishinfer.responses(film(apart)))[:3]
    assert "alignment" in terms_that_strangers_show([fishinfer.preprocess(film(apart))])
    assert "alignment" not in terms_that_strangers_show([fishinfer.preprocess(film(social))])


def test_a_mirrored_turned_and_relabelled_video_gives_the_same_sizes(social, film):
    recording = film(social[:36_000])
    moved = replace(recording, positions=recording.positions[:, ::-1] @ [[0.6, 0.8], [0.8, -0.6]])
    one, other = (response_sizes(fishinfer.preprocess(each)) for each in (recording, moved))
    assert np.array(list(other.values())) == pytest.approx(np.array(list(one.values())), rel=0.02)


def test_maps_turn_to_the_neighbour_and_leave_unvisited_bins_empty(result):
    place, heading = result.maps["turning_by_place"], result.maps["turning_by_heading"]
    sine = np.sin(np.radians((place.edges[1:] + place.edges[:-1]) / 2))
    for found, name in ((place, "attraction"), (heading, "alignment")):
        expected = result.answers[name].size * sine
        assert np.nanmedian(found.mean[2:] / expected) == pytest.approx(1, abs=0.3)
    assert all(np.isnan(each.mean[each.count < 30]).all() for each in result.maps.values())
    assert np.isnan(result.maps["speeding_by_speed"].mean).any()


def test_a_fish_that_ignores_the_others_leads_and_a_stimulus_gets_rows(swim, film):
    tracks = swim(fish=3, attraction=0.5, alignment=0.8, matching=0.5, delay=0.3, deaf=[0])
    found = fishinfer.responses(film(tracks, stimulus=("a",)))
    table = found.influence.set_index(["from", "to"])
    assert len(table) == 6
    deaf, hearing = table.xs("a", level="to"), table.drop("a", level="to")
    assert (hearing.lower > 0).all()
    assert abs(deaf["size"]).max() < 0.3 * hearing["size"].mean()
    assert hearing.delay.median() == pytest.approx(0.3, abs=0.1)
    assert found.lead.share.tolist() == pytest.approx([0.5, 0.25, 0.25], abs=0.1)


def test_swapped_labels_spoil_the_lead_but_not_the_answers(social, film):
    recording = film(social)
    positions = recording.positions.copy()
    for frame in range(450, len(positions), 1800):
        positions[frame:] = positions[frame:, ::-1].copy()
    found = fishinfer.responses(replace(recording, positions=positions), swaps="break")
    assert said(found) == ["yes"] * 4
    assert not found.lead.reliable.any()
    assert "too unreliable" in repr(found)


def test_recordings_that_differ_widen_the_interval(swim, film):
    films = [film(swim(minutes=8, alignment=rate), name=str(rate)) for rate in (0.5, 1.0, 2.0)]
    found = fishinfer.responses(films)
    pooled, each = found.answers["alignment"], [one["alignment"] for _, one in found.each_recording]
    assert each[0].upper < each[1].size < each[2].lower
    assert 0 < pooled.lower < each[0].size < each[2].size < pooled.upper
    assert pooled.answer == "yes"


@pytest.mark.parametrize("seconds", [0.2, 5, 45])
def test_too_little_swimming_is_undecided(social, film, tmp_path, seconds):
    found = fishinfer.responses(film(social[: round(60 * seconds)]))
    assert said(found) == ["undecided"] * 4
    found.save(tmp_path)
    assert "too little swimming" in (tmp_path / "responses.html").read_text("utf-8")


def test_fish_of_constant_speed_that_dive_together_do_not_match_speeds():
    settings = {"error_deg": 5.0}
    school = fishinfer.simulate("three-zone-mill", fish=6, duration=300, settings=settings)
    assert said(fishinfer.responses(school))[1:3] == ["yes", "no"]


def test_fish_pressed_against_the_wall_are_not_said_to_avoid_it(film):
    time = np.arange(36_000) / 60
    points = 29.9 * np.exp(1j * np.cumsum(0.35 * np.tanh(9 * np.sin(time / 3))) / 60)
    wall = fishinfer.responses(film(np.c_[points.real, points.imag][:, None])).answers["wall"]
    assert wall.size > 10  # the curve of the wall
    assert (wall.answer, "slide" in wall.note) == ("undecided", True)


def test_a_lone_fish_answers_only_for_the_wall(social, film):
    found = fishinfer.responses(film(social[:, :1]))
    assert said(found) == ["undecided"] * 3 + ["yes"]
    assert found.influence.empty


def test_a_fish_that_was_never_tracked_changes_nothing(social, film, result):
    recording = film(social)
    positions = np.pad(recording.positions, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    found = fishinfer.responses(replace(recording, positions=positions, ids=("a", "b", "c")))
    assert list(found.to_frame()["size"]) == pytest.approx(list(result.to_frame()["size"]), 0.01)
    assert found.influence["size"].isna().sum() == 4


def test_neighbours_are_seen_through_the_sides_of_a_periodic_box(social, film):
    recording = replace(film(social[:36_000]), arena=Arena())
    beyond = recording.positions + np.array([[0, 0], [500, 0]])
    boxed = replace(recording, positions=beyond, arena=Periodic(500.0))
    one, other = (response_sizes(fishinfer.preprocess(each)) for each in (recording, boxed))
    assert other["attraction"].value == pytest.approx(one["attraction"].value, rel=0.02)
    assert np.isnan(one["wall"].value)


def test_the_command_writes_its_files_without_jax(social, film, tmp_path):
    recording = replace(film(social[:18_000]), ids=("=1+1", "<b>$\\frac{$"))
    recording.to_frame().to_csv(tmp_path / "tracks.csv", index=False)
    program = (
        "import atexit, sys, fishinfer.cli; atexit.register(lambda: print('jax' in sys.modules)); "
        f"fishinfer.cli.main({['responses', str(tmp_path / 'tracks.csv'), '-o', str(tmp_path)]})"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "False"), done.stderr
    answers, influence = (pd.read_csv(tmp_path / f"{n}.csv") for n in ("answers", "influence"))
    assert ",".join(answers) == "question,answer,size,lower,upper,unit,p_value"
    assert tuple(answers.question) == QUESTIONS
    assert ",".join(influence) == "recording,from,to,size,lower,upper,delay"
    assert "'=1+1" in set(influence["from"])
    assert "<b>$" not in (tmp_path / "responses.html").read_text("utf-8")


def test_real_tetras_respond_in_all_four_ways(shared):
    path = shared / "data/rummy-nose/pair_two.txt"
    assert said(fishinfer.responses(path, fps=30, scale=0.0747)) == ["yes"] * 4


def test_a_robot_that_only_circles_responds_to_no_fish(shared):
    table = fishinfer.responses(shared / "data/ring/despotic_1.txt", fps=15, tank_size=58).influence
    robot, fish = table[table.to == "1"], table[(table.to != "1") & (table["from"] != "1")]
    assert abs(robot["size"]).max() < 0.3 * fish["size"].mean()
