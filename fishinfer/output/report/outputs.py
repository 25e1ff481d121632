"""Writing a fit, a validation or a whole run into a folder: every file, or none."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from fishinfer.core import progress
from fishinfer.core.wording import counted, listed, span
from fishinfer.models.estimate import TRACKING_NOISE
from fishinfer.output.figures.residuals import diagnose
from fishinfer.output.figures.style import save_figure
from fishinfer.output.figures.trends import table_figures
from fishinfer.output.figures.validation import plot_comparisons
from fishinfer.output.report import findings, pictures
from fishinfer.output.report.map_pictures import Drawn, drawing
from fishinfer.output.report.methods import methods
from fishinfer.output.report.page import write_page
from fishinfer.output.report.replay import replay_data
from fishinfer.output.report.responses import answer_lines, wrapped, write_responses
from fishinfer.tracks.io.write import write_json, write_table
from fishinfer.tracks.kinematics.summary import EVENT_WORDS, STATUS_WORDS

if TYPE_CHECKING:
    from fishinfer.inference.validation.result import Validation
    from fishinfer.models.fit import Fit
    from fishinfer.tracks.kinematics.result import Kinematics
    from fishinfer.workflows.results import Results


def plot_fit(fit: Fit) -> Figure:
    return pictures.plot_fit(fit)


def plot_validation(validation: Validation) -> Figure:
    return plot_comparisons(validation.headline)


def plot_results(results: Results) -> Figure:
    return pictures.plot_fit(results.fit, results.calibration)


def describe_results(results: Results) -> str:
    def said(found: list[findings.Finding]) -> list[str]:
        return [f"{finding.headline} {finding.detail}" for finding in found]

    lines = [*said(findings.alarms(results)), *answer_lines(results.responses)]
    lines += [*findings.disagreements(results), *said([findings.verdict(results.validation)])]
    return wrapped([*lines, *findings.caveats(results)])


def save_fit(fit: Fit, draft: Path) -> None:
    """`model.json`, `parameters.csv`, `functions.csv`, further tables, equations and figures."""
    fit.model.save(draft / "model.json")
    _write_fit(fit, None, draft)


def save_validation(validation: Validation, draft: Path) -> None:
    """`validation.json`, the figures, and `validation.html`, which shows them."""
    write_page(
        "validation.html",
        draft / "validation.html",
        title="Do simulated fish behave like yours?",
        subtitle=f"The {validation.model.family} model against {listed(validation.recordings)}",
        **_write_validation(validation, draft),
    )


def save_results(results: Results, draft: Path) -> None:
    """All that `save_fit` and `save_validation` write, the maps, and `report.html` for the page."""
    with drawing(results.maps, results.validation.quick, draft) as drawn:
        write_run(results, draft, drawn)


def write_run(results: Results, draft: Path, drawn: Drawn) -> None:
    """`drawn` waits for the pictures of the maps, which are already under way."""
    recordings = results.kinematics
    with progress.task("Writing the report", 4) as advance:
        results.model.save(draft / "model.json")
        content = _write_fit(results.fit, results.calibration, draft)
        advance(1)
        content |= _write_validation(results.validation, draft)
        advance(1)
        write_table(results.maps.to_frame(), draft / "maps.csv")
        content["track_pictures"] = list(pictures.of_tracks(recordings, draft))
        advance(1)
        duration = span(sum(tracks.recording.duration for tracks in recordings))
        write_page(
            "report.html",
            draft / "report.html",
            title="What rules do your fish follow?",
            subtitle=f"{listed([tracks.name for tracks in recordings], 5)} · "
            f"{counted(len(recordings), 'recording')}, {duration} · {results.model.family} model",
            results=results,
            alarms=findings.alarms(results),
            social=write_responses(results.responses, draft),
            disagreements=findings.disagreements(results),
            words_for=partial(findings.words_for, results),
            caveats=findings.caveats(results),
            large_moves=findings.large_moves(results),
            recordings=[_describe(tracks) for tracks in recordings],
            map_pictures=drawn(),
            methods=methods(results),
            **content,
        )
        advance(1)


def _write_fit(fit: Fit, calibration: Any, draft: Path) -> dict[str, Any]:
    """Write a fit's files, and return what a page shows of it."""
    tables = {re.sub(r"\W", "_", name): table for name, table in fit.tables.items()}
    for name, table in (
        tables | {"parameters": fit.parameters, "functions": fit.functions}
    ).items():
        write_table(table, draft / f"{name}.csv")
    # Written even if empty, so that those of an earlier fit never pass for this one's.
    equations = fit.equations or ("This fit gave no closed forms.",)
    (draft / "equations.txt").write_text("\n".join(equations) + "\n", encoding="utf-8")
    for name, figure in table_figures(fit.tables):
        save_figure(figure, draft / "figures", name)
    diagnoses = diagnose(fit.residuals) if fit.residuals else []
    return {
        "fit": fit,
        "tables": tables,
        "meanings": {
            each.name: each.meaning for each in (*fit.model.definition.parameters, TRACKING_NOISE)
        },
        "diagnoses": diagnoses,
        "functions_picture": pictures.of_functions(fit, calibration, draft),
        "residual_pictures": list(pictures.of_residuals(fit, diagnoses, draft)),
    }


def _write_validation(validation: Validation, draft: Path) -> dict[str, Any]:
    write_json(validation.to_json(), draft / "validation.json")
    return {
        "validation": validation,
        "verdict": findings.verdict(validation),
        "tones": findings.TONES,
        "validation_pictures": list(pictures.of_validation(validation, draft)),
        "replay": replay_data(validation.replay),
    }


def _describe(tracks: Kinematics) -> dict[str, Any]:
    facts = tracks.summary()
    dropped = {status: n for status, n in facts["points"].items() if n and status != "kept"}
    return facts | {
        "tank": tracks.arena.describe(),
        "stimulus": tracks.recording.stimulus,
        "usable_share": facts["usable"] / tracks.usable.size,
        "dropped": [
            (STATUS_WORDS[status], n, n / tracks.usable.size) for status, n in dropped.items()
        ],
        "happened": [(EVENT_WORDS[event], n) for event, n in facts["events"].items() if n],
    }
