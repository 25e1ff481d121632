"""`fishinfer responses`."""

from typing import Any

import typer

from fishinfer.cli.model_flags import Output
from fishinfer.cli.options import Files, reads_recordings


@reads_recordings
def responses(files: Files, output: Output, options: dict[str, Any]) -> None:
    """Measure attraction, alignment, speed matching and who follows whom, with no model."""
    import fishinfer
    from fishinfer.output.report.drawings import on_spare_core
    from fishinfer.output.report.responses import write_responses_page
    from fishinfer.tracks.io.write import staged

    # An unusable folder is refused before the work.
    with staged(output) as draft, on_spare_core(draft) as drawings:
        result = fishinfer.responses(files, **options)
        write_responses_page(result, drawings)
    typer.echo(f"{result}\nOpen {output / 'responses.html'}")
