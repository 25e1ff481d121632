"""`fishinfer animate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import reads_raw_recordings

Start = Annotated[float, typer.Option(metavar="S", help="Seconds to skip at the beginning.")]
RecordingName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Which one, if the file holds several. Default: the first."),
]


@reads_raw_recordings
def animate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A tracker file or a simulation.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.gif", help="The film.")],
    options: dict[str, Any],
    start: Start = 0.0,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to show. Default: what makes a film of 20 s."),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="2 plays twice as fast.")] = 1.0,
    trail: Annotated[float, typer.Option(metavar="S", help="Seconds of path behind a fish.")] = 1.5,
    recording: RecordingName = None,
) -> None:
    """Film a recording or a simulation, from above or in 3D.

    Gaps and tracking errors show as they were recorded. Stimulus fish are grey, and a group in open
    water is followed. Give --body-length to draw the fish to scale. A film lasts at most 60 s.
    Groups of over 150 fish have no trails, and those of over 3,000 are thinned to that.
    """
    from fishinfer.output.figures import animation

    animation.animate(
        file,
        output,
        start=start,
        duration=duration,
        speed=speed,
        trail=trail,
        recording=recording,
        **options,
    )
    typer.echo(f"Wrote {output}")
