"""The bounds hold for the weights as given, although a sketch keeps only nine decimal places of each."""

import numpy as np
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream.sketch_registry import Registry

METHODS = {str(plugin): plugin for plugin in Registry().plugins()}
CALLS = [
    ("norm.tug_of_war", "p", 2),
    ("moment.tug_of_war", "k", 2),
    ("norm.stable", "p", 0.5),
    ("moment.stable", "k", 0.5),
    ("moment.stable", "k", 1.5),
    ("norm.l2_sample", "p", 3),
]


def estimate(call, weights, deletions):
    """The answer and the truth, for ten items that each have these weights."""
    name, parameter, power = call
    items, args = np.repeat(np.arange(10), len(weights)), {parameter: power, "eps": 0.1, "delta": 0.001}
    answer = Trial(METHODS[name].load(), [items], args, weights=np.tile(weights, 10), deletions=deletions).run()
    moment = 10 * abs(sum(weights)) ** power
    return answer, moment ** (1 / power) if parameter == "p" else moment


@pytest.mark.parametrize("call", CALLS, ids=str)
@pytest.mark.parametrize(
    ("weights", "deletions"),
    [([1.4e-9] * 5, False), ([0.6e-9] * 5, False), ([1.4e-9] * 5, True), ([1.4e-9, 1.4e-9, -2e-9], True)],
    ids=["down", "up", "deletions", "cancelled by rounding"],
)
def test_rounded_weights_widen_the_bounds(call, weights, deletions):
    answer, truth = estimate(call, weights, deletions)
    assert answer.lower <= truth <= answer.upper and "rounded" in answer.note


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_rounding_costs_ordinary_weights_next_to_nothing(call):
    answer, truth = estimate(call, [1 / 3] * 5, True)
    assert answer.lower <= truth <= answer.upper < 1.25 * answer.lower
