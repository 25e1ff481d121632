"""`fishinfer calibrate`."""

from typing import Annotated, Any

import typer

from fishinfer.cli import model_flags as flags
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def calibrate(
    model: flags.ModelName,
    files: Files,
    output: flags.Output,
    options: dict[str, Any],
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A parameter or term to adjust. Repeatable. Default: all of a swimming model's.",
        ),
    ] = None,
    seed: flags.Seed = 0,
) -> None:
    """Adjust a model until its simulations match recordings."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = fishinfer.calibrate(model, files, parameters=parameter, seed=seed, **options)
        result.save(draft)
    typer.echo(result)
    typer.echo(f"Wrote {output / 'model.json'}")
