"""Find the factors of the `rummy-nose-calibrated` preset, on seeds that its study does not use.

    python benchmarks/rummy_nose.py [ROUNDS]

Each round simulates factors scattered around the current ones, regresses the targets on them, and
takes a damped Gauss–Newton step. A weak prior holds each factor near 1.
"""

import sys

import numpy as np

from fishinfer.models.sde.rummy_nose import CALIBRATION, calibrated_preset
from fishinfer.workflows.studies.runs import Runs
from fishinfer.workflows.studies.separable import TARGETS, measure

TRIALS, SCATTER, STEP = 24, 0.2, 0.1
PRIOR = np.array([0.4 if name.startswith(("sigma", "pace")) else 2.0 for name in CALIBRATION])
TOLERANCE = np.array([0.03 if "angle" in name else 0.08 for name in TARGETS])


def errors(logs: np.ndarray, seed: int) -> np.ndarray:
    """The log of each measure over its target."""
    model = calibrated_preset(dict(zip(CALIBRATION, np.exp(logs), strict=True)))
    (run,) = measure(Runs.of(model, 1, seed, duration=1200))["runs"]
    return np.log([run[name] / value for name, value in TARGETS.items()])


def main(rounds: int) -> None:
    random, logs = np.random.default_rng(0), np.log(list(CALIBRATION.values()))
    for done in range(rounds):
        offsets = SCATTER * random.standard_normal((TRIALS // 2, len(logs)))
        offsets = np.vstack([offsets, -offsets])
        found = [errors(logs + o, 1000 + done * TRIALS + k) for k, o in enumerate(offsets)]
        design = np.c_[np.ones(TRIALS), offsets]
        fitted = np.linalg.lstsq(design, np.array(found) / TOLERANCE)[0]
        system = np.vstack([fitted[1:].T, np.diag(1 / PRIOR), np.eye(len(logs)) / STEP])
        logs = logs - np.linalg.lstsq(system, np.r_[fitted[0], logs / PRIOR, 0 * logs])[0]
        print("ours / target", np.exp(fitted[0] * TOLERANCE).round(2))
        print(dict(zip(CALIBRATION, np.exp(logs).round(2).tolist(), strict=True)), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
