"""`fishinfer maps`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def maps(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    options: dict[str, Any],
    bins: Annotated[
        int | None, typer.Option(help="Bins along each axis. Default: 10 to 30, by the data.")
    ] = None,
    extent: Annotated[
        float | None, typer.Option(metavar="CM", help="How far the maps reach around the fish.")
    ] = None,
    wall_clearance: Annotated[
        float | None,
        typer.Option(
            metavar="CM",
            help="Social maps leave out fish nearer the wall than this. Default: 2 body lengths, "
            "or a fifth of the width of a narrow tank.",
        ),
    ] = None,
    speed_range: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Speeds in cm/s that social maps use. Default: 0.2 to 10 body lengths/s.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="A model.json or a preset, whose equations are mapped beside the fish.",
        ),
    ] = None,
) -> None:
    """Map how fish accelerate with their neighbour's place and heading, the wall and depth."""
    from fishinfer.measures.maps import force_maps
    from fishinfer.output.figures.tracks import save_figures
    from fishinfer.tracks.cleaning import preprocess_all
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:
        batch = preprocess_all(files, **options)
        found = force_maps(
            batch,
            bins=bins,
            extent=extent,
            wall_clearance=wall_clearance,
            speed_range=speed_range,
            model=model,
        )
        found.save(draft)
        save_figures(batch, draft)
    typer.echo(found.sampling)
    typer.echo(f"Wrote {output / 'maps.csv'} and {output / 'figures'}")
