"""The results in words that a biologist can act on."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fishinfer.core.wording import listed, percent
from fishinfer.inference.term_effects import share_as_named
from fishinfer.inference.validation import verdicts
from fishinfer.inference.validation.caveats import frozen_share
from fishinfer.measures.responses.answers import NO, YES
from fishinfer.measures.responses.terms import RESPONSES_OF_TERMS
from fishinfer.models.estimate import TRACKING_NOISE

if TYPE_CHECKING:
    from fishinfer.inference.validation.result import Validation
    from fishinfer.models.fit import TermTest
    from fishinfer.tracks.kinematics.result import Kinematics
    from fishinfer.workflows.results import Results

TONES = {
    verdicts.MATCHES: "good",
    verdicts.CLOSE: "fair",
    verdicts.DIFFERS: "bad",
    verdicts.UNDECIDED: "plain",
    verdicts.TOO_FEW: "plain",
}
_OFTEN_FROZEN = 0.2
_REVERSED = 0.25  # a term that pushes its named way less than this does the opposite
_TERMS = {
    "adapt": "speed matching",
    "speed_matching": "keeping up",
    "vertical_attraction": "depth matching",
    "wall": "the push from the wall",
    "rotation": "the turn at the wall",
    "water": "the return to the preferred speed",
    "vertical_water": "vertical friction",
    "comfort_depth": "the pull to the preferred depth",
}


@dataclass(frozen=True)
class Finding:
    """A statement for a banner. Its tone is good, fair, bad or plain."""

    tone: str
    headline: str
    detail: str = ""


def verdict(validation: Validation) -> Finding:
    """Whether simulated fish behave like the real ones, and where they fail to."""
    sentences = []
    if validation.verdict != verdicts.TOO_FEW:
        sentences += [_distances(validation), *_interactions(validation)]
        sentences += [*_targets(validation), *_failures(validation)]
    # A match on the main measures is cheap if the model was tuned to them, and partial anyway.
    partly = validation.verdict == verdicts.MATCHES and validation.failures
    tone = "fair" if partly else TONES[validation.verdict]
    return Finding(tone, validation.sentence, " ".join(sentences))


def alarms(results: Results) -> list[Finding]:
    """What undermines everything else, and so comes before the verdict."""
    found = list(_frozen_fish(results.kinematics))
    if not results.fit.converged:
        found.append(
            Finding(
                "bad",
                "The fit did not converge.",
                "The four answers and the maps do not depend on it. Its numbers, intervals and "
                "tests may be far from the best ones, so do not publish those. More swimming, or "
                "another model family, may help.",
            )
        )
    return found


def _frozen_fish(recordings: tuple[Kinematics, ...]) -> Iterator[Finding]:
    shares = [(tracks.name, frozen_share(tracks)) for tracks in recordings]
    for tone, when, low, high in (("bad", "most", 0.5, 1), ("fair", "much", _OFTEN_FROZEN, 0.5)):
        if names := [f"{name} ({percent(share)})" for name, share in shares if low < share <= high]:
            yield Finding(
                tone,
                f"The fish were frozen {when} of the time in {listed(names)}.",
                "Frozen spells are left out, so the answers and the model describe only the "
                "rest. Fish that freeze may be stressed: their swimming may not be typical.",
            )


def words_for(results: Results, name: str) -> str:
    """A parameter or a term of the model, as a biologist would call it."""
    return _meanings(results).get(name) or _TERMS.get(name, name.replace("_", " "))


def _meanings(results: Results) -> dict[str, str]:
    parameters = *results.model.definition.parameters, TRACKING_NOISE
    return {each.name: each.meaning for each in parameters}


def in_words(results: Results, text: str) -> str:
    """A note or a cell of a table, with the model's identifiers in it spelt out."""
    family, meanings = results.model.definition, _meanings(results)
    others = {*family.terms, *results.model.functions}

    def spelt(found: re.Match[str]) -> str:
        name = found[0]
        if meaning := meanings.get(name):
            return meaning if name == text else f"“{meaning}”"
        return name.replace("_", " ") if name in others or name in meanings else name

    # Plain names, such as `speed`, are words already, and flags and file names must stay whole.
    return re.sub(r"^\w+$|(?<![\w=/-])(\w+_\w+|tau)(?![\w=]|\.\w)", spelt, text)


