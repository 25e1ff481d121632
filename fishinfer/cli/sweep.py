"""`fishinfer sweep`."""

from typing import Annotated

import typer

from fishinfer.cli.model_flags import ModelName, Output, Seed, Settings, assignments


def sweep(
    model: ModelName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=A,B,C",
            help="Values of a setting, or of fish, duration, fps or arena. Repeat it for a grid. "
            "Separate values with ; if they hold commas.",
        ),
    ],
    output: Output,
    runs: Annotated[int, typer.Option(metavar="K", help="Runs for each combination.")] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A running Dask scheduler. Default: local cores."),
    ] = None,
    fish: Annotated[int | None, typer.Option(metavar="N", help="Fish in each run.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Of each run.")] = None,
    fps: Annotated[
        float | None, typer.Option(metavar="F", help="Frames measured a second.")
    ] = None,
    arena: Annotated[str | None, typer.Option(metavar="A", help="As for simulate.")] = None,
    settings: Settings = None,
    seed: Seed = 0,
) -> None:
    """Simulate a grid of settings into a table and a phase diagram. Run it again to resume."""
    from fishinfer.workflows import sweeps

    result = sweeps.sweep(
        model,
        assignments(vary),
        runs=runs,
        seed=seed,
        fish=fish,
        duration=duration,
        fps=fps,
        arena=arena,
        settings=assignments(settings),
        scheduler=scheduler,
        output=output,
    )
    typer.echo(f"{result}\nWrote {output}")
