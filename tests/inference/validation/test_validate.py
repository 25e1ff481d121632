"""Validation of models whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.cli import main
from fishinfer.inference.validation.classifier import classify
from fishinfer.inference.validation.verdicts import Tallies, compare, judge
from fishinfer.measures.observables.registry import HEADLINE, OBSERVABLES
from fishinfer.measures.observables.windows import FEATURES

SOCIAL = {"pair_distance", "viewing_angle", "heading_difference"}


@pytest.fixture(scope="module")
def model():
    return fishinfer.load_model("zebrafish")


@pytest.fixture(scope="module")
def pairs(model):
    """Three pairs, in tanks that are not the model's own."""
    return [
        replace(
            fishinfer.simulate(model, duration=400, arena=arena, tracking_noise=0.03, seed=seed),
            name=f"pair{seed}",
        )
        for seed, arena in enumerate(["circle:28", "circle:30", "circle:32"])
    ]


@pytest.fixture(scope="module")
def truth(model, pairs):
    provenance = {"recordings": ["pair0", "other"], "calibration_targets": ["speed"]}
    return fishinfer.validate(replace(model, provenance=provenance), pairs, quick=True)


def test_the_true_model_matches_and_its_null_model_does_not(truth):
    assert truth.verdict == "matches"
    assert truth.distance < truth.real_distance < truth.null_distance / 2
    assert "differs" not in set(truth.to_frame().verdict)
    assert [each.observable.name for each in truth.headline] == list(HEADLINE)


def test_measured_alike_the_true_model_is_as_far_as_real_fish_are():
    random, grid = np.random.default_rng(0), np.linspace(0, 1, 37)

    def runs(count):
        return random.poisson(20, (count, 39)).astype(float)

    def trial():
        tallies = [Tallies(runs(5), runs(40), None, 600, 120) for _ in range(3)]
        found = compare(OBSERVABLES["speed"], grid, tallies, False, random)
        return found.real_distance, found.part_distance, found.distance, found.copy_distance

    real, alike, pooled, copy = np.mean([trial() for _ in range(20)], axis=0)
    # Hellinger's distance between samples of n and m in k bins is √((k − 1)(1/n + 1/m)/8).
    assert [real, alike] == pytest.approx([np.sqrt(37 * 1.5 / 3800 / 8)] * 2, rel=0.05)
    assert pooled < 0.6 * real
    assert copy == pytest.approx(real * 2 / 3, rel=0.02)


def test_neither_the_classifier_nor_the_responses_give_the_true_model_away(truth):
    assert truth.classification.verdict == "passes"
    assert truth.classification.accuracy == pytest.approx(0.5, abs=0.06)
    assert truth.responses["alignment"].verdict == "matches"
    assert truth.failures == []
    assert truth.gait_distance < 0.04


def test_the_headline_owns_up_to_any_failure(truth):
    spotted = replace(truth, classification=replace(truth.classification, accuracy=0.9))
    doubled = truth.responses["alignment"]._replace(model=2 * truth.responses["alignment"].real)
    for result in (spotted, replace(truth, responses={"alignment": doubled})):
        assert result.verdict == "matches"
        assert len(result.failures) == 1
        assert result.sentence == f"{truth.sentence} They differ on others."


def test_the_classifier_nears_the_best_accuracy_and_names_the_cause():
    random = np.random.default_rng(0)
    real, simulated = random.standard_normal((2, 3, 1500, len(FEATURES)))
    simulated[..., 4] += 2  # the best possible accuracy is then Φ(1)
    found = classify(list(real), list(simulated))
    assert found.accuracy == pytest.approx(0.841, abs=0.035)
    assert found.real_accuracy == pytest.approx(0.5, abs=0.025)
    assert [each.name for each in found.giveaways] == [list(FEATURES)[4]]
    assert classify([real[0, :50]], [simulated[0]]).verdict == "too few data"


def test_bands_hold_the_real_curves_about_as_often_as_they_claim(truth):
    inside = [
        ((each.lower <= each.real) & (each.real <= each.upper)).mean()
        for each in truth.comparisons.values()
        if each.observable.kind == "distribution"
    ]
    assert 0.85 < np.mean(inside) < 0.995


def test_targets_and_seen_recordings_are_marked(truth):
    assert truth.to_frame().query("calibration_target").observable.tolist() == ["speed"]
    assert truth.fitted_to == ("pair0",)
    assert "fitted to pair0" in repr(truth)


def test_a_wrong_speed_is_caught_in_distributions_and_in_time(model, pairs):
    wrong = fishinfer.validate(model.with_settings({"mu_u": 18}), pairs, quick=True)
    assert wrong.verdict != "matches"
    assert {wrong.comparisons[name].verdict for name in ("speed", "displacement")} == {"differs"}
    assert wrong.classification.verdict == "fails"
    assert wrong.classification.giveaways[0].name in ("speed", "lowest_speed")


def test_a_force_map_is_not_judged_on_a_few_bins():
    force_map = OBSERVABLES["turning_map"]
    real, doubled = (np.outer([100, 100 * a, 100 * a**2], np.ones(100)) for a in (1, 2))
    assert force_map.distance(real, doubled, None) == pytest.approx(1)
    doubled[:, 4:] = 0
    assert np.isnan(force_map.distance(real, doubled, None))