def disagreements(results: Results) -> list[str]:
    """Where a fitted term says otherwise than the responses, which need no model."""
    tests = [test for test in results.fit.terms if test.p_value >= 0 and results.fit.converged]
    # Either of the wall's terms is a reaction to it.
    if any(test.detected for test in tests if test.term in ("wall", "rotation")):
        tests = [test for test in tests if test.detected or test.term not in ("wall", "rotation")]
    return [sentence for test in tests if (sentence := _disagreement(results, test))]


def _disagreement(results: Results, test: TermTest) -> str:
    known = results.responses.answers
    shown = [known[name] for name in RESPONSES_OF_TERMS.get(test.term, ()) if name in known]
    if not shown:
        return ""
    term, answer = words_for(results, test.term), shown[0].answer
    if not test.detected:
        missed = f"The fish show {term}, but the fit does not find it: its form may not suit them."
        return missed if answer == YES else ""
    fitted, exported = (
        share_as_named(model, test.term, results.kinematics) < _REVERSED
        for model in (results.fit.model, results.model)
    )
    if fitted != exported:
        return f"The fit and calibration give {term} opposite signs."
    if fitted:
        return f"The fit gives {term} the opposite sign to the fish's own." if answer == YES else ""
    if answer == NO and all(each.answer != YES for each in shown):
        return f"The fit finds {term}, but the fish's responses rule it out. Do not rely on it."
    return ""


def caveats(results: Results) -> list[str]:
    """Whatever else must be read with the verdict."""
    moved = [
        f"{finding.headline} Do not read them as exact measurements."
        for finding in large_moves(results)
    ]
    notes = *results.notes, *results.responses.notes, *results.validation.notes
    return list(dict.fromkeys([*notes, *moved]))


def _moved_far(results: Results) -> list[str]:
    calibration = results.calibration
    if calibration is None or not calibration.accepted:
        return []
    moves = calibration.moves
    return moves.loc[moves["large"].astype(bool), "name"].tolist()


def large_moves(results: Results) -> list[Finding]:
    if not (names := _moved_far(results)):
        return []
    # The terms, which come last, matter most. A comma within a name would garble the list.
    words = [words_for(results, name).partition(",")[0] for name in reversed(names)]
    return [
        Finding(
            "fair",
            f"Calibration had to move some estimates a long way: {listed(words, 4)}.",
            "The rules that best predict the next frame are not those that best reproduce "
            "minutes of swimming. So the model lacks something that the fish do, and these "
            "estimates should not be read as exact measurements of the fish.",
        )
    ]


def _distances(validation: Validation) -> str:
    if math.isnan(validation.distance):
        return "Cleaning left none of the simulated swimming to compare."
    between = "recordings" if validation.between_recordings else "parts of the recording"
    real = validation.real_distance
    yardstick = "" if math.isnan(real) else f"; {between} are {real:.3f} from each other"
    distance = validation.distance if math.isnan(real) else validation.part_distance
    return (
        "On a scale from 0 (alike) to 1 (nothing in common), the model is "
        f"{distance:.3f} from the real fish{yardstick}."
    )


def _interactions(validation: Validation) -> Iterator[str]:
    null, gain = validation.null_distance, validation.null_distance - validation.distance
    if math.isnan(gain):
        return
    if math.isfinite(validation.real_distance):  # as in the chart
        null = validation.null_part_distance
    if gain > max(0.02, validation.chance_distance):
        yield f"Without its interactions the model does worse ({null:.3f})."
    else:
        yield f"Without its interactions it is not clearly worse ({null:.3f})."


def _targets(validation: Validation) -> Iterator[str]:
    """A match on what the model was adjusted to match is weak evidence."""
    if any(each.calibration_target for each in validation.headline):
        others = [c.verdict for c in validation.comparisons.values() if not c.calibration_target]
        yield (
            f"It was calibrated on the main measures, and matches {others.count(verdicts.MATCHES)} "
            f"of the {len(others)} measures that it was not calibrated on."
        )


def _failures(validation: Validation) -> Iterator[str]:
    if validation.failures:
        yield f"It fails to reproduce {listed(validation.failures, 6)}."
