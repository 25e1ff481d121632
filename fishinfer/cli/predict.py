"""`fishinfer predict`."""

from typing import Annotated, Any

import typer

from fishinfer.cli.model_flags import ModelName, Output, Seed
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def predict(
    model: ModelName,
    files: Files,
    output: Output,
    options: dict[str, Any],
    runs: Annotated[int, typer.Option(metavar="K", help="Runs from each start.")] = 100,
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds of a stretch.")] = 120.0,
    seed: Seed = 0,
) -> None:
    """Run a model on from recorded states, and compare polarisation and spacing."""
    from fishinfer.tracks.io.write import staged
    from fishinfer.workflows import prediction

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = prediction.predict(
            model, files, runs=runs, duration=duration, seed=seed, **options
        )
        result.save(draft)
    typer.echo(f"{result}\nWrote {output}")
