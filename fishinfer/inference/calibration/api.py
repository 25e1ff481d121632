"""`calibrate`."""

from collections.abc import Sequence
from typing import Any

from fishinfer.inference.calibration.continuations import calibrate_continuations
from fishinfer.inference.calibration.result import Calibration
from fishinfer.inference.calibration.runs import calibrate_runs
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.simulation.api import check_seed

_METHODS = {"runs": calibrate_runs, "continuations": calibrate_continuations}


def calibrate(
    model: ModelSource,
    sources: Any,
    *,
    parameters: Sequence[str] | None = None,
    seed: int = 0,
    **options: Any,
) -> Calibration:
    """Adjust a model, as little as will do, until its simulations match the recordings.

    The change is kept only if it also improves blocks of the recordings that it has not seen.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        sources: whatever `preprocess` takes. Its options are taken too.
        parameters: the parameters and terms to adjust. By default all of a swimming model's; a
            school model needs them named.
        seed: of the simulations.

    Example:
        >>> better = fishinfer.calibrate(fishinfer.fit(tracks), tracks).model
    """
    model = load_model(model)
    check_seed(seed)
    names = list(dict.fromkeys([parameters] if isinstance(parameters, str) else parameters or ()))
    return _METHODS[model.definition.calibration](model, sources, names, seed, **options)
