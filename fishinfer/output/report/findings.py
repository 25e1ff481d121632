"""The results in words that a biologist can act on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fishinfer.core.wording import listed, number, percent
from fishinfer.inference.term_effects import share_as_named
from fishinfer.inference.validation import verdicts
from fishinfer.inference.validation.caveats import frozen_share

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

# By term: the question, and what the fish do if the term has the other sign.
_QUESTIONS = {
    "attraction": ("Do they attract each other?", "No, they repel"),
    "alignment": ("Do they align?", "No, they diverge"),
    "adapt": ("Do they match speeds?", "No, the reverse"),
    "speed_matching": ("Do they change speed to keep up?", "No, they back off"),
    "vertical_attraction": ("Do they match depths?", "No, they part"),
    "wall": ("Do they react to the wall?", ""),
}


@dataclass(frozen=True)
class Finding:
    """A statement for a banner. Its tone is good, fair, bad or plain."""

    tone: str
    headline: str
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    tone: str
    question: str
    answer: str
    evidence: str


def verdict(validation: Validation) -> Finding:
    """Whether simulated fish behave like the real ones, and where they fail to."""
    sentences = []
    if validation.verdict != verdicts.TOO_FEW:
        sentences += [_distances(validation), *_interactions(validation)]
        sentences += [*_targets(validation), *_failures(validation)]
    return Finding(TONES[validation.verdict], validation.sentence, " ".join(sentences))


def alarms(results: Results) -> list[Finding]:
    """What undermines everything else, and so comes before the verdict."""
    found = list(_frozen_fish(results.kinematics))
    if not results.fit.converged:
        found.append(
            Finding(
                "bad",
                "The fit did not converge.",
                "Its numbers, intervals and tests may be far from the best ones, so do not publish "
                "them. More swimming, or another model family, may help.",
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
                "Frozen spells are left out, so the model describes only the rest, and never "
                "freezes. Fish that freeze may be stressed: their swimming may not be typical.",
            )


def answers(results: Results) -> list[Answer]:
    """One for each term that the fit tested and that a biologist asks about."""
    tests = {test.term: test for test in results.fit.terms}
    at_wall = [tests[t] for t in ("wall", "rotation") if t in tests and tests[t].p_value >= 0]
    if at_wall:  # either term is a reaction to the wall, and two tests double the chance
        clearest = min(at_wall, key=lambda test: test.p_value)
        chance = min(len(at_wall) * clearest.p_value, 1.0)
        tests["wall"] = replace(clearest, p_value=chance)
    return [_answer(results, term, tests[term]) for term in _QUESTIONS if term in tests]


def caveats(results: Results) -> list[str]:
    """Whatever else must be read with the verdict."""
    moved = [
        f"{finding.headline} Do not read them as exact measurements."
        for finding in large_moves(results)
    ]
    return list(dict.fromkeys([*results.notes, *results.validation.notes, *moved]))


def _moved_far(results: Results) -> list[str]:
    calibration = results.calibration
    if calibration is None or not calibration.accepted:
        return []
    moves = calibration.moves
    return moves.loc[moves["large"].astype(bool), "name"].tolist()


def large_moves(results: Results) -> list[Finding]:
    if not (names := _moved_far(results)):
        return []
    return [
        Finding(
            "fair",
            f"Calibration had to move some estimates a long way: {listed(names)}.",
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
    return (
        "On a scale from 0 (alike) to 1 (nothing in common), the model is "
        f"{validation.distance:.3f} from the real fish{yardstick}."
    )


def _interactions(validation: Validation) -> Iterator[str]:
    null, gain = validation.null_distance, validation.null_distance - validation.distance
    if math.isnan(gain):
        return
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
    comparisons = validation.comparisons.values()
    failed = [each.observable.label for each in comparisons if each.verdict == verdicts.DIFFERS]
    if failed:
        labels = [label[0].lower() + label[1:] for label in failed]
        yield (
            f"It fails to reproduce {len(failed)} of the {len(comparisons)} measures: "
            f"{listed(labels, 6)}."
        )


def _answer(results: Results, asked: str, test: TermTest) -> Answer:
    question, opposite = _QUESTIONS[asked]
    if math.isnan(test.p_value):
        return Answer("plain", question, "Not tested", "This fit cannot test it.")
    chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    chance = chance.replace(" ", "\N{NO-BREAK SPACE}")
    evidence = f"About {number(float(f'{test.strength:.2g}'))} cm/s²; {chance}."
    if not results.fit.converged:
        return Answer("plain", question, "Cannot say", "The fit did not converge.")
    if not test.detected:
        return Answer("plain", question, "Not detected", f"{chance}. A weak effect may remain.")
    fitted, exported = (
        share_as_named(model, test.term, results.kinematics) < _REVERSED
        for model in (results.fit.model, results.model)
    )
    if fitted != exported:
        return Answer("fair", question, "Unclear", "The fit and calibration disagree on its sign.")
    if test.term in _moved_far(results):
        evidence += " Its size and shape are uncertain: calibration moved them far."
    if fitted:
        return Answer("fair", question, opposite, evidence)
    return Answer("good", question, "Yes", evidence)
