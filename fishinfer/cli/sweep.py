"""`fishinfer sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from fishinfer.errors import FishinferError


def sweep(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model.json or a preset.")],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=A,B,C",
            help="Values of a setting, or of fish, duration, fps or arena. Repeat it for a grid. "
            "Separate values with ; if they hold commas.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the results.")],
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
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting for all runs. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same runs.")] = 0,
) -> None:
    """Simulate a grid of settings into a table and a phase diagram. Run it again to resume."""
    from fishinfer import sweeps

    result = sweeps.sweep(
        model,
        _by_name("--vary", vary),
        runs=runs,
        seed=seed,
        fish=fish,
        duration=duration,
        fps=fps,
        arena=arena,
        settings=_by_name("--set", settings or []),
        scheduler=scheduler,
        output=output,
    )
    typer.echo(f"{result}\nWrote {output}")


def _by_name(flag: str, items: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in found:
            raise FishinferError(f"Cannot use {flag} {item}. Write NAME=VALUE, once for each name.")
        found[name] = value
    return found