def test_one_fish_has_no_null_model_and_the_seed_decides(model):
    alone = fishinfer.simulate(model, fish=1, duration=200, tracking_noise=0.03, seed=1)
    first, again, other = (fishinfer.validate(model, alone, repeats=3, seed=s) for s in (1, 1, 2))
    assert first.distance == again.distance != other.distance
    assert np.isnan(first.null_distance)
    assert not SOCIAL & set(first.comparisons)
    assert not first.between_recordings
    assert first.real_distance > 0
    assert first.simulated_seconds >= 3 * first.real_seconds


def test_a_few_seconds_in_open_water_get_no_verdict_and_no_wall(model):
    brief = fishinfer.simulate(model, duration=8, arena="open", tracking_noise=0.03)
    result = fishinfer.validate(model, brief, repeats=3)
    assert set(result.to_frame().verdict) == {result.verdict} == {"too few data"}
    assert {each.observable.name for each in result.headline} == {"speed", *SOCIAL}


def test_only_the_real_fish_is_judged_beside_a_stimulus(model):
    fast = fishinfer.simulate(model, fish=1, duration=300, settings={"mu_u": 22}, seed=3)
    deaf = model.without_interactions()
    recording = fishinfer.simulate(deaf, partner=fast, tracking_noise=0.03, seed=4)
    result = fishinfer.validate(deaf, recording, repeats=4)
    speed = result.comparisons["speed"].summary
    assert [speed.real, speed.model] == pytest.approx([model.parameters["mu_u"]] * 2, rel=0.15)
    assert result.real_seconds == pytest.approx(300, rel=0.03)
    # The stimulus has no tracking noise, and the twins must still get that of the real fish.
    assert result.comparisons["acceleration_along"].verdict == "matches"


def test_a_stimulus_that_reacted_does_not_fail_the_true_model(model):
    pair = fishinfer.simulate(model, duration=600, tracking_noise=0.03, seed=4)
    closed_loop = replace(pair, stimulus=("2",))
    result = fishinfer.validate(model, closed_loop, repeats=4)
    apart = result.comparisons["pair_distance"]
    assert apart.distance > 0.2
    assert apart.verdict == result.verdict == "undecided"
    assert "stimulus" in result.sentence
    wrong = fishinfer.validate(model.with_settings({"mu_u": 25}), closed_loop, repeats=4)
    assert wrong.verdict == wrong.comparisons["pair_distance"].verdict == "differs"


def test_fish_that_never_move_are_not_passed(model, pairs):
    still = model.with_settings({"mu_u": 0.001, "sigma_u": 0, "k_s": 0})
    result = fishinfer.validate(still, pairs[0], repeats=1)
    assert result.verdict == "differs"
    assert any("Cleaning dropped" in note for note in result.notes)


@pytest.mark.parametrize(
    ("distance", "real", "chance", "verdict"),
    [
        (0.06, 0.05, 0.02, "matches"),
        (0.06, 0.01, 0.07, "matches"),
        (0.10, 0.05, 0.02, "close"),
        (0.15, 0.05, 0.02, "differs"),
        (0.25, 0.15, 0.02, "differs"),
        (0.30, 0.45, 0.02, "undecided"),
        (0.15, 0.10, 0.30, "too few data"),
        (0.90, 0.10, 0.30, "differs"),
    ],
)
def test_the_documented_verdicts(distance, real, chance, verdict):
    assert judge(distance, real, chance, enough_data=True) == verdict


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("zebrafish", {"repeats": 0}, "repeats is 0"),
        ("zebrafish", {"repeats": 10**6}, "from 1 to 200"),
        ("zebrafish", {"seed": -1}, "seed is -1"),
        ("zebrafish", {"stimulus": ["1", "2"]}, "stimulus"),
        ("three-zone-mill", {}, "fishinfer analyse"),
    ],
)
def test_refusals(name, options, cause, pairs):
    with pytest.raises(FishinferError, match=cause):
        fishinfer.validate(name, pairs[0], **options)


def test_the_command_writes_the_distances_and_a_page(pairs, tmp_path, capsys):
    pairs[0].to_frame().to_csv(tmp_path / "pair.csv", index=False)
    with pytest.raises(SystemExit) as ended:
        main(["validate", "zebrafish", f"{tmp_path}/pair.csv", "--repeats=1", f"-o{tmp_path}/out"])
    assert ended.value.code == 0
    written = json.loads((tmp_path / "out" / "validation.json").read_text())
    for score in ("distance", "null_distance", "real_distance"):
        mean = np.mean([written["observables"][name][score] for name in HEADLINE])
        assert written[score] == pytest.approx(mean)
    page = (tmp_path / "out" / "validation.html").read_text("utf-8")
    for score in ("real_distance", "part_distance", "null_part_distance"):
        assert f"<b>{written[score]:.3f}</b>" in page
    assert f"{written['distance']:.3f}" in capsys.readouterr().out
