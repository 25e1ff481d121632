"""`fishinfer convert`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_raw_recordings


@reads_raw_recordings
def convert(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv or .parquet file.")],
    options: dict[str, Any],
) -> None:
    """Write tracker files as one tidy table in cm and s, not cleaned or smoothed."""
    from fishinfer import io

    for recording in io.convert(files, output, **options):
        typer.echo(recording)
    typer.echo(f"Wrote {output}")
