"""How often `compare` is right about simulated fish.

    python benchmarks/comparison.py ranking [TRIALS [FIRST]]
    python benchmarks/comparison.py sets [TRIALS [FIRST]]

`ranking` films five fish for 30 minutes. The family, the neighbourhood and the removed term
change from trial to trial. `sets` compares four 10-minute pairs with four more. Every pair has its
own parameters, drawn from the same spread, so the sets do not differ.
"""

import sys
import time
import warnings

import numpy as np
from truths import draw_truth, record

import fishinfer

PRESETS = (("zebrafish", None, 30), ("rummy-nose", "circle:25", 25), ("flagtail", None, 12))
NEIGHBOURHOODS = ("voronoi", "nearest:1", "all", "nearest:2")


def ranking(trial, random):
    preset, arena, fps = PRESETS[trial % 3]
    rule, truth = NEIGHBOURHOODS[trial % 4], draw_truth(preset, random, arena)
    terms = [term for term in truth.definition.social_terms if not term.startswith("vertical")]
    removed = terms[trial // 3 % len(terms)]
    truth = truth.with_settings({"neighbourhood": rule, removed: 0})
    result = fishinfer.compare(record(truth, random, hours=0.5, fps=fps, fish=5, runs=1))
    absent = [term for term, needed in result.terms.items() if not needed]
    print(truth.family, rule, f"without {removed}:", result.family, result.neighbourhood, absent)
    return {
        "family right": result.family == truth.family,
        "neighbourhood right": result.neighbourhood == rule,
        "just the removed term found absent": absent == [removed],
    }


def sets(trial, random):
    preset, arena, fps = PRESETS[trial % 3]
    truths = [draw_truth(preset, random, arena, spread=0.1) for _ in range(8)]
    pairs = [record(truth, random, hours=1 / 6, fps=fps, runs=1)[0] for truth in truths]
    result = fishinfer.compare(pairs[:4], pairs[4:], models=truths[0].family)
    print(f"{result.family}: smallest adjusted p {result.table['adjusted_p_value'].min():.3f}")
    return {"called different": bool(result.different)}


def main(study, trials=10, first=0):
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    sys.stdout.reconfigure(line_buffering=True)
    run, start = {"ranking": ranking, "sets": sets}[study], time.process_time()
    outcomes = [run(k, np.random.default_rng([7, k])) for k in range(first, first + trials)]
    for name in outcomes[0]:
        print(f"{name}: {sum(each[name] for each in outcomes)} of {trials}")
    print(f"{(time.process_time() - start) / trials:.0f} s of processor a trial")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
