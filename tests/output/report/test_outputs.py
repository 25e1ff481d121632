import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer.core.wording import interval, listed, number
from fishinfer.inference.validation.classifier import Classification
from fishinfer.models.fit import Residuals, TermTest
from fishinfer.output.figures.functions import well_sampled
from fishinfer.output.figures.residuals import diagnose
from fishinfer.output.report import findings, outputs
from fishinfer.output.report.methods import methods


def test_a_run_writes_every_output(results, saved):
    tables = {"parameters.csv", "functions.csv", "maps.csv", "per_fish.csv"}
    tables |= {f"{name}.csv" for name in results.responses.tables()}
    others = {"model.json", "validation.json", "equations.txt", "report.html", "figures"}
    assert {path.name for path in saved.iterdir()} == tables | others
    images, drawings = ({p.stem for p in saved.glob(f"figures/*.{k}")} for k in ("png", "pdf"))
    assert images == drawings >= {"tracks", "functions", "residuals", "validation_time"}
    assert fishinfer.load_model(saved).parameters == results.model.parameters
    assert pd.read_csv(saved / "per_fish.csv").id[1] == "'=1+1"
    judged = json.loads((saved / "validation.json").read_text())["observables"]
    assert {"depth", "pitch", "vertical_offset", "pitch_difference"} <= set(judged)


def test_a_failure_leaves_earlier_results_whole(results, tmp_path, monkeypatch):
    (tmp_path / "model.json").write_text("earlier")

    def fail(*arguments):
        raise OSError("disk full")

    monkeypatch.setattr(outputs.pictures, "of_rules", fail)
    for save in (results.save, results.fit.save):
        with pytest.raises(OSError, match="disk full"):
            save(tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("model.json", "earlier")]


def answered(results, **answers):
    known = results.responses.answers
    changed = {name: replace(known[name], answer=answer) for name, answer in answers.items()}
    return replace(results, responses=replace(results.responses, answers={**known, **changed}))


def test_a_fitted_term_that_disagrees_with_the_responses_is_named(results):
    assert findings.disagreements(answered(results, attraction="yes", alignment="no")) == []
    opposed = answered(results, attraction="no", keeping_up="no", alignment="yes")
    ruled_out, missed = findings.disagreements(opposed)
    assert ruled_out.startswith("The fit finds attraction, but")
    assert missed.startswith("The fish show alignment, but")
    assert "a long way: the push from the wall." in " ".join(repr(results).split())


def test_a_fitted_term_of_the_other_sign_is_named(results):
    results = answered(results, attraction="yes", alignment="undecided")
    model = results.model.with_settings({"attraction": -1})
    repelled = replace(results, fit=replace(results.fit, model=model), model=model)
    assert "attraction the opposite sign" in findings.disagreements(repelled)[0]
    assert "fit and calibration" in findings.disagreements(replace(results, model=model))[0]


@pytest.mark.parametrize(("p_value", "missed"), [(1e-5, False), (0.2, True)])
def test_turning_at_the_wall_counts_as_reacting_to_it(results, p_value, missed):
    terms = (TermTest("wall", 0.3, 0.1), TermTest("rotation", p_value, 2.0))
    results = answered(replace(results, fit=replace(results.fit, terms=terms)), wall="yes")
    assert bool(findings.disagreements(results)) == missed


def test_the_verdict_is_not_green_while_a_measure_fails(results):
    guessing = Classification(accuracy=0.5, real_accuracy=0.5, standard_error=0.01, windows=500)

    def tone(classification=guessing, **distances):
        comparisons = {
            name: replace(each, distance=distances.get(name, 0.0))
            for name, each in results.validation.comparisons.items()
        }
        judged = replace(results.validation, comparisons=comparisons, responses={})
        return findings.verdict(replace(judged, classification=classification)).tone

    spotted = replace(guessing, accuracy=0.9)
    assert (tone(), tone(depth=0.9), tone(spotted)) == ("good", "fair", "fair")


