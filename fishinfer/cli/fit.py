"""`fishinfer fit`."""

from typing import Any

import typer

from fishinfer.cli import model_flags as flags
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def fit(
    files: Files,
    output: flags.Output,
    options: dict[str, Any],
    model: flags.FamilyName = "separable",
    method: flags.Method = "likelihood",
    neighbourhood: flags.NeighbourhoodText = None,
    fix: flags.Fixes = None,
    published_form: flags.PublishedForm = False,
    by: flags.By = None,
    quick: flags.Quick = False,
) -> None:
    """Fit a model to recordings, with 95% intervals on its parameters and functions."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    fixed = flags.assignments(fix)
    with staged(output) as draft:  # an unusable folder is refused before the work
        result = fishinfer.fit(
            files,
            model,
            method=method,
            neighbourhood=neighbourhood,
            fixed=fixed,
            published_form=published_form,
            by=by or (),
            quick=quick,
            **options,
        )
        result.save(draft)
    typer.echo(result)
    typer.echo(f"Wrote {output / 'model.json'}, its tables and {output / 'figures'}")
