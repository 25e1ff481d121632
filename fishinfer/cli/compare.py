"""`fishinfer compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli import model_flags as flags
from fishinfer.cli.options import reads_recordings


@reads_recordings
def compare(
    output: flags.Output,
    options: dict[str, Any],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Tracker files or folders of them. With --design, only the folder of the files, "
            "if they are not beside the table.",
        ),
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A file or folder of a second set, such as the treatment, to compare with the "
            "first. Repeat the flag for each file.",
        ),
    ] = None,
    design: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="A table of the experiment, with a row for each file: file, group, a subject if "
            "the same fish were tested again, and any covariates.",
        ),
    ] = None,
    detect: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANGE",
            help="Say how many trials would detect a change, such as 30% or alignment=3. "
            "Repeatable.",
        ),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FAMILY",
            help="A family to try, or a variant such as persistent-turn:saturating. Repeatable. "
            "Default: separable, speed-turn and persistent-turn. For groups, the one to fit to "
            "each recording, or none. Default: separable with --against, none with --design.",
        ),
    ] = None,
    neighbourhood: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULE",
            help="A neighbourhood to try: all, voronoi, nearest:K or influential:K, with an "
            "optional ,sum and ,blind=RADIANS. Repeatable. Default: the usual ones.",
        ),
    ] = None,
    quick: flags.Quick = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="For groups, a running Dask scheduler. Default: local cores."
        ),
    ] = None,
) -> None:
    """Compare groups of recordings, or rank models on held-out data."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    with staged(output):  # an unusable folder is refused before the work
        result = fishinfer.compare(
            files or None,
            against or None,
            design=design,
            models=model,
            neighbourhoods=neighbourhood,
            quick=quick,
            detect=detect,
            scheduler=scheduler,
            output=output,
            **options,
        )
    typer.echo(result)
    typer.echo(f"Open {output / 'comparison.html'}")
