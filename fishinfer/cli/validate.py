"""`fishinfer validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def validate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model.json or a preset.")],
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    options: dict[str, Any],
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    repeats: Annotated[
        int | None,
        typer.Option(help="Simulate at least this many times each recording's length."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Simulate less: rougher bands.")] = False,
    yardstick: Annotated[
        bool,
        typer.Option(
            "--yardstick",
            help="Also train a network, to see how much of the social behaviour the rules explain.",
        ),
    ] = False,
) -> None:
    """Compare a model's simulated fish with real ones, observable by observable."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = fishinfer.validate(
            model, files, seed=seed, repeats=repeats, quick=quick, yardstick=yardstick, **options
        )
        result.save(draft)
    typer.echo(result)
    typer.echo(f"Wrote {output / 'validation.html'}")
