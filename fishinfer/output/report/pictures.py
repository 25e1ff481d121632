"""Which figures each result gets, with their captions. Each is saved as it is drawn."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fishinfer.inference.validation.result import Validation
from fishinfer.inference.validation.verdicts import Comparison
from fishinfer.measures.observables.registry import HEADLINE
from fishinfer.models.fit import Fit
from fishinfer.output.figures import residuals
from fishinfer.output.figures.functions import plot_functions, plot_model
from fishinfer.output.figures.tracks import plot_quality, plot_tracks
from fishinfer.output.figures.validation import plot_comparisons, plot_map_comparisons
from fishinfer.output.report.page import Picture, save_picture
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


def of_tracks(recordings: Sequence[Kinematics], folder: Path) -> Iterator[Picture]:
    caption = "Check that the outline follows the real wall: every wall distance depends on it."
    yield save_picture(plot_tracks(recordings), folder, "tracks", "Tracks in their tank", caption)
    caption = "What became of the tracked points, through each recording."
    yield save_picture(plot_quality(recordings), folder, "quality", "Cleaning", caption)


def plot_fit(fit: Fit, calibration: Any = None) -> Figure:
    if fit.functions.empty:
        return plot_model(fit.model)
    kept = calibration is not None and calibration.accepted
    after = calibration.functions if kept else None
    return plot_functions(fit.functions, after, family=fit.model.family)


def of_functions(fit: Fit, calibration: Any, folder: Path) -> Picture:
    caption = (
        "The acceleration that each fitted term gives, as one thing about the surroundings varies."
        if fit.functions.empty
        else "Each force is a strength times the factors of the same name. A curve is faded where "
        "the fish seldom went, and says little there."
    )
    if not fit.functions.empty and calibration is not None and calibration.accepted:
        caption += (
            " Where the dashed curve leaves the band, the rule is less certain than the band says."
        )
    return save_picture(
        plot_fit(fit, calibration), folder, "functions", "The fitted rules", caption
    )


def of_residuals(fit: Fit, diagnoses: list[residuals.Diagnosis], folder: Path) -> Iterator[Picture]:
    if fit.residuals is None:
        return
    if diagnoses:
        yield save_picture(
            residuals.plot_residuals(diagnoses, fit.residuals.fps),
            folder,
            "residuals",
            "Prediction errors",
            "Top: normal errors would lie on the dashed line, and sudden kicks bend its ends. "
            "Bottom: errors with no memory would stay in the grey band.",
        )
    if partial := residuals.partial_residuals(fit.residuals):
        yield save_picture(
            residuals.plot_partial_residuals(partial, fit.residuals.partial_unit),
            folder,
            "partial_residuals",
            "Partial residuals",
            "What is left for each term to explain, against what it predicts: means of equal "
            "groups, with two standard errors. A well-formed term follows the dashed line.",
        )


def of_validation(validation: Validation, folder: Path) -> Iterator[Picture]:
    for name, (title, caption) in _VALIDATION.items():
        shown = [each for each in validation.comparisons.values() if _sheet(each) == name]
        plot = plot_map_comparisons if name == "validation_maps" else plot_comparisons
        if shown:
            yield save_picture(plot(shown), folder, name, title, caption)


def _sheet(comparison: Comparison) -> str:
    observable = comparison.observable
    if observable.name in HEADLINE:
        return "validation"
    if observable.kind != "distribution":
        return "validation_maps" if observable.kind == "map" else "validation_time"
    return "validation_group" if observable.social else "validation_individual"
