"""Which figures each result gets, with their captions.

They are handed over ready made, so that the process which saves them need not load JAX.
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from fishinfer.inference.calibration.result import Calibration
from fishinfer.inference.validation.result import Validation
from fishinfer.inference.validation.verdicts import Comparison
from fishinfer.measures.observables.registry import HEADLINE
from fishinfer.models.fit import Fit
from fishinfer.output.figures import residuals
from fishinfer.output.figures.functions import plot_functions, plot_model
from fishinfer.output.figures.kicks import kick_figures
from fishinfer.output.figures.tracks import plot_quality, plot_tracks
from fishinfer.output.figures.trends import table_figures
from fishinfer.output.figures.validation import plot_comparisons, plot_map_comparisons
from fishinfer.output.report.drawings import Drawings
from fishinfer.tracks.kinematics.result import Kinematics

# By file name: the title and the caption.
_VALIDATION = {
    "validation": (
        "The main measures",
        "Where the black line stays within the blue band, chance alone explains the gap between "
        "the model and the real fish. The grey lines show how much real fish differ.",
    ),
    "validation_individual": ("How each fish moves", "Lines and bands are as above."),
    "validation_group": ("How the fish keep together", "Lines and bands are as above."),
    "validation_time": (
        "How the swimming unfolds in time",
        "Wrong rules can give the right distributions, but seldom these curves as well.",
    ),
    "validation_maps": (
        "Force maps of real and simulated fish",
        "The fish at the centre heads up the page. Fish within two body lengths of the wall are "
        "left out, and grey bins have too few data.",
    ),
}


def of_tracks(drawings: Drawings, recordings: Sequence[Kinematics]) -> None:
    caption = "Check that the outline follows the real wall: every wall distance depends on it."
    drawings.add("tracks", "tracks", "Tracks in their tank", caption, plot_tracks(recordings))
    caption = "What became of the tracked points, through each recording."
    drawings.add("tracks", "quality", "Cleaning", caption, plot_quality(recordings))


def plot_fit(fit: Fit, calibration: Calibration | None = None) -> Figure:
    if fit.functions.empty:
        return plot_model(fit.model)
    after = calibration.functions if calibration is not None and calibration.accepted else None
    return plot_functions(fit.functions, after, family=fit.model.family)


def of_rules(drawings: Drawings, fit: Fit, calibration: Calibration | None) -> None:
    caption = (
        "The acceleration that each fitted term gives, as one thing about the surroundings varies."
        if fit.functions.empty
        else "A force is its strength times its factors, where it has any. A curve is faded where "
        "the fish seldom went, and says little there."
    )
    if not fit.functions.empty and calibration is not None and calibration.accepted:
        caption += (
            " Where the dashed curve leaves the band, the rule is less certain than the band says."
        )
    for name, title, words, figure in kick_figures(fit.tables):
        drawings.add("rules", name, title, words, figure)
    drawings.add("rules", "functions", "The fitted rules", caption, plot_fit(fit, calibration))
    for name, figure in table_figures(fit.tables):
        title = name.replace("_", " ").capitalize()
        drawings.add("tables", name, title, "Drawn from the tables above.", figure)


def of_residuals(drawings: Drawings, fit: Fit, diagnoses: list[residuals.Diagnosis]) -> None:
    if fit.residuals is None:
        return
    if diagnoses:
        drawings.add(
            "residuals",
            "residuals",
            "Prediction errors",
            "Top: normal errors would lie on the dashed line, and sudden kicks bend its ends. "
            "Bottom: errors with no memory would stay in the grey band.",
            residuals.plot_residuals(diagnoses, fit.residuals.fps),
        )
    if partial := residuals.partial_residuals(fit.residuals):
        drawings.add(
            "residuals",
            "partial_residuals",
            "Partial residuals",
            "What is left for each term to explain, against what it predicts: means of equal "
            "groups, with two standard errors. A well-formed term follows the dashed line.",
            residuals.plot_partial_residuals(partial, fit.residuals.partial_unit),
        )


def of_validation(drawings: Drawings, validation: Validation) -> None:
    for name, (title, caption) in _VALIDATION.items():
        shown = [each for each in validation.comparisons.values() if _sheet(each) == name]
        plot = plot_map_comparisons if name == "validation_maps" else plot_comparisons
        if shown:
            drawings.add("validation", name, title, caption, plot(shown))


def _sheet(comparison: Comparison) -> str:
    observable = comparison.observable
    if observable.name in HEADLINE:
        return "validation"
    if observable.kind != "distribution":
        return "validation_maps" if observable.kind == "map" else "validation_time"
    return "validation_group" if observable.social else "validation_individual"
