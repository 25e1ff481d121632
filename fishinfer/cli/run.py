"""`fishinfer run` and `fishinfer demo`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli import model_flags as flags
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def run(
    files: Files,
    output: flags.Output,
    options: dict[str, Any],
    model: flags.FamilyName = "separable",
    method: flags.Method = "likelihood",
    neighbourhood: flags.NeighbourhoodText = None,
    fix: flags.Fixes = None,
    published_form: flags.PublishedForm = False,
    by: flags.By = None,
    no_calibration: Annotated[
        bool, typer.Option("--no-calibration", help="Export the fitted model as it is.")
    ] = False,
    yardstick: Annotated[
        bool | None,
        typer.Option(
            "--yardstick/--no-yardstick",
            help="Also train a network, to see how much of the social behaviour the rules "
            "explain. The default for --model auto, burst-coast and learned.",
        ),
    ] = None,
    quick: flags.Quick = False,
    seed: flags.Seed = 0,
) -> None:
    """Clean, measure, fit, calibrate and validate, and write a report."""
    fixed = flags.assignments(fix)

    import fishinfer

    results = fishinfer.run(
        files,
        output,
        model=model,
        method=method,
        neighbourhood=neighbourhood,
        fixed=fixed,
        published_form=published_form,
        by=by or (),
        calibrate=not no_calibration,
        yardstick=yardstick,
        quick=quick,
        seed=seed,
        **options,
    )
    _announce(results, output)


def demo(output: flags.Output = Path("demo")) -> None:
    """Run everything on a small simulated recording that comes with fishinfer."""
    import fishinfer

    _announce(fishinfer.demo(output), output)


def _announce(results: object, output: Path) -> None:
    typer.echo(results)
    typer.echo(f"Open {output / 'report.html'}")
