"""`fishinfer compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli import model_flags as flags
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def compare(
    files: Files,
    output: flags.Output,
    options: dict[str, Any],
    against: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A file or folder of a second set, such as the treatment, to compare with the "
            "first. Repeat the flag for each file.",
        ),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="FAMILY", help="A family to try. Repeatable. Default: all three."),
    ] = None,
    neighbourhood: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULE",
            help="A neighbourhood to try: all, voronoi or nearest:K, with an optional "
            ",blind=RADIANS. Repeatable. Default: the usual ones.",
        ),
    ] = None,
    quick: flags.Quick = False,
) -> None:
    """Rank families, neighbourhoods and terms on held-out data, or compare two sets."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = fishinfer.compare(
            files,
            against or None,
            models=model,
            neighbourhoods=neighbourhood,
            quick=quick,
            **options,
        )
        result.save(draft)
    typer.echo(result)
    typer.echo(f"Open {output / 'comparison.html'}")
