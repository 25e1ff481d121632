"""Writing a fit, a validation or a whole run into a folder: every file, or none."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from fishinfer.core.wording import counted, listed, span
from fishinfer.output.figures.residuals import diagnose
from fishinfer.output.figures.saving import write_all
from fishinfer.output.figures.validation import plot_comparisons
from fishinfer.output.report import findings, pictures
from fishinfer.output.report.drawings import Drawings, on_spare_core
from fishinfer.output.report.map_pictures import draw_maps
from fishinfer.output.report.methods import methods
from fishinfer.output.report.page import write_page
from fishinfer.output.report.replay import replay_data
from fishinfer.output.report.responses import answer_lines, page_content, wrapped, write_responses
from fishinfer.tracks.io.write import write_json, write_table
from fishinfer.tracks.kinematics.summary import EVENT_WORDS, STATUS_WORDS

if TYPE_CHECKING:
    from fishinfer.inference.calibration.result import Calibration
    from fishinfer.inference.validation.result import Validation
    from fishinfer.measures.maps.result import ForceMaps
    from fishinfer.measures.responses import Responses
    from fishinfer.models.fit import Fit
    from fishinfer.tracks.kinematics.result import Kinematics
    from fishinfer.workflows.results import Results

_SHOWN_OTHERWISE = ("closed_forms", "kicks", "kick_traces", "kick_rules")  # as equations or figures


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
    if results.validation.yardstick:
        lines.append(results.validation.yardstick.sentence)
    return wrapped([*lines, results.fit.family_note, *findings.caveats(results)])


def save_fit(fit: Fit, draft: Path) -> None:
    """`model.json`, `parameters.csv`, `functions.csv`, further tables, equations and figures."""
    fit.model.save(draft / "model.json")
    drawings = Drawings(draft)
    _write_fit(fit, None, drawings)
    drawings.finish()


def save_validation(validation: Validation, draft: Path) -> None:
    """`validation.json`, the figures, and `validation.html`, which shows them."""
    drawings = Drawings(draft)
    content = _write_validation(validation, drawings)
    write_page(
        "validation.html",
        draft / "validation.html",
        title="Do simulated fish behave like yours?",
        subtitle=f"The {validation.model.family} model against {listed(validation.recordings)}",
        validation_pictures=drawings.finish()["validation"],
        **content,
    )


def save_results(results: Results, draft: Path) -> None:
    """All that `save_fit` and `save_validation` write, the maps, and `report.html` for the page."""
    with on_spare_core(draft) as drawings:
        report = Report(drawings)
        report.add_measures(
            results.kinematics, results.responses, results.maps, results.validation.quick
        )
        report.add_fit(results.fit, results.calibration)
        report.finish(results)


class Report:
    """The folder of a run. It takes results as they come, so that drawing overlaps the work."""

    def __init__(self, drawings: Drawings) -> None:
        self._drawings = drawings
        self._content: dict[str, object] = {}

    def add_measures(
        self, recordings: Sequence[Kinematics], responses: Responses, maps: ForceMaps, quick: bool
    ) -> None:
        write_responses(responses, self._drawings)
        pictures.of_tracks(self._drawings, recordings)
        draw_maps(self._drawings, maps, quick)
        write_table(maps.to_frame(), self._drawings.folder / "maps.csv")

    def add_fit(self, fit: Fit, calibration: Calibration | None) -> None:
        self._content |= _write_fit(fit, calibration, self._drawings)

    def finish(self, results: Results) -> None:
        recordings, folder = results.kinematics, self._drawings.folder
        self._content |= _write_validation(results.validation, self._drawings)
        results.model.save(folder / "model.json")
        disagreements, drawn = findings.disagreements(results), self._drawings.finish()
        duration = span(sum(tracks.recording.duration for tracks in recordings))
        write_page(
            "report.html",
            folder / "report.html",
            title="What rules do your fish follow?",
            subtitle=f"{listed([tracks.name for tracks in recordings], 5)} · "
            f"{counted(len(recordings), 'recording')}, {duration} · {results.model.family} model",
            results=results,
            alarms=findings.alarms(results),
            social=page_content(results.responses, drawn),
            disagreements=disagreements,
            words_for=partial(findings.words_for, results),
            in_words=partial(findings.in_words, results),
            caveats=findings.caveats(results),
            large_moves=findings.large_moves(results),
            recordings=[_describe(tracks) for tracks in recordings],
            pictures=drawn,
            methods=methods(results),
            **self._content,
        )


def _write_fit(fit: Fit, calibration: Calibration | None, drawings: Drawings) -> dict[str, object]:
    """Write a fit's files, and return what a page shows of it."""
    tables = {re.sub(r"\W", "_", name): table for name, table in fit.tables.items()}
    write_all(
        drawings.folder, tables | {"parameters": fit.parameters, "functions": fit.functions}, {}
    )
    # Written even if empty, so that those of an earlier fit never pass for this one's.
    equations = fit.equations or ("This fit gave no closed forms.",)
    (drawings.folder / "equations.txt").write_text("\n".join(equations) + "\n", encoding="utf-8")
    pictures.of_rules(drawings, fit, calibration)
    diagnoses = diagnose(fit.residuals) if fit.residuals else []
    pictures.of_residuals(drawings, fit, diagnoses)
    shown = {name: table for name, table in tables.items() if name not in _SHOWN_OTHERWISE}
    return {"fit": fit, "tables": shown, "diagnoses": diagnoses}


def _write_validation(validation: Validation, drawings: Drawings) -> dict[str, object]:
    pictures.of_validation(drawings, validation)
    write_json(validation.to_json(), drawings.folder / "validation.json")
    return {
        "validation": validation,
        "verdict": findings.verdict(validation),
        "tones": findings.TONES,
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
