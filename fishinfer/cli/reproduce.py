"""`fishinfer reproduce`."""

from typing import Annotated

import typer

from fishinfer.cli.model_flags import Output, Seed

_STUDIES = "separable, speed-turn, persistent-turn, capacity or three-zone."


def reproduce(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=_STUDIES)],
    output: Output,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer and shorter runs: about a minute.")
    ] = False,
    runs: Annotated[int | None, typer.Option(metavar="K", help="Runs for each condition.")] = None,
    seed: Seed = 0,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, to do the runs on."),
    ] = None,
) -> None:
    """Set a paper's published results beside ours."""
    from fishinfer.workflows import studies

    result = studies.reproduce(
        study, quick=quick, runs=runs, seed=seed, output=output, scheduler=scheduler
    )
    typer.echo(f"{result}\nWrote {output}")
