import numpy as np
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.bloom import MemberBloom


def ask(items, of, **args):
    return Trial(MemberBloom, [items], {"of": list(of), **args}, passes=1).run(700, splits=2)


def share_present(answer):
    return np.mean([entry["present"] for entry in answer.value])


def test_no_false_negative_even_past_capacity():
    assert share_present(ask(np.arange(5_000), range(0, 5_000, 10), capacity=500)) == 1


def test_at_capacity_an_ordinary_list_meets_delta():
    answer = ask(np.arange(5_000), range(4_999, 5_099), capacity=5_000)
    assert [entry["item"] for entry in answer.value if entry["present"]] == [4_999]
    assert answer.confidence == 0.99 and answer.note is None and not answer.exact


def test_absence_is_certain():
    answer = ask(["a"], ["b"], capacity=10)
    assert answer.value == [{"item": "b", "present": False}] and answer.exact


def test_past_capacity_the_real_rate_is_reported():
    answer = ask(np.arange(3_000), range(-2_000, 0), capacity=1_000)
    assert "over its capacity" in answer.note and answer.confidence == 0
    assert share_present(answer) == pytest.approx(float(answer.note.split()[-1]), abs=0.03)
