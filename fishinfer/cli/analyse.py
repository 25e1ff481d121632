"""`fishinfer analyse`."""

from typing import Annotated, Any

import typer

from fishinfer.cli.model_flags import Output
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def analyse(
    files: Files,
    output: Output,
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
    from fishinfer.measures import analysis
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = analysis.analyse(files, model=model, settled_after=settled_after, **options)
        result.save(draft)
    typer.echo(f"{result}\nWrote {output}")
