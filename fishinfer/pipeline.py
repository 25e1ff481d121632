"""`run` and `demo`: every step from the tracks to the validated model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.inference.calibration.runs import calibrate_runs
from fishinfer.inference.fitting.api import check_request, fit
from fishinfer.inference.validation import validate
from fishinfer.measures.maps.mapping import map_batch
from fishinfer.measures.responses import QUESTIONS, Responses
from fishinfer.measures.responses.answers import UNDECIDED
from fishinfer.measures.responses.api import respond_batch
from fishinfer.models.family import Family
from fishinfer.output.report.drawings import on_spare_core
from fishinfer.output.report.outputs import Report
from fishinfer.simulation.api import check_seed
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.io.write import PathLike, staged
from fishinfer.workflows.results import Results

_WITH_YARDSTICK = ("auto", "burst-coast", "learned")  # asked for by those who want realism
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
    yardstick: bool | None = None,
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
        yardstick: also train a network, to see how much of the social behaviour the rules explain.
            By default that is done for "auto", "burst-coast" and "learned", unless `quick`.
        quick: fit a sample of the frames, skip calibration, and simulate less.
        seed: of the simulations; the same seed gives the same result.
        notes: sentences to stand with the report's verdict.
        options: for reading and cleaning, such as `fps` and `scale`.

    Returns:
        Every step's result, with the four answers in `responses`.

    Raises:
        FishinferError: if no model can be fitted or simulated. Its message still gives the four
            answers, which are also written unless `output` holds an earlier model.

    Example:
        >>> results = fishinfer.run(["a.txt", "b.txt"], "out", fps=30, scale=0.0747)
        >>> results.validation.verdict, results.fit.parameters
    """
    check_request(model, method, by)
    check_seed(seed)
    if neighbourhood:
        parse_neighbourhood(neighbourhood)
    if yardstick is None:
        yardstick = model in _WITH_YARDSTICK and not quick
    with _report_in(output) as report:
        batch = preprocess_all(source, **options)
        maps, responses = map_batch(batch), respond_batch(batch)
        if report:
            report.add_measures(batch, responses, maps, quick)
        with _keeping(responses, output, fixed or {}):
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
                warn(f"{concern} This concerns only the maps as published.")
            calibration = None
            if calibrate and not quick:
                added = fitted.model.definition.calibration_steps
                held = {*(fixed or ()), *(added if published_form or method == "paper" else ())}
                calibration = calibrate_runs(fitted.model, batch, (), seed, held)
            if report:
                report.add_fit(fitted, calibration)
            best = calibration.model if calibration else fitted.model
            validation = validate(best, batch, seed=seed, quick=quick, yardstick=yardstick)
        results = Results(
            kinematics=batch,
            responses=responses,
            maps=maps,
            fit=fitted,
            calibration=calibration,
            model=best,
            validation=validation,
            notes=(*notes, *([_QUICK_NOTE] if quick else ())),
        )
        if report:
            report.finish(results)
    return results


@contextmanager
def _report_in(output: PathLike | None) -> Iterator[Report | None]:
    """An unusable folder is refused before the work, and a failure leaves it as it was."""
    if output is None:
        yield None
        return
    with staged(output) as draft, on_spare_core(draft) as drawings:
        yield Report(drawings)


@contextmanager
def _keeping(responses: Responses, output: PathLike | None, fixed: Iterable[str]) -> Iterator[None]:
    """If the model fails, the answers that need none go with its error, and into `output`."""
    try:
        yield
    except FishinferError as error:
        answers = {name: responses.answers[name].answer for name in QUESTIONS}
        mistyped = any(str(name) in str(error) for name in fixed)
        if mistyped or set(answers.values()) == {UNDECIDED}:
            raise
        said = ", ".join(f"{name.replace('_', ' ')} {answer}" for name, answer in answers.items())
        # Beside an earlier run's model, they would pass for answers about the same fish.
        if output is None or (Path(output) / "model.json").exists():
            where = "`fishinfer responses` gives them in full"
        else:
            where = f"Open {responses.save(output) / 'responses.html'}"
        raise FishinferError(f"{error} The four answers need no model: {said}. {where}.") from error


def demo(output: PathLike | None = None) -> Results:
    """`run` on a small simulated recording that comes with the package.

    Args:
        output: a folder. Without one nothing is written.
    """
    return run(sample_path(), output, notes=[_DEMO_NOTE])


def sample_path() -> Path:
    """The simulated sample: inside an installed package, or beside it in a checkout."""
    package, name = Path(__file__).parent, Path("data_samples", "simulated_pair.csv")
    return package / name if (package / name).exists() else package.parent / name
