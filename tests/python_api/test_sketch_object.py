import pickle
from collections import Counter
from datetime import date, datetime

import duckdb
import networkx as nx
import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream import DataError, QueryError, Sketch, SqlStreamError, sketch
from tests.saved.test_fixtures import FIXTURES

TOTALS = "SELECT DISTINCT(item) AS d, COUNT(*) AS n FROM stream"


def fed(sql, *updates, **settings):
    made = sketch(sql, **settings)
    for data in updates:
        made.update(data)
    return made


def values(made, sql=None):
    return [tuple(getattr(cell, "value", cell) for cell in row.values()) for row in made.result(sql)]


@pytest.mark.parametrize("seed", range(4))
def test_any_mix_of_updates_merges_and_round_trips_counts_each_row_once(seed):
    random = np.random.default_rng(seed)
    sql = "SELECT g, COUNT(*), SUM(x), MAX(x), DISTINCT(x), MEDIAN(x) FROM stream WHERE x % 5 > 0 GROUP BY g"
    made, batches = sketch(sql), []
    for _ in range(12):
        size = random.choice([0, 1, 9])
        batches.append({"g": random.integers(0, 4, size), "x": random.integers(0, 50, size)})
        if random.random() < 0.6:
            made.update(batches[-1])
        else:
            made.merge(fed(sql, batches[-1]))
        if random.random() < 0.3:
            made = Sketch.from_bytes(made.to_bytes())
    everything = {name: np.concatenate([batch[name] for batch in batches]) for name in "gx"}  # noqa: F841
    truth = sql.replace("DISTINCT(x), MEDIAN(x)", "COUNT(DISTINCT x)").replace("stream", "everything") + " ORDER BY g"
    assert [row[:-1] for row in values(made)] == duckdb.sql(truth).fetchall()


def test_an_empty_sketch_answers_and_merges():
    empty = sketch(TOTALS)
    assert values(empty) == values(Sketch.from_bytes(empty.to_bytes())) == [(0, 0)]
    full = fed(TOTALS, ["a", "b"], [], seed=5)
    full.merge(empty)
    empty.merge(full)
    empty.update(["b", "c"])
    assert (values(full), values(empty)) == ([(2, 2)], [(3, 4)])


def test_a_merge_always_adds():
    made = fed(TOTALS, [1, 2])
    made.merge(made)
    made.merge(Sketch.from_bytes(made.to_bytes()))
    made.merge(made)
    assert values(made) == [(2, 16)] and "16 rows" in repr(made)


def test_bad_data_leaves_the_sketch_as_it_was():
    made = fed("SELECT SUM(item) AS s, DISTINCT(item) FROM stream", [1, 2])
    for bad in (["3", "four"], iter([5] * 70_000 + ["six"]), 7):
        with pytest.raises(sql_stream.SqlStreamError):
            made.update(bad)
    made.update([0.5])
    assert values(made) == [(3.5, 3)]


def test_items_that_cannot_be_compared_are_refused_at_the_update():
    made = fed(TOTALS, ["a"])
    with pytest.raises(DataError, match="this sketch and the new data"):
        made.update([0.5])
    assert values(made) == [(1, 1)]


@pytest.mark.parametrize(
    "sql, settings, cause",
    [
        (TOTALS, {"seed": 1}, "seed"),
        (TOTALS.replace("(item)", "(item, eps=0.2)"), {}, "eps"),
        ("SELECT COUNT(*) FROM stream", {}, "no distinct"),
    ],
)
def test_sketches_that_differ_do_not_merge(sql, settings, cause):
    made = fed(TOTALS, [1])
    with pytest.raises(DataError, match=cause):
        made.merge(fed(sql, [2], **settings))
    assert values(made) == [(1, 1)]


def test_a_method_that_cannot_merge_goes_on_after_a_round_trip():
    graph = nx.gnm_random_graph(40, 90, seed=1)
    edges, sql = list(graph.edges), "SELECT MATCHING(c1, c2) AS m FROM stream"
    made = Sketch.from_bytes(fed(sql, edges[:10], [], edges[10:30]).to_bytes())
    made.update(edges[30:60])
    made.update(edges[60:])
    assert values(made) == values(fed(sql, edges))
    assert nx.is_maximal_matching(graph, {(edge["u"], edge["v"]) for edge in values(made)[0][0]})
    with pytest.raises(QueryError, match="cannot merge"):
        made.merge(fed(sql, edges))


def test_the_bytes_are_a_saved_file_and_a_saved_file_can_be_merged(tmp_path):
    (tmp_path / "a.sketch").write_bytes(fed("SELECT QUANTILE(item, q=0.5) FROM stream", range(101)).to_bytes())
    (row,) = sql_stream.query(f"SELECT QUANTILE(item, q=1) AS most FROM '{tmp_path}/a.sketch'")
    assert row["most"].value == 100
    (tmp_path / "x.csv").write_text("x\n1\n2\n9\n")
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/b.sketch' AS SELECT SUM(x) AS s FROM '{tmp_path}/x.csv' WHERE x < 5")
    saved = Sketch.from_bytes((tmp_path / "b.sketch").read_bytes())
    with pytest.raises(QueryError, match="does not record its WHERE"):
        saved.update({"x": [4, 8]})
    made = sketch("SELECT SUM(x) AS s FROM stream WHERE x < 5")
    made.merge(saved)
    made.update({"x": [4, 8]})
    made.update(tmp_path / "x.csv")
    assert values(made) == [(10,)]