def test_a_match_on_calibration_targets_is_called_one(results):
    comparisons = {
        name: replace(each, calibration_target=name != "depth")
        for name, each in results.validation.comparisons.items()
    }
    comparisons["depth"] = replace(comparisons["depth"], distance=0.9)
    tuned = replace(results, validation=replace(results.validation, comparisons=comparisons))
    assert "matches 0 of the 1 measures" in findings.verdict(tuned.validation).detail
    assert "targets of calibration. The model did not reproduce depth" in methods(tuned)
    assert "calibrated on" not in findings.verdict(results.validation).detail


def test_the_page_names_things_in_words(results, saved):
    page = (saved / "report.html").read_text("utf-8").partition("<main")[2]
    text = re.sub(r"<script.*?</script>|<[^>]*>", " ", page, flags=re.DOTALL)
    family = results.model.definition
    names = {*results.model.parameters, *results.model.functions, *family.terms}
    assert names & set(re.findall(r"\w+_\w+", text)) == set()
    note = findings.in_words(results, "across_memory hit a bound: see a_b.csv, or --fix tau=1.")
    assert note.startswith("“") and note.endswith("” hit a bound: see a_b.csv, or --fix tau=1.")


def test_maps_of_a_few_minutes_are_said_to_be_noisy(saved):
    assert "read broad patterns" in (saved / "report.html").read_text("utf-8")


def test_curves_fade_in_thin_tails_and_not_in_the_dips_of_an_even_density():
    noise = np.random.default_rng(0).uniform(0.7, 1.3, 73)
    assert well_sampled(noise).all()
    x = np.linspace(-4, 4, 73)
    known = well_sampled(noise * np.exp(-(x**2) / 2))
    assert known[abs(x) < 2].all()
    assert not known[abs(x) > 2.8].any()


def test_a_fit_that_did_not_converge_is_said_first_and_leaves_the_answers(results):
    failed = replace(results, fit=replace(results.fit, converged=False))
    assert repr(failed).startswith("The fit did not converge")
    assert "Do they match speeds? Yes." in repr(failed)
    assert "did not converge" in methods(failed)
    assert "did not converge" not in methods(results) + repr(results)


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_frozen_fish_are_said_first(results):
    recording = results.kinematics[0].recording
    positions = recording.positions.copy()
    still = positions[2700:]
    still[:] = still[0] + np.random.default_rng(0).normal(0, 0.02, still.shape)
    frozen = fishinfer.preprocess(replace(recording, positions=positions, name="scared"))
    summary = repr(replace(results, kinematics=(frozen,)))
    assert summary.startswith("The fish were frozen most of the time in scared (70%)")


def test_the_methods_state_what_was_done(results):
    text = methods(results)
    assert "1 recording of 2 fish (5 min in all, at 30 frames/s)" in text
    assert "from 0.200 to 0.100" in text
    assert "calibrat" not in methods(replace(results, calibration=None)).lower()


def test_residual_memory_is_that_of_a_known_process_despite_gaps():
    noise = np.random.default_rng(0).normal(size=40_001)
    series = (noise[1:] + noise[:-1]) / np.sqrt(2)
    series[::100] = np.nan
    (found,) = diagnose(Residuals(30.0, {"along": series, "vertical": np.full(9, np.nan)}))
    assert [found.spread, found.memory] == pytest.approx([1, 0.5], abs=0.02)


def test_a_model_without_functions_is_drawn_from_its_equations():
    model = fishinfer.load_model("flagtail")
    panels = {axes.get_title("left"): axes.lines[-1].get_data() for axes in model.plot().axes}
    turn, force = panels["alignment"]
    rules = model.parameters
    assert force == pytest.approx(rules["k_v"] * rules["speed"] ** 2 * np.sin(turn), abs=1e-6)


def test_wording():
    assert [number(v) for v in (-0.012345, 12345.6, 7, np.nan, np.True_)] == [
        "−0.0123",
        "12,346",
        "7",
        "–",
        "yes",
    ]
    assert interval(1.0001, 1.0004) == "1.0001 to 1.0004"
    assert listed(list("abcde"), 3) == "a, b and 3 more"
