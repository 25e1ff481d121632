"""Writing a fit, a validation or a whole run into a folder: every file, or none."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishinfer import progress
from fishinfer.cleaning.inspection import EVENT_WORDS, FATE_WORDS, describe_arena, summarise
from fishinfer.figures.residuals import diagnose
from fishinfer.figures.style import save_figure
from fishinfer.figures.trends import table_figures
from fishinfer.fitting.layout import TRACKING_NOISE
from fishinfer.io.write import staged, write_json, write_table
from fishinfer.report import findings, pictures
from fishinfer.report.map_pictures import Drawn, drawing
from fishinfer.report.methods import methods
from fishinfer.report.page import write_page
from fishinfer.report.replay import replay_data
from fishinfer.wording import counted, listed, span

if TYPE_CHECKING:
    from fishinfer.fitting.result import Fit
    from fishinfer.kinematics.result import Kinematics
    from fishinfer.report.results import Results
    from fishinfer.validation.result import Validation


def save_fit(fit: Fit, folder: str | Path) -> None:
    """`model.json`, `parameters.csv`, `functions.csv`, further tables, equations and figures."""
    with staged(folder) as draft:
        fit.model.save(draft / "model.json")
        _write_fit(fit, None, draft)


def save_validation(validation: Validation, folder: str | Path) -> None:
    """`validation.json`, the figures, and `validation.html`, which shows them."""
    with staged(folder) as draft:
        write_page(
            "validation.html",
            draft / "validation.html",
            title="Do simulated fish behave like yours?",
            subtitle=f"The {validation.model.family} model against {listed(validation.recordings)}",
            **_write_validation(validation, draft),
        )


def save_run(results: Results, folder: str | Path) -> None:
    """All that `save_fit` and `save_validation` write, the maps, and `report.html` for the page."""
    with staged(folder) as draft, drawing(results.maps, results.validation.quick, draft) as drawn:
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
            answers=findings.answers(results),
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
    facts = summarise(tracks)
    dropped = {fate: n for fate, n in facts["points"].items() if n and fate != "kept"}
    return facts | {
        "tank": describe_arena(tracks.arena),
        "stimulus": tracks.recording.stimulus,
        "usable_share": facts["usable"] / tracks.usable.size,
        "dropped": [(FATE_WORDS[fate], n, n / tracks.usable.size) for fate, n in dropped.items()],
        "happened": [(EVENT_WORDS[event], n) for event, n in facts["events"].items() if n],
    }
