"""`fishinfer convert`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_raw_recordings
from fishinfer.cli.terminal import one_line


@reads_raw_recordings
def convert(
    files: Files,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .csv or .parquet table, or .nc for movement.")
    ],
    options: dict[str, Any],
    keep_tank: Annotated[
        bool,
        typer.Option(
            "--keep-tank", help="Add the tank and body length, for later commands to use."
        ),
    ] = False,
) -> None:
    """Write tracker files as one tidy table in cm and s, not cleaned or smoothed."""
    from fishinfer.tracks.io import conversion

    for recording in conversion.convert(files, output, keep_tank=keep_tank, **options):
        typer.echo(one_line(repr(recording)))
        for setting, origin in recording.origins.items():
            typer.echo(one_line(f"  {setting.replace('_', ' ')}: {origin}"))
        for note in recording.notes:
            typer.echo(one_line(f"  {note}"))
    typer.echo(f"Wrote {output}")
