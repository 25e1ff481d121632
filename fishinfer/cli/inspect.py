"""`fishinfer inspect`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def inspect(
    files: Files,
    options: dict[str, Any],
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for figures of the tracks in their tank."),
    ] = None,
) -> None:
    """Show what was read, the tank, the quality of the tracks and what cleaning would drop."""
    from fishinfer.tracks.cleaning import preprocess_all
    from fishinfer.tracks.cleaning.verdict import QualityWarning
    from fishinfer.tracks.io.write import json_text

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QualityWarning)  # they are part of the answer
        batch = preprocess_all(files, **options)
    if as_json:
        typer.echo(json_text([tracks.summary() for tracks in batch]))
    else:
        typer.echo("\n\n".join(map(repr, batch)))
    if output is not None:
        from fishinfer.output.figures.tracks import save_figures

        save_figures(batch, output)
