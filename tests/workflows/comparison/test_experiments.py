"""Groups of recordings compared with no model, from the files to the page."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError, FishinferWarning
from fishinfer.cli import main
from fishinfer.models.sde.family import SwimmingFamily
from fishinfer.workflows.comparison import contrast
from fishinfer.workflows.comparison.measuring import measure, plain_measures


def circling(speed, seed=0, apart=6.0):
    """Two fish on one circle of 20 cm, `apart` cm from each other, for 20 s."""
    angles = speed / 20 * np.arange(500)[:, None] / 25 + [0, 2 * np.arcsin(apart / 40)]
    positions = 20 * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    noise = np.random.default_rng(seed).normal(0, 0.01, positions.shape)
    return fishinfer.Recording(positions + noise, 25.0, ("a", "b"), name=f"pair{seed}")


def save(recording, path):
    recording.to_frame().drop(columns="recording").to_csv(path, index=False)


@pytest.fixture
def table(tmp_path):
    """Four subjects that differ much, each of which a drug speeds up by about 1 cm/s."""
    speeds = [8, 11, 14, 17, 9.05, 11.95, 15.02, 17.98]
    for k, speed in enumerate(speeds):
        save(circling(speed, k, apart=6 + k % 3 / 10), tmp_path / f"{k}.csv")
    files = [tmp_path / f"{k}.csv" for k in range(8)]
    return pd.DataFrame({"file": files, "group": ["before"] * 4 + ["after"] * 4})


def row_of(result, question):
    return result.effects.differences.set_index("question").loc[question]


def test_plain_measures_are_those_of_the_geometry():
    found = plain_measures(fishinfer.preprocess(circling(10), arena="open"))
    expected = {"spacing": 6, "speed": 10, "polarisation": np.cos(np.arcsin(6 / 40))}
    assert found == pytest.approx(expected, rel=0.005)


def test_only_the_pairing_shows_a_small_change_in_unlike_fish(table):
    assert not row_of(fishinfer.compare(design=table, arena="open"), "speed")["different"]
    result = fishinfer.compare(design=table.assign(subject=[1, 2, 3, 4] * 2), arena="open")
    row = row_of(result, "speed")
    assert row["different"] and 0.9 < row["lower"] < 1 < row["upper"] < 1.1
    assert (
        result.answers["Do they swim differently?"] == "Yes. In the group after, speed is higher."
    )


def test_the_command_writes_the_answers_and_keeps_names_as_text(table, tmp_path, capsys):
    groups = ["<b>$x$", "=1+1"] * 3 + ["third"] * 2
    table.assign(group=groups, warmth=[1, 3, 2, 2, 5, 1, 4, 2]).to_csv(tmp_path / "design.csv")
    flags = ["--arena", "open", "--detect", "speed=2", "-o", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "--design", str(tmp_path / "design.csv"), *flags])
    said = capsys.readouterr().out
    assert "To detect a change of 2 cm/s" in said and "adjusted for warmth" in said
    answers = pd.read_csv(tmp_path / "out/answers.csv")
    assert len(answers) == 21 and answers["second_group"][0] == "'=1+1"
    page = (tmp_path / "out/comparison.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page and "<b>$x$" not in page


def test_a_confounded_finding_says_so(table):
    design = table.assign(subject=[1, 2, 3, 4] * 2, room=["north"] * 4 + ["south"] * 4)
    answer = fishinfer.compare(design=design, arena="open").answers["Do they swim differently?"]
    assert answer.endswith("The cause may as well be room.")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"group": ["before"] * 4 + ["after"] * 3 + ["afterr"]}, "misspelling of 'after'"),
        ({"subject": [1] * 8}, "show the same fish"),
    ],
)
def test_a_group_without_replicates_is_refused(table, columns, cause):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.compare(design=table.assign(**columns), arena="open")


def test_an_unreadable_recording_is_named_and_the_rest_go_on(table):
    table["file"][1].write_bytes(b"\x89HDF\r\n\x1a\n cut short")
    with pytest.warns(FishinferWarning, match=r"Skipped .*1\.csv"):
        result = fishinfer.compare(design=table, arena="open")
    assert result.recordings == (("0", "2", "3"), ("4", "5", "6", "7"))
    assert row_of(result, "speed")["first"] == pytest.approx(13, rel=0.01)
    assert "1.csv" in result.notes[0]


@pytest.mark.filterwarnings("ignore:.*overrides the file")
def test_only_changed_recordings_are_measured_again(table, tmp_path, monkeypatch):
    done = []
    monkeypatch.setattr(contrast.Contrast, "save", lambda self, folder: None)
    monkeypatch.setattr(contrast, "measure", lambda each: done.append(each.name) or measure(each))

    def measured(design, **options):
        done.clear()
        fishinfer.compare(design=design, output=tmp_path / "out", arena="open", **options)
        return sorted(done)

    assert len(measured(table)) == 8
    assert measured(table.assign(group=["x", "y"] * 4)) == []
    save(circling(12, seed=20), table["file"][3])
    assert measured(table) == ["3"]
    for options in ({"fps": 30}, {"body_length": 4}, {"smoothing_window": 0.6}, {"stimulus": "a"}):
        assert len(measured(table, **options)) == 8


def test_a_fit_that_fails_costs_no_other_answer(table, tmp_path, monkeypatch):
    def fail(*arguments):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(SwimmingFamily, "fit", fail)
    files = list(table["file"])
    with pytest.warns(FishinferWarning, match="separable model could not be compared: LinAlgError"):
        result = fishinfer.compare(files[:4], files[4:], arena="open", output=tmp_path / "out")
    assert result.different == [] and "could not be fitted" in repr(result)
    answers = pd.read_csv(tmp_path / "out/answers.csv")
    assert ",".join(answers) == "question,first,second,lower,upper,p_value,different"
    assert answers.set_index("question").loc["speed", "first"] == pytest.approx(12.5, rel=0.01)


def test_unlike_settings_are_named():
    first, second = ([circling(10 + k, seed + k) for k in range(2)] for seed in (0, 2))
    second = [replace(each, fps=30.0) for each in second]
    notes = fishinfer.compare(first, second, models="none", arena="open").notes
    assert "The sets also differ in frame rate, which may be the cause of a difference." in notes


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_zebrafish_align_in_the_light_and_not_in_the_dark(shared):
    light, dark = (
        fishinfer.preprocess(sorted(shared.glob(pattern)), fps=30, scale=0.029766)
        for pattern in ("data/light-dark/Pair_L*", "data/light-dark/Pair_D*")
    )
    result = fishinfer.compare(light, dark, models="none")
    assert "also unlike in spacing" in result.answers["Do the fish respond differently?"]
    row = row_of(result, "alignment")
    assert row["different"] and row["first"] > 3 * abs(row["second"])
    for each in (light, dark):
        halves = fishinfer.compare(each[::2], each[1::2], models="none")
        assert not halves.effects.answers["different"].any()
