"""What `compare` returns for one set of recordings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.core.results import Result
from fishinfer.core.wording import interval, listed, number

RANKING_COLUMNS = ["question", "candidate", "score", "lower", "upper", "minutes", "verdict"]
_REVERSED = 0.25  # a term that pushes its named way less than this does the opposite
_QUESTIONS = {
    "attraction": "Do they attract each other?",
    "alignment": "Do they align?",
    "adapt": "Do they match speeds?",
    "speed_matching": "Do they change speed to keep up?",
    "vertical_attraction": "Do they match depths?",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ranking(Result):
    """Models scored on blocks of time that they were not fitted to.

    Attributes:
        table: question, candidate, score, lower, upper, minutes, verdict. A score is a log
            likelihood in nats per minute of one fish: against the best candidate for a family or a
            neighbourhood, and against the model without it for a term.
        family, neighbourhood: the best, or the simplest of those that are as good.
        directions: by term, the share of its push that goes the way that its name says.
        recordings: their names.
        fish: the most in any recording.
        notes: what the reader must know.
    """

    table: pd.DataFrame
    family: str
    neighbourhood: str
    directions: Mapping[str, float]
    recordings: tuple[str, ...]
    fish: int
    notes: tuple[str, ...] = ()

    @property
    def terms(self) -> dict[str, bool]:
        """Whether the held-out data need each social term."""
        rows = self._rows("term")
        return dict(zip(rows["candidate"], (rows["verdict"] == "needed").tolist(), strict=True))

    @property
    def answers(self) -> dict[str, str]:
        """The findings in plain words, by question."""
        found = {"Which family predicts best?": self._winner("family")}
        if self.fish > 1:
            social = any(self.terms.values())
            found["Whom do they follow?"] = (
                self._winner("neighbourhood") if social else "No reaction to any other was found."
            )
        for _, term, score, lower, upper, _, verdict in self._rows("term").itertuples(index=False):
            answer = {"needed": "Yes", "not needed": "Not detected"}.get(verdict, "Cannot say")
            if verdict == "needed" and self.directions[term] < _REVERSED:
                answer = "No, they do the reverse"
            evidence = f"the term adds {number(score)} nats a minute ({interval(lower, upper)})"
            if verdict == "not needed" and lower > 0:
                evidence += ", but the fish respond to strangers much the same"
            found[_QUESTIONS.get(term, f"Is {term} needed?")] = f"{answer}: {evidence}."
        return found

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def __repr__(self) -> str:
        answers = [f"{question} {answer}" for question, answer in self.answers.items()]
        table = self.table.to_string(index=False, float_format=number)
        return "\n".join([*answers, table, *self.notes])

    def _rows(self, question: str) -> pd.DataFrame:
        return self.table[self.table["question"] == question]

    def _winner(self, question: str) -> str:
        rows = self._rows(question)
        if "best" not in set(rows["verdict"]):
            return "Cannot say: there is too little swimming."
        names = [self._in_words(question, name) for name in rows["candidate"]]
        tied = [n for n, v in zip(names, rows["verdict"], strict=True) if v == "as good"]
        rivals = f" These data cannot tell that from {listed(tied)}." if tied else ""
        only = " No other was tried." if len(names) == 1 else ""
        return f"{names[0][0].upper()}{names[0][1:]}.{rivals}{only}"

    def _in_words(self, question: str, name: str) -> str:
        if question == "family":
            return f"the {name} model"
        return parse_neighbourhood(name).describe(self.fish)
