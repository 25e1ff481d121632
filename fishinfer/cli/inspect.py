"""`fishinfer inspect`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def inspect(
    files: Files,
    options: dict[str, Any],
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for figures of the tracks and their kicks."),
    ] = None,
) -> None:
    """Show what was read, the tank, the tracks' quality, what cleaning drops, and the gait."""
    from fishinfer.tracks.cleaning import preprocess_all
    from fishinfer.tracks.cleaning.verdict import QualityWarning
    from fishinfer.tracks.io.write import json_text
    from fishinfer.tracks.kicks import gait_of
    from fishinfer.tracks.kinematics.summary import summary_text

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QualityWarning)  # they are part of the answer
        batch = preprocess_all(files, **options)
    gaits = [gait_of(tracks) for tracks in batch]
    facts = [
        tracks.summary()
        | {
            "gait": gait.kind,
            "kick_interval": gait.interval if gait.kind == "kick" else None,
            "kicks_resolved": gait.resolved,
        }
        for tracks, gait in zip(batch, gaits, strict=True)
    ]
    texts = (
        summary_text(tracks.recording, tracks.arena, own, str(gait))
        for tracks, own, gait in zip(batch, facts, gaits, strict=True)
    )
    typer.echo(json_text(facts) if as_json else "\n\n".join(texts))
    if output is not None:
        from fishinfer.output.figures.kicks import save_kicks_figure
        from fishinfer.output.figures.tracks import save_figures

        save_figures(batch, output)
        save_kicks_figure(
            [t for t, g in zip(batch, gaits, strict=True) if g.kind == "kick"], output
        )
