"""How often validation's verdicts are right, and what it costs.

python benchmarks/validation.py verdicts [TRIALS]
python benchmarks/validation.py cost
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

import fishinfer

CHANGES = {"true model": {}, "30% faster": {"pace": 1.3}, "no alignment": {"alignment": 0}}


def verdicts(trials: int = 10) -> None:
    """Judge the true model and two wrong ones on three simulated 20-minute pairs."""
    model = fishinfer.load_model("rummy-nose")
    overall, single, inside = [], [], []
    for trial in range(trials):
        pairs = fishinfer.simulate(
            model, duration=1200, runs=3, arena="circle:25", tracking_noise=0.03, seed=trial
        )
        tracks = fishinfer.preprocess(pairs)
        for name, change in CHANGES.items():
            result = fishinfer.validate(model.with_settings(change), tracks, seed=trial, quick=True)
            overall.append((name, result.verdict))
            single += [(name, each.verdict) for each in result.comparisons.values()]
            if not change:
                inside += [(c.lower <= c.real) & (c.real <= c.upper) for c in result.headline]
    for title, rows in (("overall verdicts", overall), ("verdicts on observables", single)):
        print(pd.crosstab(*np.transpose(rows), rownames=[""], colnames=[title]), end="\n\n")
    print(f"real headline bins inside the true model's 95% band: {np.mean(inside):.1%}")


def cost() -> None:
    """Three one-hour pairs at 30 frames/s."""
    pairs = fishinfer.simulate(
        "rummy-nose", duration=3600, runs=3, arena="circle:25", tracking_noise=0.03
    )
    tracks = fishinfer.preprocess(pairs)
    for quick in (True, False):
        start = time.process_time()
        fishinfer.validate("rummy-nose", tracks, quick=quick)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"quick={quick}: {time.process_time() - start:.1f} s of CPU, peak {peak:.2f} GB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["verdicts"]:
        verdicts(*map(int, sys.argv[2:]))
    else:
        cost()
