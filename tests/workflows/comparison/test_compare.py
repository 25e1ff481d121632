from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.cli import main
from fishinfer.workflows.comparison import fits, ranking
from fishinfer.workflows.comparison.contrast import Contrast


def test_it_finds_the_family_the_neighbours_and_the_missing_term(filmed, tmp_path):
    settings = {"neighbourhood": "nearest:1", "alignment": 0, "k_p": 0.02}
    group = filmed("flagtail", minutes=12, fps=12, fish=4, settings=settings)
    result = fishinfer.compare(group, models=["speed-turn", "persistent-turn"], quick=True)
    assert (result.family, result.neighbourhood) == ("persistent-turn", "nearest:1")
    assert result.terms == {"attraction": True, "alignment": False}
    assert result.answers["Do they align?"].startswith("Not detected")
    assert result.answers["Whom do they follow?"].startswith("Their nearest neighbour")
    result.save(tmp_path)
    assert "Their nearest neighbour" in (tmp_path / "comparison.html").read_text("utf-8")


def test_a_term_that_strangers_show_too_is_not_needed(sets):
    """The fish of one pair, a minute and a half out of step, cannot be reacting to each other."""
    pair, rows = sets[0][0], [("term", "alignment", 3.0, 1.0, 5.0, 4.0, "needed")]
    late = np.roll(pair.positions[:, 1], 1000, axis=0)
    apart = replace(pair, positions=np.stack([pair.positions[:, 0], late], axis=1))
    assert ranking._against_strangers(rows, [fishinfer.preprocess(pair)]) == (rows, [])
    (row,), (note,) = ranking._against_strangers(rows, [fishinfer.preprocess(apart)])
    assert row[-1] == "not needed" and "favours alignment" in note


@pytest.fixture(scope="module")
def sets(filmed):
    def four(first_seed, **settings):
        seeds = range(first_seed, first_seed + 4)
        return [
            filmed("flagtail", minutes=4, fps=12, fish=2, seed=seed, settings=settings)
            for seed in seeds
        ]

    return four(0), four(4), four(8, k_v=0.06)


def test_two_sets_from_one_model_are_not_called_different(sets):
    assert fishinfer.compare(sets[0], sets[1], models="persistent-turn").different == []


def test_the_command_finds_what_a_treatment_changed(sets, tmp_path, capsys, monkeypatch):
    for name, recordings in (("control", sets[0]), ("treated", sets[2])):
        pd.concat(each.to_frame() for each in recordings).to_csv(tmp_path / f"{name}.csv")
    files = [str(tmp_path / "control.csv"), "--against", str(tmp_path / "treated.csv")]
    flags = ["--model", "persistent-turn", "--arena", "circle:200,0,0", "--body-length", "17"]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", *files, *flags, "-o", str(tmp_path / "out")])
    assert "Yes, in k_v." in capsys.readouterr().out
    row = pd.read_csv(tmp_path / "out/comparison.csv").set_index("name").loc["k_v"]
    assert (row["first"], row["second"]) == pytest.approx((0.027, 0.06), rel=0.2)

    # With one recording's fit lost, as after an interrupt, only that one is done again.
    journal, before = tmp_path / "out/.finished-runs.jsonl", row["p_value"]
    lines = journal.read_text().split("\n")
    journal.write_text("\n".join(lines[:-2] + lines[-1:]))
    done, saved, fit_one = [], [], fits._fit_one
    monkeypatch.setattr(fits, "_fit_one", lambda *job: done.append(job) or fit_one(*job))
    monkeypatch.setattr(Contrast, "save", lambda result, folder: saved.append(result.table))
    with pytest.raises(SystemExit, match="0"):
        main(["compare", *files, *flags, "-o", str(tmp_path / "out")])
    assert len(done) == 1
    assert saved[0].set_index("name").loc["k_v", "p_value"] == pytest.approx(before)


def test_sets_without_replicates_or_with_repeats_are_refused(sets):
    with pytest.raises(FishinferError, match="at least 2 in each"):
        fishinfer.compare(sets[0], sets[1][0])
    with pytest.raises(FishinferError, match="the same recording"):
        fishinfer.compare(sets[0], sets[0][:2])
