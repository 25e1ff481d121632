"""`fishinfer simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.model_flags import ModelName, NeighbourhoodText, Seed, Settings, assignments
from fishinfer.cli.options import reads_raw_recordings

Tank = Annotated[
    str | None,
    typer.Option(
        "--arena",
        metavar="TANK",
        help="open, circle:R, ring:INNER,OUTER, ellipse:W,H, rect:W,H, rounded:W,H,CORNER, "
        "polygon:FILE, bowl:R0,DEPTH or periodic:L, in cm. Add ,depth=D to a "
        "flat-bottomed tank for 3D. Default: the model's.",
    ),
]


@reads_raw_recordings
def simulate(
    model: ModelName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="A .csv or .parquet file.")
    ],
    options: dict[str, Any],
    fish: Annotated[int | None, typer.Option(metavar="N", help="Fish in each run.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Seconds a run.")] = None,
    runs: Annotated[int, typer.Option(metavar="K", help="Independent runs.")] = 1,
    fps: Annotated[
        float | None,
        typer.Option(metavar="F", help="Frames written a second, and the partner's frame rate."),
    ] = None,
    seed: Seed = 0,
    arena: Tank = None,
    settings: Settings = None,
    neighbourhood: NeighbourhoodText = None,
    tracking_noise: Annotated[
        float, typer.Option(metavar="CM", help="Add an error of this size to every coordinate.")
    ] = 0.0,
    partner: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Recorded fish to swim with: its stimulus fish, or all if it has none. The flags "
            "below say how to read it.",
        ),
    ] = None,
) -> None:
    """Simulate a model into a tidy table. What is not given is taken from the model.

    The time step is finer than the frame where the model needs it. A 3D model swims flat in a tank
    with no depth. Runs are named run1, run2 and so on.

    --set changes a parameter (k_v=14), an option (condition=C2) or a term's gain (alignment=0
    removes the term). It also takes one value for each fish (mu_u=9,11,13), or a ramp from the
    start of a run to its end (speed=10..60).

    With --partner, the recording's stimulus fish swim as they did, and model fish take the places
    of the others. If it has no stimulus, one model fish joins all its fish; --fish asks for more.
    The recording sets the tank, the frame rate and the longest duration. Model fish see its
    cleaned track, and swim alone through its gaps. The column role marks the recorded fish.
    """
    rule = [f"neighbourhood={neighbourhood}"] if neighbourhood else []
    changes = assignments([*(settings or []), *rule])
    from fishinfer.simulation.saving import simulate_to_file

    summary = simulate_to_file(
        model,
        output,
        fish=fish,
        duration=duration,
        runs=runs,
        fps=fps,
        seed=seed,
        arena=arena,
        settings=changes,
        tracking_noise=tracking_noise,
        partner=partner,
        reading=options,
    )
    typer.echo(f"{summary}\nWrote {output}")
