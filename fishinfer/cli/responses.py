"""`fishinfer responses`."""

from typing import Any

import typer

from fishinfer.cli.model_flags import Output
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def responses(files: Files, output: Output, options: dict[str, Any]) -> None:
    """Measure attraction, alignment, speed matching and who follows whom, with no model."""
    import fishinfer
    from fishinfer.tracks.io.write import staged

    with staged(output) as draft:  # an unusable folder is refused before the work
        result = fishinfer.responses(files, **options)
        result.save(draft)
    typer.echo(f"{result}\nOpen {output / 'responses.html'}")
