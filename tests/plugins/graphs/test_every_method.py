"""What all the graph methods owe: an answer on no rows, saving, and answering without consuming the state."""

from importlib.metadata import entry_points

import pytest

from sql_stream.plugin.trial import Trial
from tests.plugins.graphs.drawing import random_edges, reloaded

METHODS = {point.name: point for point in entry_points(group="sql_stream.sketches") if ".graphs." in point.value}
ARGS = {
    "distance.greedy": {"source": "v1", "target": "v2"},
    "triangles.edge_sample": {"edges": 100},
    "triangles.edge_vertex": {"at_least": 100},
    "triangles.moments": {"at_least": 100},
}
ON_NO_ROWS = {"components": 0, "triangles": 0, "connected": None, "bipartite": None, "distance": None}


def call(name, rows):
    method, edges = METHODS[name].load(), random_edges(30, 0.4)[:rows]
    columns = [[f"v{end}" for end in ends] for ends in edges.T] + [edges.sum(axis=1) / 2]
    return Trial(method, columns, ARGS.get(name))


@pytest.mark.parametrize("name", METHODS)
def test_no_rows(name):
    empty = call(name, rows=0)
    answer = empty.run(splits=2 if empty.method.merges else 1)
    assert answer.value == ON_NO_ROWS.get(name.split(".")[0], []) and answer.exact


@pytest.mark.parametrize("name", [name for name in METHODS if "at_least" not in ARGS.get(name, {})])
def test_a_state_that_was_read_and_saved_half_way_carries_on(name):
    whole = call(name, rows=160)
    first, second = whole.batches(80)
    state = whole.new_state()
    state.update(first)
    copy = reloaded(whole, state)
    assert whole.method.answer(state) == whole.method.answer(state) == whole.method.answer(copy)
    state.update(second)
    copy.update(second)
    assert whole.method.answer(state) == whole.method.answer(copy)
