"""TOP of the weight that deletions leave."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.plugin import DataError
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.top_with_deletions import TopCountMin, TopSignedMisraGries
from tests.running import row, rows

TOP = "SELECT TOP(x, n=3) AS t FROM stream WEIGHT BY w WITH DELETIONS"


def leaders_deleted():
    """Long text, of which the five commonest items are deleted again."""
    ranks = np.random.default_rng(0).zipf(1.3, 40_000)
    items = [f"a rather long name for item {rank}" for rank in (*ranks, *ranks[ranks <= 5])]
    changes = {"x": items, "w": np.repeat([1, -1], [len(ranks), (ranks <= 5).sum()])}
    return changes, Counter(item for item, rank in zip(items, ranks, strict=False) if rank > 5)


@pytest.mark.parametrize(("passes", "method"), [(None, "exact"), (1, "signed_misra_gries")])
def test_deleted_leaders_give_way(passes, method):
    changes, truth = leaders_deleted()
    cell = row(TOP, changes, passes=passes)["t"]
    assert cell.method == method and [each["item"] for each in cell.value] == [item for item, _ in truth.most_common(3)]
    assert all(each["lower"] <= truth[each["item"]] <= each["upper"] for each in cell.value)
    assert cell.exact or passes


def test_two_passes_find_the_few_that_outlast_a_flood():
    flood = np.arange(100, 50_100)
    changes = {"x": np.concatenate([flood, [1, 2, 2], flood]), "w": np.repeat([1000, 1, -1000], [50_000, 3, 50_000])}
    cell = row(TOP, changes)["t"]
    assert cell.exact and [(each["item"], each["count"]) for each in cell.value] == [(2, 2), (1, 1)]


def test_two_passes_say_what_may_be_left_out_and_refuse_negative_counts():
    answer = Trial(TopCountMin, [np.arange(5000)], {"n": 2, "eps": 0.05}, deletions=True).run()
    assert not answer.exact and len(answer.value) == 2 and "left out may count up to" in answer.note
    with pytest.raises(DataError, match="net weight is negative"):
        row(TOP, {"x": [1, 2], "w": [1, -1]})


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.sampled_from([-7, -1, 1, 1, 2, 9])), min_size=1, max_size=40),
    st.sampled_from([1, 0.25, 2**55]),
    st.integers(1, 9),
    st.integers(1, 3),
)
def test_signed_counters_keep_certain_bounds(changes, scale, batch_size, splits):
    items, weights = [item for item, _ in changes], [weight * scale for _, weight in changes]
    truth = {item: sum(weight for other, weight in zip(items, weights, strict=True) if other == item) for item in items}
    trial = Trial(TopSignedMisraGries, [items], {"n": 2, "eps": 0.25}, weights=weights, deletions=True)
    state = trial.final_state(batch_size, splits)
    answer, held = trial.method.answer(state), {entry.item: entry for entry in state.entries()}
    assert 5 * state.decrement <= sum(map(abs, weights)) * 10**9
    for item, weight in truth.items():
        lower, upper = held[item][2:] if item in held else (-state.decrement, state.decrement)
        assert lower <= weight * 10**9 <= upper
    if not answer.note:
        best = sorted((weight for weight in truth.values() if weight > 0), reverse=True)[:2]
        assert [truth[each["item"]] for each in answer.value] == best


def test_a_file_of_deletions_takes_back_part_of_another(tmp_path):
    for name, changes in {"in": {"x": list("aabbc"), "w": [3, 3, 2, 2, 1]}, "out": {"x": ["a"], "w": [-6]}}.items():
        rows(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS {TOP}", changes)
    cell = row(f"SELECT * FROM '{tmp_path}/*.sketch'")["t"]
    assert cell.exact and [(each["item"], each["count"]) for each in cell.value] == [("b", 4), ("c", 1)]
