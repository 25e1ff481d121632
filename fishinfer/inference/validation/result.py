"""What `validate` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from fishinfer.core.results import Result
from fishinfer.inference.validation import verdicts
from fishinfer.inference.validation.classifier import FAILS, Classification
from fishinfer.inference.validation.clips import Clips
from fishinfer.inference.validation.responses import ResponseComparison
from fishinfer.inference.validation.verdicts import DIFFERS, Comparison
from fishinfer.measures.observables.registry import GAIT, HEADLINE
from fishinfer.models.model import Model

if TYPE_CHECKING:
    from fishinfer.inference.validation.yardstick import Yardstick

_SENTENCES = {
    verdicts.MATCHES: "Simulated fish behave like your fish on the main measures.",
    verdicts.CLOSE: "Simulated fish resemble your fish, but can be told apart from them.",
    verdicts.DIFFERS: "Simulated fish do not behave like your fish.",
    verdicts.UNDECIDED: "Your fish differ too much among themselves to judge the model by them.",
    verdicts.TOO_FEW: "There is too little swimming to judge the model by.",
}
_BESIDE_A_STIMULUS = (
    "Simulated fish do not keep with the stimulus as yours did. That may be the model's fault, or "
    "because the stimulus reacted to your fish."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(Result):
    """Real fish beside the model's and the null model's. A distance that does not apply is NaN.

    Attributes:
        comparisons: by observable, for those that apply to the recordings.
        classification: how well a classifier tells simulated swimming from real.
        responses: by question, for those that the recordings can show.
        yardstick: the rules against a network, if that was asked for.
        recordings: their names; `fitted_to` holds those that the model was fitted to.
        real_seconds, simulated_seconds: swimming by the real and the model fish, summed over fish.
        runs: how many simulations of the model that took.
        seed, quick: as given to `validate`.
        replay: a minute of real swimming, and one of simulated.
        notes: what a reader of the verdict must know.
    """

    model: Model
    comparisons: Mapping[str, Comparison]
    classification: Classification
    responses: Mapping[str, ResponseComparison]
    yardstick: Yardstick | None = None
    recordings: tuple[str, ...]
    fitted_to: tuple[str, ...]
    real_seconds: float
    simulated_seconds: float
    runs: int
    seed: int
    quick: bool
    replay: Clips
    notes: tuple[str, ...] = ()

    @property
    def headline(self) -> list[Comparison]:
        """Those of speed, wall distance and angle, and the three pair measures, that apply."""
        return [self.comparisons[name] for name in HEADLINE if name in self.comparisons]

    @property
    def distance(self) -> float:
        """The mean Hellinger distance from the real fish to the model, over the `headline`."""
        return self._mean("distance")

    @property
    def null_distance(self) -> float:
        """The same for the model without interactions."""
        return self._mean("null_distance")

    @property
    def real_distance(self) -> float:
        """The same between real recordings, or between the thirds of a single one."""
        return verdicts.finite_mean([each.real_distance for each in self.headline])

    @property
    def part_distance(self) -> float:
        """The model's distance measured as `real_distance` is: from each recording, or third."""
        return self._mean("part_distance")

    @property
    def null_part_distance(self) -> float:
        """The same for the model without interactions."""
        return self._mean("null_part_distance")

    @property
    def copy_distance(self) -> float:
        """The `part_distance` of a perfect copy of these recordings, which a fit can approach."""
        return self._mean("copy_distance")

    @property
    def gait_distance(self) -> float:
        """The mean Hellinger distance over the turn rate and the two accelerations."""
        return sum(self.comparisons[name].distance for name in GAIT) / len(GAIT)

    @property
    def real_gait_distance(self) -> float:
        """The same between real recordings, or between the thirds of a single one."""
        return verdicts.finite_mean([self.comparisons[name].real_distance for name in GAIT])

    @property
    def chance_distance(self) -> float:
        """The distance that chance alone seldom passes, with as little swimming as was recorded."""
        return self._mean("chance_distance")

    @property
    def between_recordings(self) -> bool:
        """Whether `real_distance` is between recordings."""
        return self.headline[0].between_recordings

    @property
    def verdict(self) -> str:
        """matches, close, differs, undecided, or too few data."""
        if self._excused:
            return verdicts.UNDECIDED
        enough = all(each.enough_data for each in self.headline)
        overall = verdicts.judge(self.distance, self.real_distance, self.chance_distance, enough)
        failed = any(each.verdict == verdicts.DIFFERS for each in self.headline)
        return verdicts.CLOSE if overall == verdicts.MATCHES and failed else overall

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        if self._excused:
            return _BESIDE_A_STIMULUS
        partly = self.verdict == verdicts.MATCHES and self.failures
        return _SENTENCES[self.verdict] + " They differ on others." * bool(partly)

    @property
    def failures(self) -> list[str]:
        """In words, all that gives the model away: observables, responses and the classifier."""
        labels = [
            *(c.observable.label for c in self.comparisons.values() if c.verdict == DIFFERS),
            *(each.label for each in self.responses.values() if each.verdict == DIFFERS),
        ]
        spotted = ["the look of a few seconds' swimming"] * (self.classification.verdict == FAILS)
        return [*(label[0].lower() + label[1:] for label in labels), *spotted]

    def to_frame(self) -> pd.DataFrame:
        """One row per observable, with its distances and its verdict."""
        rows = [{"observable": name, **_scores(each)} for name, each in self.comparisons.items()]
        return pd.DataFrame(rows)

    def to_json(self) -> dict[str, Any]:
        """The content of `validation.json`."""
        return {
            "format": "fishinfer-validation",
            "format_version": 1,
            "verdict": self.verdict,
            "distance": self.distance,
            "null_distance": self.null_distance,
            "real_distance": self.real_distance,
            "failures": self.failures,
            "part_distance": self.part_distance,
            "null_part_distance": self.null_part_distance,
            "copy_distance": self.copy_distance,
            "gait_distance": self.gait_distance,
            "real_gait_distance": self.real_gait_distance,
            "classifier": asdict(self.classification)
            | {
                "verdict": self.classification.verdict,
                "giveaways": [each._asdict() for each in self.classification.giveaways],
            },
            "responses": {
                name: each._asdict() | {"verdict": each.verdict}
                for name, each in self.responses.items()
            },
            "yardstick": self.yardstick
            and asdict(self.yardstick)
            | {"situations": [each._asdict() for each in self.yardstick.situations]},
            "family": self.model.family,
            "calibrated": self.model.calibrated,
            "recordings": self.recordings,
            "fitted_to": self.fitted_to,
            "real_seconds": self.real_seconds,
            "simulated_seconds": self.simulated_seconds,
            "runs": self.runs,
            "seed": self.seed,
            "quick": self.quick,
            "notes": self.notes,
            "observables": {
                name: _scores(each) | _details(each) for name, each in self.comparisons.items()
            },
        }

    def __repr__(self) -> str:
        lines = [self.sentence, f"  {'distance to the real fish':<36}model   null   real"]
        for each in self.comparisons.values():
            target = " (calibration target)" if each.calibration_target else ""
            scores = (each.distance, each.null_distance, each.real_distance)
            lines.append(f"{_row(each.observable.label, scores)}  {each.verdict}{target}")
        means = (self.distance, self.null_distance, self.real_distance)
        lines.append(f"{_row(f'Mean of the first {len(self.headline)}', means)}  {self.verdict}")
        alike = (self.part_distance, self.null_part_distance, self.real_distance)
        lines.append(_row("The same, measured alike, unpooled", alike))
        gait = (self.gait_distance, math.nan, self.real_gait_distance)
        lines.append(_row("Turn rate and accelerations", gait))
        lines += [f"  {'response':<36}model   real"] * bool(self.responses)
        lines += [
            f"  {each.label:<34}{each.model:7.3g}{each.real:7.3g}  {each.unit:<7}{each.verdict}"
            for each in self.responses.values()
        ]
        lines += [each.sentence for each in (self.classification, self.yardstick) if each]
        return "\n".join([*lines, *self.notes])

    @property
    def _excused(self) -> bool:
        return any(each.excused for each in self.headline)

    def _mean(self, score: str) -> float:
        return sum(getattr(each, score) for each in self.headline) / len(self.headline)


def _row(name: str, scores: Sequence[float]) -> str:
    cells = ["    -" if math.isnan(score) else f"{score:5.3f}" for score in scores]
    return f"  {name:<36}{'  '.join(cells)}"


def _scores(comparison: Comparison) -> dict[str, Any]:
    return {
        "metric": comparison.observable.metric,
        "distance": comparison.distance,
        "null_distance": comparison.null_distance,
        "real_distance": comparison.real_distance,
        "chance_distance": comparison.chance_distance,
        "verdict": comparison.verdict,
        "headline": comparison.observable.name in HEADLINE,
        "calibration_target": comparison.calibration_target,
    }


def _details(comparison: Comparison) -> dict[str, Any]:
    observable = comparison.observable
    about = {key: getattr(observable, key) for key in ("label", "unit", "kind", "description")}
    if observable.statistic:
        about["summary"] = {"statistic": observable.statistic, **comparison.summary._asdict()}
    curves = ("x", "real", "model", "lower", "upper", "null")
    about["part_distance"] = comparison.part_distance
    return about | {"curves": {name: getattr(comparison, name) for name in curves}}
