"""The likelihood on data whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.core.arenas import Circle
from fishinfer.models.dataset import senses_of

FLAGTAIL = fishinfer.load_model("flagtail").with_settings({"xi": 2.9, "k_p": 0.005, "k_v": 0.022})
FIVE = ["xi", "sigma", "k_wall", "k_p", "k_v"]


def against_truth(fit, truth, names=None):
    table = fit.parameters.set_index("name")
    table = table.assign(true=table.index.map(truth.parameters.get)).dropna(subset="true")
    table = table.loc[names or table.index[table["true"] != 0]]
    return table.assign(
        error=(table["estimate"] / table["true"] - 1).abs(),
        held=(table["lower"] <= table["true"]) & (table["true"] <= table["upper"]),
    )


def force_errors(fit, truth, recording):
    family, senses = (
        truth.definition,
        senses_of([fishinfer.preprocess(recording)], fit.model.neighbourhood),
    )
    errors = {}
    for test in fit.terms:
        true, found = (family.term_force(test.term, m, senses) for m in (truth, fit.model))
        errors[test.term] = np.linalg.norm(found - true) / np.linalg.norm(true)
    return errors


@pytest.fixture(scope="module")
def pair(filmed):
    return filmed(FLAGTAIL, minutes=25, fps=12, fish=2)


@pytest.fixture(scope="module")
def pair_fit(pair):
    return fishinfer.fit(pair, "persistent-turn")


def test_persistent_turn_is_recovered(pair_fit):
    table = against_truth(pair_fit, FLAGTAIL, FIVE)
    assert pair_fit.converged
    assert table["error"].max() < 0.12
    assert table["held"].sum() >= 4
    assert all(test.detected for test in pair_fit.terms)


def test_prediction_errors_are_white_and_of_unit_size(pair_fit):
    errors = pair_fit.residuals.values["across"]
    assert np.nanstd(errors) == pytest.approx(1, abs=0.05)
    assert abs(np.nanmean(errors[1:] * errors[:-1])) < 0.03


def test_speed_turn_is_recovered(filmed):
    truth = fishinfer.load_model("zebrafish").with_settings({"mu_u": 10, "k_v": 9, "theta_w": 4.2})
    fit = fishinfer.fit(filmed(truth, minutes=25), "speed-turn")
    table = against_truth(fit, truth)
    assert fit.converged
    assert len(table) == 17
    assert table["error"].median() < 0.06
    assert table["held"].sum() >= 14
    assert (table.loc[table["error"] > 0.25, "note"] != "").all()


def test_video_too_slow_for_the_turns_flags_their_size_but_not_the_rules(filmed):
    truth = FLAGTAIL.with_settings({"xi": 1.8})
    fit = fishinfer.fit(filmed(truth, minutes=30, fps=5, fish=2), "persistent-turn")
    table = against_truth(fit, truth, FIVE)
    assert table.loc[["xi", "sigma"], "note"].str.startswith("undetermined").all()
    assert table["held"].all()
    assert not table.loc[["k_wall", "k_v"], "note"].str.startswith("undetermined").any()
    assert table.loc[["k_wall", "k_v"], "error"].max() < 0.12


def test_short_ranges_are_found_in_a_pair_that_is_mostly_far_apart(filmed):
    loose = {"k_s": 3, "k_p": 4.4, "k_v": 0, "delta_u": 15, "delta_w": 16, "lambda_u": 18}
    truth = fishinfer.load_model("zebrafish").with_settings(loose)
    tracks = fishinfer.preprocess(filmed(truth, minutes=20))
    assert np.nanmedian(tracks.neighbour_distance) > 2 * 16
    fit = fishinfer.fit(tracks, "speed-turn")
    assert [test.term for test in fit.terms if not test.detected] == ["alignment"]
    assert against_truth(fit, truth, ["delta_u", "delta_w"])["error"].max() < 0.2


@pytest.mark.parametrize("arena", ["circle:25", None], ids=["flat", "bowl"])
def test_separable_is_recovered(filmed, arena):
    truth = fishinfer.load_model("rummy-nose").with_settings({"attraction": 1.2, "tau": 0.3})
    recording = filmed(truth, minutes=20, arena=arena)
    fit = fishinfer.fit(recording)
    assert fit.converged
    assert against_truth(fit, truth)["error"].max() < 0.12
    assert not set(fit.parameters["name"]) & set(truth.definition.optional)
    errors = force_errors(fit, truth, recording)
    assert len(errors) == (6 if arena else 9)
    assert max(errors.values()) < 0.5
    assert np.median(list(errors.values())) < 0.25


def test_fish_that_only_share_a_wall_show_no_interaction(filmed):
    alone = filmed(FLAGTAIL.without_interactions(), minutes=20, fps=12, fish=2)
    found = {test.term: test.detected for test in fishinfer.fit(alone, "persistent-turn").terms}
    assert found == {"wall": True, "attraction": False, "alignment": False}


def test_spikes_and_swaps_hardly_move_the_estimates(pair, pair_fit):
    random, positions = np.random.default_rng(1), pair.positions.copy()
    spiked = random.random(positions.shape[:2]) < 0.005
    positions[spiked] += random.normal(0, 15, (spiked.sum(), 2))
    for frame in range(400, len(positions), 720):
        positions[frame:] = positions[frame:, ::-1].copy()
    fit = fishinfer.fit(replace(pair, positions=positions), "persistent-turn")
    for name in FIVE:
        assert fit.model.parameters[name] == pytest.approx(pair_fit.model.parameters[name], 0.04)


def test_rotating_shifting_and_relabelling_change_nothing(pair, pair_fit):
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    moved = replace(
        pair,
        positions=pair.positions[:, ::-1] @ turn + [500, -70],
        arena=Circle(200.0, centre=(500.0, -70.0)),
    )
    fit = fishinfer.fit(moved, "persistent-turn")
    for name in FIVE:
        assert fit.model.parameters[name] == pytest.approx(pair_fit.model.parameters[name], 0.01)


def test_unlike_recordings_widen_the_intervals(filmed):
    def width(strengths):
        recordings = [
            filmed(FLAGTAIL, minutes=4, fps=12, fish=2, seed=seed, settings={"sigma": sigma})
            for seed, sigma in enumerate(strengths)
        ]
        row = fishinfer.fit(recordings, "persistent-turn").parameters.set_index("name").loc["sigma"]
        return row["upper"] - row["lower"]

    assert width([0.2, 0.25, 0.33, 0.38]) > 3 * width([0.29] * 4)


def test_a_fixed_parameter_stays_and_a_removed_term_is_not_estimated(pair):
    fit = fishinfer.fit(pair, "persistent-turn", fixed={"xi": 2.0, "alignment": 0}, quick=True)
    notes = fit.parameters.set_index("name")["note"]
    assert (fit.model.parameters["xi"], notes["xi"]) == (pytest.approx(2.0), "fixed")
    assert notes["k_v"].startswith("not estimated")
    assert fit.model.gains["alignment"] == 0


def test_a_recording_too_short_to_fit_is_refused(pair):
    with pytest.raises(FishinferError, match=r"too short to fit.*Give longer"):
        fishinfer.fit(replace(pair, positions=pair.positions[:120]), "persistent-turn")


def test_a_family_of_ones_own_is_fitted_through_the_public_names(filmed):
    def drift(rules, fish, senses):
        others = senses.neighbours
        pull = rules.gain["attraction"] * rules.pull * others.mean(others.sin_viewing_angle)
        return fish.moving(speed=10.0, turn_rate=pull)

    family = fishinfer.SwimmingFamily(
        name="pursuer",
        parameters=(
            fishinfer.Parameter("pull", 2.0, terms=("attraction",)),
            fishinfer.Parameter("wobble", 1.0, lower=0),
        ),
        terms=("attraction",),
        social_terms=("attraction",),
        drift=drift,
        noise=lambda rules, fish: {
            "speed": fishinfer.Noise(1.0, 2.0),
            "turn_rate": fishinfer.Noise(3.0, rules.wobble),
        },
    )
    fishinfer.register_family(family)
    truth = fishinfer.Model(family="pursuer", parameters={"pull": 5.0, "wobble": 2.5})
    fit = fishinfer.fit(filmed(truth, minutes=6), "pursuer")
    assert against_truth(fit, truth)["error"].max() < 0.1


def test_it_converges_on_real_fish(shared):
    path = shared / "data/rummy-nose/pair_nine.txt"
    fit = fishinfer.fit(path, fps=30, scale=0.0747, quick=True)
    assert fit.converged
    assert {test.term for test in fit.terms if test.detected} >= {"attraction", "alignment"}
    assert fit.parameters.set_index("name").loc["tracking_noise", "estimate"] == pytest.approx(
        0.017, rel=0.25
    )
