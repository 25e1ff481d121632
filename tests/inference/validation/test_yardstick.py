"""The share of the social behaviour that rules explain, where that share is known."""

from dataclasses import replace

import numpy as np
import pytest

import fishinfer
from fishinfer.inference.validation.yardstick import judge_forecasts, measure_yardstick
from fishinfer.models.learned.social import Forecasts


def judged(rules, network, behaviour=lambda a, b: a + b):
    """Fish that respond to two independent cues, the second in only half of the moments."""
    a, b, noise = np.random.default_rng(0).standard_normal((3, 2, 40_000))
    second = np.arange(40_000) % 2 == 0
    b *= second
    forecasts = Forecasts(behaviour(a, b) + 2 * noise, rules(a, b), network(a, b))
    kinds = {"in the one half": second, "in the other": ~second}
    return judge_forecasts("test", forecasts, np.arange(40_000) // 500, kinds, 1000.0)


def test_the_share_is_that_of_the_variance_whatever_the_strength():
    found = judged(lambda a, b: 5 * a, lambda a, b: a + b)
    assert found.lower < 1 / 1.5 < found.upper < found.lower + 0.06
    assert found.predictable == pytest.approx(1.5 / 5.5, abs=0.01)
    assert "comes in the one half" in found.sentence
    assert found.situations[1].missed > 0.95


def test_rules_with_the_wrong_sign_explain_nothing():
    assert judged(lambda a, b: -a - b, lambda a, b: a + b).share == 0


def test_no_share_is_given_without_a_better_network_or_any_social_behaviour():
    assert "learned less" in judged(lambda a, b: a + b, lambda a, b: b).sentence
    assert "neither" in judged(lambda a, b: a, lambda a, b: b, lambda a, b: 0 * a).sentence


def test_true_rules_explain_nearly_all_and_a_missing_rule_is_located():
    model = fishinfer.load_model("zebrafish")
    pairs = fishinfer.preprocess(
        fishinfer.simulate(model, duration=300, runs=6, tracking_noise=0.02, seed=1)
    )
    assert measure_yardstick(model, pairs, refit=False).share > 0.75
    straight = model.with_settings({"attraction": 0, "alignment": 0})
    whole = measure_yardstick(straight, pairs, refit=False).situations[0]
    assert whole.turning < 0.1
    assert whole.speeding > 0.5  # not all, since a turn takes from the forward velocity too

    alone = replace(pairs[0].recording, positions=pairs[0].measured[:, :1], ids=("1",))
    assert "alone" in measure_yardstick(model, [fishinfer.preprocess(alone)], False).sentence
    assert "6 minutes" in measure_yardstick(model, [pairs[0].slice(0, 900)], False).sentence
