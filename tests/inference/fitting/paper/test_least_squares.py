"""The separable family's recipe."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer.inference.fitting.paper import separable
from fishinfer.inference.fitting.paper.bases import in_published_bases, weak_penalty
from fishinfer.inference.fitting.paper.descent import LeastSquares
from fishinfer.inference.fitting.paper.sample import Sample
from fishinfer.models.estimate import FitData
from fishinfer.models.sde.fitting.problem import set_up


@pytest.fixture(scope="module")
def bowl():
    tracks = fishinfer.simulate("rummy-nose", duration=500, tracking_noise=0.05, seed=1)
    return fishinfer.preprocess(tracks)


@pytest.mark.parametrize("fps", [25, 60])
def test_a_circle_has_the_acceleration_that_the_gaussian_kernel_leaves(tape_of, fps):
    radius, rate = 8.0, 1.5
    angle = rate * np.arange(20 * fps) / fps
    circle = radius * np.c_[np.cos(angle), np.sin(angle)]
    dataset, own = separable.smooth(tape_of(circle[:, None], fps))
    left = np.exp(-((rate * 0.5) ** 2) / 4)  # the Fourier transform of exp(−(t/h)²)
    assert dataset.focal.sum() > 15 * fps
    assert own[dataset.focal, 0] == pytest.approx(0, abs=1e-6)
    assert own[dataset.focal, 1] == pytest.approx(left * radius * rate**2, rel=0.01)


def test_all_18_functions_are_recovered_where_least_squares_is_unbiased(bowl):
    truth = fishinfer.load_model("rummy-nose")
    # Neither a smooth curve nor a cubic could follow these: a spike at 4 cm, and a fourth power.
    alignment, depth = truth.functions["alignment"], truth.functions["comfort_depth"]
    spiked = alignment.coefficients + 2.0 * (np.arange(len(alignment.coefficients)) == 8)
    changed = {
        "alignment": replace(alignment, coefficients=spiked),
        "comfort_depth": replace(depth, coefficients=np.append(depth.coefficients, 0.02)),
    }
    truth = replace(truth, functions={**truth.functions, **changed})
    problem = set_up(truth.definition, FitData([bowl], truth.neighbourhood))
    family = truth.definition
    sample = Sample.of(problem.datasets, [5])
    senses = sample.senses()
    true = {t: family.term_force(t, truth, senses) for t in family.terms}
    observed = sum(true.values()) + np.random.default_rng(0).normal(0, 0.2, (3, len(sample.block)))
    layout = in_published_bases(problem.in_published_form().layout)

    penalty = weak_penalty(layout, problem.scales)
    solution = LeastSquares(layout, sample, senses, observed).solve(penalty)

    model = layout.model(solution.vector)
    assert solution.converged
    assert len(model.functions) == 18
    assert model.functions["comfort_depth"].coefficients[4] == pytest.approx(0.02, rel=0.3)
    table = model.functions["alignment"]
    assert table(4.0) / table(3.5) == pytest.approx(spiked[8] / spiked[7], rel=0.05)
    for term, force in true.items():
        error = family.term_force(term, model, senses) - force
        assert np.linalg.norm(error) < 0.08 * np.linalg.norm(force), term


def test_the_fit_is_complete_and_honours_what_is_fixed(bowl):
    fit = fishinfer.fit(bowl, method="paper", fixed={"tau": 0.3, "rotation": 0})
    table = fit.parameters.set_index("name")
    assert fit.converged
    assert fit.method == fit.model.provenance["method"] == "paper"
    assert "biased" in " ".join(fit.notes)
    assert (fit.model.parameters["tau"], table.loc["tau", "note"]) == (0.3, "fixed")
    assert fit.model.gains["rotation"] == 0
    assert fit.functions["function"].nunique() == 16
    assert (fit.functions["lower"] <= fit.functions["upper"]).all()
    assert {"wall", "attraction", "alignment"} <= {t.term for t in fit.terms if t.detected}
    assert any(line.startswith("vertical_attraction(d) = ") for line in fit.equations)
    for name in ("sigma_along", "sigma_across", "sigma_z"):
        assert table.loc[name, "lower"] < fit.model.parameters[name] < table.loc[name, "upper"]
    assert [np.nanstd(v) for v in fit.residuals.values.values()] == pytest.approx([1] * 3, abs=0.02)


def test_tracks_too_broken_for_the_kernel_are_refused(bowl):
    positions = bowl.recording.positions.copy()
    positions[np.arange(len(positions)) % 120 >= 60] = np.nan
    with pytest.warns(fishinfer.FishinferWarning):
        tracks = fishinfer.preprocess(replace(bowl.recording, positions=positions))
    with pytest.raises(fishinfer.FishinferError, match=r"unbroken for 2\.5 s.*likelihood"):
        fishinfer.fit(tracks, method="paper")


@pytest.mark.filterwarnings("ignore::fishinfer.FishinferWarning")
def test_the_model_of_a_real_pair_swims_for_an_hour_in_its_tank(shared):
    tracks = fishinfer.preprocess(shared / "data/rummy-nose/pair_nine.txt", fps=30, scale=0.0747)
    tracks = tracks.slice(0, 27_000)
    simulated = fishinfer.simulate(fishinfer.fit(tracks, method="paper"), duration=3600)
    assert np.hypot(*simulated.positions.T).max() <= simulated.arena.inradius
    speeds = 30 * np.hypot(*np.diff(simulated.positions, axis=0).T)
    assert speeds.max() < np.nanmax(tracks.speed)
