"""`run` and `demo`: every step from the tracks to the validated model."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fishinfer.core.errors import warn
from fishinfer.inference.calibration.runs import calibrate_runs
from fishinfer.inference.fitting.api import check_request, fit
from fishinfer.inference.validation import validate
from fishinfer.measures.maps.mapping import map_batch
from fishinfer.measures.responses.api import respond_batch
from fishinfer.models.family import Family
from fishinfer.output.report.map_pictures import drawing
from fishinfer.output.report.outputs import write_run
from fishinfer.simulation.api import check_seed
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.io.write import PathLike, staged
from fishinfer.workflows.results import Results

_QUICK_NOTE = (
    "This is a quick look: a sample of the frames was fitted, and the model was not calibrated, "
    "so its simulations may be far from those of a full run."
)
_DEMO_NOTE = (
    "These fish are not real: fishinfer simulated them from its rummy-nose preset, in a flat tank."
)


def run(
    source: Any,
    output: PathLike | None = None,
    *,
    model: str | Family = "separable",
    method: str = "likelihood",
    neighbourhood: str | None = None,
    fixed: Mapping[str, float] | None = None,
    published_form: bool = False,
    by: str | Sequence[str] = (),
    calibrate: bool = True,
    quick: bool = False,
    seed: int = 0,
    notes: Sequence[str] = (),
    **options: Any,
) -> Results:
    """Clean, measure, fit, calibrate and validate, and write the report and tables into `output`.

    Args:
        source: anything `read` or `preprocess` takes or returns.
        output: a folder. Without one nothing is written; `Results.save` can do that later.
        model, method, neighbourhood, fixed, published_form, by: as for `fit`.
        calibrate: try to bring the model's simulations closer to the recordings.
        quick: fit a sample of the frames, skip calibration, and simulate less.
        notes: sentences to stand with the report's verdict.
        options: for reading and cleaning, such as `fps` and `scale`.

    Example:
        >>> results = fishinfer.run(["a.txt", "b.txt"], "out", fps=30, scale=0.0747)
        >>> results.validation.verdict, results.fit.parameters
    """
    check_request(model, method, by)
    check_seed(seed)
    with ExitStack() as stack:
        # An unusable folder is refused before the work.
        draft = None if output is None else stack.enter_context(staged(output))
        batch = preprocess_all(source, **options)
        maps = map_batch(batch)
        if draft is not None:
            drawn = stack.enter_context(drawing(maps, quick, draft))
        fitted = fit(
            batch,
            model,
            method=method,
            neighbourhood=neighbourhood,
            fixed=fixed,
            published_form=published_form,
            by=by,
            quick=quick,
        )
        for concern in maps.warnings:  # only now, so that a failed fit's cause stands alone
            warn(concern)
        calibration = None
        if calibrate and not quick:
            added = fitted.model.definition.calibration_steps
            held = {*(fixed or ()), *(added if published_form or method == "paper" else ())}
            calibration = calibrate_runs(fitted.model, batch, (), seed, held)
        best = calibration.model if calibration else fitted.model
        results = Results(
            kinematics=batch,
            responses=respond_batch(batch),
            maps=maps,
            fit=fitted,
            calibration=calibration,
            model=best,
            validation=validate(best, batch, seed=seed, quick=quick),
            notes=(*notes, *([_QUICK_NOTE] if quick else ())),
        )
        if draft is not None:
            write_run(results, draft, drawn)
    return results


def demo(output: PathLike | None = None) -> Results:
    """`run` on a small simulated recording that comes with the package."""
    return run(sample_path(), output, notes=[_DEMO_NOTE])


def sample_path() -> Path:
    """The simulated sample: inside an installed package, or beside it in a checkout."""
    package, name = Path(__file__).parent, Path("data_samples", "simulated_pair.csv")
    return package / name if (package / name).exists() else package.parent / name
