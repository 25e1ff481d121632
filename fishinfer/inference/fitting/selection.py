"""`--model auto`: the readable family that best predicts swimming which it was not fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.memory import release_memory
from fishinfer.core.neighbours import Neighbourhood, parse_neighbourhood
from fishinfer.core.parallel import on_cores
from fishinfer.core.wording import listed
from fishinfer.inference.held_out import Candidate, Split
from fishinfer.models.estimate import FitOptions
from fishinfer.models.family import fittable
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kicks import gait_of
from fishinfer.tracks.kinematics.result import Kinematics

AUTO, DEFAULT = "auto", "separable"
READABLE = (DEFAULT, "burst-coast", "speed-turn", "persistent-turn")
_FRAMES = 15_000  # on which each is fitted
_COLUMNS = ["family", "score", "lower", "upper", "minutes", "chosen"]


class Selection(NamedTuple):
    """A family, and why it was chosen.

    Attributes:
        table: each family's held-out log score less the chosen one's, in nats per minute of one
            fish, with 95% limits and the minutes that both could score.
    """

    family: TankFamily
    reason: str
    table: pd.DataFrame


def select_family(
    batch: Sequence[Kinematics], rule: Neighbourhood | None, options: FitOptions
) -> Selection:
    """Fit each family on alternate blocks of time, and score the raw positions in the others."""
    families, nothing = [fittable(name) for name in READABLE], pd.DataFrame(columns=_COLUMNS)
    if any(tracks.recording.dimensions == 3 for tracks in batch):
        reason = f"Chose {DEFAULT}: it is the only readable family that swims in depth."
        return Selection(families[0], reason, nothing)
    split = Split([tracks for tracks in batch if tracks.usable.any()] or batch, _FRAMES, options)

    def attempt(family: TankFamily) -> Candidate | FishinferError:
        try:
            return split.fitted(
                family.name, family, rule or parse_neighbourhood(family.neighbourhood)
            )
        except FishinferError as error:
            return error
        finally:
            release_memory()

    attempts = dict(zip(READABLE, on_cores(attempt, families, "Choosing a family"), strict=True))
    candidates = [each for each in attempts.values() if isinstance(each, Candidate)]
    if not candidates:  # the fit of all the swimming may yet work, or else it will say why not
        reason = f"Chose {DEFAULT}, the default: no family could be fitted to half of the swimming."
        return Selection(families[0], reason, nothing)
    best = split.best(candidates)
    table = pd.DataFrame(
        [(each.name, *astuple(split.difference(each, best)), each is best) for each in candidates],
        columns=_COLUMNS,
    ).sort_values(["chosen", "score"], ascending=False, ignore_index=True)
    reasons = list(_reasons(best.name, table[~table["chosen"]]))
    if failed := [name for name, each in attempts.items() if isinstance(each, FishinferError)]:
        cause = "these settings" if options.fixed else "these recordings"
        reasons.append(f"With {cause}, {listed(failed)} could not be fitted.")
    if stalled := [each.name for each in candidates if each.estimate.stalled and each is not best]:
        reasons.append(f"The trial of {listed(stalled)} did not converge.")
    return Selection(fittable(best.name), " ".join([*reasons, *_gaits(batch)]), table)


def suggestion(family: TankFamily, batch: Sequence[Kinematics]) -> str:
    """Advice for one who fits the default family to flat tracks that show kicks; else empty."""
    if family.name != DEFAULT or any(tracks.recording.dimensions == 3 for tracks in batch):
        return ""
    gaits = [gait for gait in map(gait_of, batch) if gait.kind != "unknown"]
    if 2 * sum(gait.kind == "kick" and gait.resolved for gait in gaits) <= len(gaits):
        return ""
    return (
        f"These fish kick and glide, and the {DEFAULT} model swims smoothly. Pass --model auto to "
        "try a model of their kicks."
    )


def _reasons(chosen: str, rivals: pd.DataFrame) -> Iterator[str]:
    beaten, tied = rivals[rivals["upper"] < 0], rivals[rivals["upper"] >= 0]
    if len(beaten):
        gaps = [
            f"{each.family} by {-each.score:,.0f} ± {each.upper - each.score:,.0f}"
            for each in beaten.itertuples()
        ]
        yield (
            f"Chose {chosen}: it predicts held-out swimming better than {listed(gaps)} nats per "
            "fish-minute."
        )
    else:
        yield f"Chose {chosen}, without clear evidence."
    if len(tied):
        yield f"The data cannot tell it from {listed(list(tied['family']))}, and none is simpler."
    if unscored := list(rivals.loc[np.isnan(rivals["score"].astype(float)), "family"]):
        yield f"There is too little swimming to compare it with {listed(unscored)}."


def _gaits(batch: Sequence[Kinematics]) -> Iterator[str]:
    kinds: list[str] = [gait_of(tracks).kind for tracks in batch]
    for kind, words in (("kick", "kick and glide"), ("cruise", "cruise")):
        if count := kinds.count(kind):
            where = f" in {count} of the {len(kinds)} recordings" * (count < len(kinds))
            yield f"The fish {words}{where}."
