import ast
import math
from collections import Counter

import numpy as np
import pytest

import sql_stream
from sql_stream.plugin import Answer, Method, Plan, State, Trace
from sql_stream.sketch_registry import Registry


def trace(call, items, clauses=""):
    return sql_stream.query(f"EXPLAIN TRACE SELECT {call} FROM stream {clauses}", stream=items)


def zipf_items(seed, count=80):
    return np.random.default_rng(seed).zipf(1.4, count).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_boyer_moore_is_the_textbook_loop(seed):
    items, candidate, count = [item % 3 for item in zipf_items(seed)], None, 0
    for item, step in zip(items, trace("MAJORITY()", items), strict=True):
        candidate = candidate if count else item
        count += 1 if item == candidate else -1
        assert (step["x"], step["candidate"], step["count"]) == (item, candidate, count)


@pytest.mark.parametrize("call", ["HEAVY(k=4)", "TOP(n=3)", "FREQUENCY(of=1, eps=0.25, method='misra_gries')"])
def test_misra_gries_has_k_minus_one_counters(call):
    items, counters = zipf_items(1), Counter()
    for item, step in zip(items, trace(call, items), strict=True):
        counters[item] += 1
        if len(counters) > 3:
            counters -= Counter(set(counters))
        assert ast.literal_eval(step["counters"]) == counters


def test_bjkst_keeps_the_items_with_enough_zeros():
    zeros, level = {}, 0
    for step in trace("DISTINCT(eps=0.4, method='bjkst')", list(range(100))):
        zeros[step["x"]] = step["zeros"]
        while len(buffer := {item: count for item, count in zeros.items() if count >= level}) > 7:
            level += 1
        assert (step["z"], ast.literal_eval(step["buffer"]), step["estimate"]) == (level, buffer, len(buffer) << level)
    assert level > 2


def test_count_min_adds_each_weight_to_one_counter_of_each_hash():
    rows, counts = [{"item": item, "w": item % 3 + 1} for item in zipf_items(2)], Counter()
    steps = trace("FREQUENCY(item, of=1, eps=0.4, delta=0.125)", rows, "WEIGHT BY w")
    assert steps.columns == ["row", "x", "weight", "hash 1", "hash 2", "hash 3", "estimate"]
    for row, step in zip(rows, steps, strict=True):
        counts[row["item"]] += row["w"]
        table = [ast.literal_eval(step[f"hash {place}"]) for place in (1, 2, 3)]
        assert all(len(counters) == 5 and sum(counters) == counts.total() for counters in table)
        assert step["estimate"] >= counts[row["item"]]


@pytest.mark.parametrize("seed", range(3))
def test_gk_tuples_enclose_the_true_ranks(seed):
    values = np.random.default_rng(seed).permutation(150).tolist()
    for seen, step in enumerate(trace("MEDIAN(eps=0.1, method='gk')", values), 1):
        least, tuples = 0, ast.literal_eval(step["tuples"])
        for value, g, delta in tuples:
            least += g
            assert least <= sorted(values[:seen]).index(value) + 1 <= least + delta
            assert g + delta <= max(math.floor(0.2 * seen), 1)
        assert least == seen
    assert len(tuples) < 15


def test_every_method_is_traced_or_refused_by_name():
    items, refused = "(SELECT item % 4 AS item FROM RANGE(6))", set()
    for plugin in Registry().plugins():
        method = plugin.load()
        if len(method.inputs) > 1 or (not any(table in method.example for table in ("ZIPF", "RANGE"))):
            continue
        call = method.example.removeprefix("SELECT ").partition(" FROM ")[0]
        try:
            assert len(sql_stream.query(f"EXPLAIN TRACE SELECT {call} FROM {items}")) == 6
        except sql_stream.QueryError as error:
            assert "cannot be saved" in error.message
            refused.add(error.message.split()[0].partition(".")[2])
    assert refused == {"ams", "l2_sample"}, "their one-pass forms need universe="


def test_rows_that_a_call_does_not_count_are_blank():
    steps = trace(
        "MAJORITY(item) FILTER (WHERE item < 9), COUNT(*)", [1, None, 9, 5, 1], "WHERE item IS DISTINCT FROM 5"
    )
    assert [(step["x"], step["count"]) for step in steps] == [(1, 1), (None, None), (None, None), (1, 2)]
    assert any("COUNT(*)" in note for note in steps.notes)


def test_a_long_input_is_cut_with_a_note():
    steps = sql_stream.query("EXPLAIN TRACE SELECT MAJORITY(item), TOP(item, n=1) FROM RANGE(1000000000000)")
    assert len(steps) == 200 and "only the first 200 rows are traced" in steps.notes
    assert "MAJORITY(item): candidate" in steps.columns and "TOP(item, n=1): counters" in steps.columns


@pytest.mark.parametrize(
    "query, cause",
    [("SELECT COUNT(*) FROM RANGE(3)", "has none"), ("SELECT TOP(item) FROM RANGE(3) GROUP BY item", "GROUP BY")],
)
def test_what_cannot_be_traced_is_refused(query, cause):
    with pytest.raises(sql_stream.QueryError, match=cause):
        sql_stream.query(f"EXPLAIN TRACE {query}")


class Tally(State):
    saved = ("rows",)
    rows = 0

    def update(self, batch):
        self.rows += len(batch)


class Tallying(Method):
    def plan(self):
        return Plan(Tally, bytes=8, guarantee="exact")

    def answer(self, state):
        return Answer.exactly(state.rows)


class Echoing(Tallying):
    def trace(self, rows):
        return Trace("it echoes", ({"echo": row.items([0]) * 2} for row in rows))


@pytest.mark.parametrize("method, name, parts", [(Tallying, "rows", [1, 2]), (Echoing, "echo", ["[a, a]", "[b, b]"])])
def test_a_plugin_is_traced_by_what_it_saves_or_by_its_hook(method, name, parts):
    with sql_stream.Session(["a", "b"]) as session:
        session.register("tally.plain", method)
        assert [step[name] for step in session.query("EXPLAIN TRACE SELECT TALLY() FROM stream")] == parts


def test_limit_gives_the_first_steps():
    steps = trace("MAJORITY(item)", list(range(300)), "LIMIT 3")
    assert [step["x"] for step in steps] == [0, 1, 2] and not any("first 200" in note for note in steps.notes)
