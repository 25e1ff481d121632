import json
import math

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.cli import main
from fishinfer.workflows.studies import Reproduction, capacity, three_zone
from fishinfer.workflows.studies.findings import (
    Estimate,
    above,
    below,
    named,
    within,
    within_errors,
)
from fishinfer.workflows.studies.runs import Runs


@pytest.mark.parametrize(
    ("finding", "verdict"),
    [
        (within_errors("", 10, 0.3, Estimate(11.4, 0.4)), "agrees"),
        (within_errors("", 10, 0.3, Estimate(11.6, 0.4)), "differs"),
        (within_errors("", 10, 0.3, Estimate(10)), "unresolved"),
        (within("", 90, 5, Estimate(86, 1)), "agrees"),
        (within("", 90, 5, Estimate(84, 1)), "differs"),
        (within("", 90, 5, Estimate(84, 3)), "unresolved"),
        (within("", 90, 5, Estimate(math.nan)), "unresolved"),
        (above("", 0, Estimate(1, 0.3)), "agrees"),
        (above("", 0, Estimate(1, 0.4)), "unresolved"),
        (below("", 0, Estimate(1, 0.3)), "differs"),
        (named("", "ring", "torus"), "differs"),
    ],
)
def test_verdicts(finding, verdict):
    assert finding.verdict == verdict


def test_the_error_of_a_pooled_share_matches_its_scatter():
    random = np.random.default_rng(0)
    counts, chances = random.integers(1, 30, (400, 50)), random.beta(2, 2, (400, 50))
    shares = random.binomial(counts, chances) / counts
    values, errors = np.transpose(list(map(Estimate.weighted, shares, counts)))
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


@pytest.mark.parametrize(("column", "preset"), [(0, "three-zone-mill"), (1, "attraction-mill")])
def test_the_published_torus_radius_and_period(column, preset):
    runs = [three_zone._measure(fishinfer.load_model(preset), seed) for seed in range(3)]
    findings = three_zone._column(column, pd.DataFrame(runs))
    torus = [found for found in findings if found.quantity.endswith(("radius", "period"))]
    assert [found.verdict for found in torus] == ["agrees"] * 2


def test_the_size_exponent_is_that_of_fish_against_area():
    fish = np.array([350, 1000, 3000, 9000, 20_000])
    spheres = pd.DataFrame({"fish": fish, "outer_radius": [*np.cbrt(fish[:-1]), np.nan]})
    (found,) = capacity._scaling(spheres)
    assert (found.ours, found.verdict) == (pytest.approx(1.5), "differs")


def test_a_disagreement_is_shown_and_saved_with_its_note(tmp_path):
    findings = [within("radius", 5, 0.25, Estimate(6, 0.1), "The cause."), named("form", "a", "a")]
    samples = {"C1": pd.DataFrame({"speed": np.arange(50.0)})}
    result = Reproduction("A paper", "Two runs.", findings, {}, "separable", (samples, {}))
    assert "differs\n    The cause." in repr(result)
    summary = json.loads((result.save(tmp_path) / "summary.json").read_text())
    assert summary["findings"][0]["published_error"] is None
    assert list(pd.read_csv(tmp_path / "comparison.csv")["verdict"]) == ["differs", "agrees"]


def test_zebrafish_pairs_have_the_published_force_maps():
    from fishinfer.workflows.studies import speed_turn

    pairs = fishinfer.preprocess(fishinfer.simulate("zebrafish", runs=4, duration=240))
    findings = speed_turn._forces(pd.DataFrame(map(speed_turn._responses, pairs)))
    assert all((found.ours > 0) == found.published.startswith("over") for found in findings)


def test_an_interrupted_study_goes_on_to_the_result_of_an_unbroken_one(tmp_path, monkeypatch):
    simulated, done, stop_at = Runs.simulated, [], ["C3"]

    def watched(runs):
        if (condition := runs.model.options["condition"]) in stop_at:
            raise KeyboardInterrupt
        done.append(condition)
        return simulated(runs)

    monkeypatch.setattr(Runs, "simulated", watched)
    monkeypatch.setattr("fishinfer.core.parallel.usable_cores", lambda: 1)
    with pytest.raises(KeyboardInterrupt):
        fishinfer.reproduce("Escobedo 2025", quick=True, runs=3, output=tmp_path)
    stop_at.clear()
    with pytest.raises(SystemExit, match="0"):
        main(["reproduce", "separable", "--quick", "--runs", "3", "-o", str(tmp_path)])
    assert done == ["C1", "C2", "C3"]

    saved = pd.read_csv(tmp_path / "comparison.csv", index_col="quantity")
    unbroken = fishinfer.reproduce("separable", quick=True, runs=3).to_frame()
    assert list(saved["ours"]) == pytest.approx(list(unbroken["ours"]), rel=1e-4)
    assert len(saved) == 12 and (saved["verdict"] == "differs").sum() <= 1
    assert "target" in saved.loc["mean wall distance", "note"]
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 9
    assert list((tmp_path / "figures").glob("distributions.*"))


def test_an_unknown_study_lists_the_five():
    with pytest.raises(FishinferError, match="separable, speed-turn, persistent-turn, capacity"):
        fishinfer.reproduce("couzin")
