import numpy as np
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.distinct.overlap import OverlapTheta


def overlap(a, b, **args):
    """Each set's items come in rows of their own."""
    in_a = np.arange(len(a) + len(b)) < len(a)
    return Trial(OverlapTheta, [np.array([*a, *b], np.int64), in_a, ~in_a], args)


def truth(a, b):
    a, b = set(a), set(b)
    sizes = {"union": len(a | b), "both": len(a & b), "only_a": len(a - b), "only_b": len(b - a)}
    return {**sizes, "jaccard": len(a & b) / len(a | b)}


def test_small_sets_are_exact():
    a, b = [1, 2, 3, 3], [3, 4]
    answer = overlap(a, b).run()
    assert answer.exact
    assert answer.value == [{"set": name, "value": n, "lower": n, "upper": n} for name, n in truth(a, b).items()]


def test_no_rows_and_empty_sets():
    assert overlap([], []).run().value == []
    neither = Trial(OverlapTheta, [[1], [False], [False]]).run()
    assert [entry["value"] for entry in neither.value] == [0, 0, 0, 0, None]


@pytest.mark.parametrize(
    "b", [range(20_000, 70_000), range(40_000), range(40_000, 60_000), range(5), range(0)], ids=str
)
def test_intervals_hold_every_part(b):
    a = range(40_000)
    call, expected = overlap(a, b, eps=0.1, delta=1e-4), truth(a, b)
    answer = call.run()
    assert not answer.exact and answer == call.run(batch_size=3000, splits=3)
    assert call.final_state().size() <= call.plan.bytes
    for entry in answer.value:
        assert entry["lower"] <= expected[entry["set"]] <= entry["upper"]
        assert entry["upper"] - entry["lower"] <= 0.21 * (1 if entry["set"] == "jaccard" else expected["union"])
