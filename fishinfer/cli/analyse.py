"""`fishinfer analyse`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def analyse(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the results.")],
    options: dict[str, Any],
    model: Annotated[
        str | None,
        typer.Option(help="The preset or model.json that made the tracks, for P3 and occupancy."),
    ] = None,
    settled_after: Annotated[
        float | None,
        typer.Option(metavar="S", help="Judge the pattern from here on. Default: the last third."),
    ] = None,
) -> None:
    """Measure a group's order, states, pattern and counter-rotations."""
    from fishinfer import analysis

    result = analysis.analyse(files, model=model, settled_after=settled_after, **options)
    result.save(output)
    typer.echo(f"{result}\nWrote {output}")
