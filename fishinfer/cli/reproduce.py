"""`fishinfer reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

_STUDIES = "separable, speed-turn, persistent-turn, capacity or three-zone."


def reproduce(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=_STUDIES)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the results.")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer and shorter runs: about a minute.")
    ] = False,
    runs: Annotated[int | None, typer.Option(metavar="K", help="Runs for each condition.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same runs.")] = 0,
) -> None:
    """Set a paper's published results beside ours."""
    from fishinfer import studies

    result = studies.reproduce(study, quick=quick, runs=runs, seed=seed)
    typer.echo(result)
    result.save(output)
    typer.echo(f"Wrote {output}")