def test_parameters_and_read_options_outlast_a_round_trip(tmp_path):
    (tmp_path / "x.txt").write_text("2024-03-01;1\n2024-03-02;2\n2024-03-02;4\n2024-03-02;8\n")
    sql = "SELECT SUM(x) FROM READ(stream, delimiter=';', columns=['day', 'x']) WHERE day > $day AND x IN $xs"
    made = pickle.loads(pickle.dumps(sketch(sql, {"day": date(2024, 3, 1), "xs": {1, 2, 8}})))
    made.update(tmp_path / "x.txt")
    assert values(made) == [(10,)]


def test_every_released_file_opens_as_a_sketch():
    for path in FIXTURES.glob("*.sketch"):
        assert Sketch.from_bytes(path.read_bytes()).result().rows() == sql_stream.query(f"FROM '{path}'").rows(), path


def test_another_question_and_deletions():
    sql = "SELECT g, DISTINCT(x) AS d FROM stream WEIGHT BY w WITH DELETIONS GROUP BY g"
    made = fed(sql, {"g": list("aab"), "x": [1, 2, 3], "w": [1, 1, 1]}, {"g": ["a"], "x": [1], "w": [-1]})
    assert values(pickle.loads(pickle.dumps(made)), "SELECT DISTINCT(x) FROM stream") == [(2,)]


def test_sketches_of_the_same_rows_make_their_own_draws():
    sql, sizes = "SELECT SAMPLE(item, n=10) FROM stream", Counter()
    for _ in range(5):
        made = fed(sql, range(1000))
        made.merge(fed(sql, range(1000)))
        sizes[len({entry["item"] for entry in values(made)[0][0]})] += 1
    assert min(sizes) > 6


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT item FROM stream",
        "SELECT COUNT(*) FROM 'hits.csv'",
        "SELECT MAX(n) FROM (SELECT COUNT(*) AS n FROM stream GROUP BY item)",
        "SELECT COUNT(*) FROM stream EMIT EVERY 2 ROWS",
        "SHOW SKETCHES",
    ],
)
def test_a_query_that_cannot_be_fed_in_parts_is_refused(sql):
    with pytest.raises(QueryError):
        sketch(sql)


def test_damaged_bytes_are_refused():
    contents = fed(TOTALS, [1]).to_bytes()
    for damaged in (b"", contents[:-1], contents[:-5] + b"12345", "text"):
        with pytest.raises(DataError):
            Sketch.from_bytes(damaged)


@pytest.mark.parametrize(
    "data", [[1, 2, 2], [0.5, 1.5, 1.5], ["a", "b", "b"], [datetime(2024, 1, 1, 5)], [True]], ids=str
)
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT DISTINCT(item), TOP(item), MIN(item), MODE(item), ANY_VALUE(item), COUNT(DISTINCT item) FROM stream",
        "SELECT item, COUNT(*) FROM stream GROUP BY item",
    ],
    ids=["calls", "keys"],
)
def test_a_batch_of_nulls_suits_any_type(sql, data):
    # pandas reads a column with no values as floats.
    made = Sketch.from_bytes(fed(sql, [None], pl.Series("item", [None], pl.Float64).to_frame()).to_bytes())
    for batch in (data, [None], data):
        made.update(batch)
    assert values(made) == values(fed(sql, [*data, *data, None, None, None]))


@pytest.mark.parametrize("method", ["", ", method='guha_mcgregor'"])
def test_a_batch_of_nulls_does_not_make_a_sketch_forget_its_type(method):
    time = datetime(2024, 1, 1, 5)
    made = fed(f"SELECT MEDIAN(item{method}) FROM stream", [None], [time], [None])
    with pytest.raises(SqlStreamError, match="timestamp in one and integer"):
        made.update([3])
    assert values(made) == [(time,)]


@pytest.mark.parametrize("call", ["MIN(item)", "ARG_MAX(1, item)"])
def test_an_extreme_of_numbers_does_not_merge_with_one_of_text(call):
    with pytest.raises(SqlStreamError, match="ordered as integer in one and as text"):
        fed(f"SELECT {call} FROM stream", [None], [9, 10], ["11"])


@pytest.mark.parametrize("items", ["item", "*"])
def test_select_distinct_can_be_stored_and_fed_again(items):
    made = Sketch.from_bytes(fed(f"SELECT DISTINCT {items} FROM stream WHERE item > 0", [0, 1, 1]).to_bytes())
    made.update([0, 1, 2.5])
    assert values(made) == [(1,), (2.5,)]


def test_skipped_rows_are_added_up_over_the_updates():
    made = fed("SELECT SUM(item) FROM stream", ["1", "x"], ["2", "y"], ["3", "y", "z"], on_error="skip")
    assert made.result().notes == ["skipped rows with an unusable value: 4"]
