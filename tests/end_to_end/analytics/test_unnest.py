from collections import Counter
from datetime import datetime

import numpy as np
import pytest

import sql_stream
from tests.running import refusal, rows, tuples


@pytest.fixture(scope="module", autouse=True)
def lists(folder, oracle):
    oracle.execute(
        f"""CREATE TEMP TABLE lists AS SELECT i AS id, i % 3 AS k,
        CASE WHEN i % 7 > 0 THEN [nullif(j * i % 5, 4) FOR j IN range(i % 4)] END AS numbers,
        ['tag ' || j FOR j IN range(i % 3)] AS tags, [range(i % 2), NULL, [i, 1]] AS nested,
        [{{'price': j + i, 'maker': {{'name': 'm' || j}}}} FOR j IN range(i % 3)] AS parts,
        {{'a': i, 'b': 'x'}} AS record
        FROM range(90) t(i);
        COPY lists TO '{folder}/lists.parquet'; COPY lists TO '{folder}/lists.jsonl'"""
    )


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, unnest(numbers) * 2 AS n, n + 1 FROM T WHERE k < 2",
        "SELECT id, unnest(numbers), upper(unnest(tags)) FROM T",
        "SELECT tag, count(*), median(id) FROM (SELECT id, unnest(tags) AS tag FROM T) GROUP BY 1",
        "SELECT unnest(tags) AS tag, sum(id) FROM T WHERE id > 9 GROUP BY tag",
        "SELECT DISTINCT unnest(numbers) FROM T",
        "SELECT id, unnest(tags) FROM T QUALIFY row_number() OVER (ORDER BY id DESC) < 4",
        "SELECT k, unnest([min(id), median(id)]) AS v FROM T GROUP BY k ORDER BY v LIMIT 4",
        "SELECT id, unnest(parts, recursive := true) FROM T",
        "SELECT id, unnest(nested, recursive := true), unnest(tags) FROM T",
        "SELECT unnest(record) FROM T",
        "SELECT p.price, p.maker.name FROM (SELECT unnest(parts) AS p FROM T)",
        "SELECT u.n, sum(t.id) FROM T t, unnest(t.numbers) AS u(n) WHERE k > 0 AND n > 0 GROUP BY 1",
        "SELECT id, unnest FROM T CROSS JOIN LATERAL unnest(tags)",
        "SELECT id, n FROM T LEFT JOIN unnest(numbers) u(n) ON true",
        "SELECT id, n FROM T JOIN unnest(numbers) u(n) ON n > k",
        "SELECT id, p.price, tag FROM T, unnest(parts) a(p), unnest(tags) b(tag)",
        "SELECT id, y FROM T, unnest(nested) a(x), unnest(x) b(y)",
        "SELECT id, name FROM T, unnest(numbers) u(n) JOIN (VALUES (1, 'one')) v(m, name) ON n = m",
        "SELECT * FROM unnest([3, NULL, 1]) t(x)",
        "SELECT unnest(string_split('a,b', ',')), unnest([]), 1",
    ],
)
def test_the_same_rows_as_duckdb(agrees, sql):
    agrees(sql, files=("lists.jsonl", "lists.parquet"))


def test_an_alias_names_the_column_and_reaches_its_fields(folder):
    sql = f"SELECT tag, part.price AS price FROM '{folder}/lists.parquet', UNNEST(tags) AS tag, UNNEST(parts) AS part"
    assert rows(f"{sql} WHERE id = 1") == [{"tag": "tag 0", "price": 1}]


def test_items_stream_through_in_order():
    sql = "SELECT UNNEST([item, -item]) AS n FROM RANGE({})"
    assert tuples(sql.format(10**12) + " LIMIT 4") == [(0,), (0,), (1,), (-1,)]
    assert tuples(f"SELECT COUNT(*), SUM(ABS(n)) FROM ({sql.format(50000)})") == [(100000, 50000 * 49999)]


def test_text_that_is_no_list_is_placed(folder):
    assert "t.csv, line" in refusal(f"SELECT UNNEST(word) FROM '{folder}/t.csv'")


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
@pytest.mark.parametrize("key", ["k", "id % 150"])
@pytest.mark.parametrize(
    "call", ["TOP(word, n=2)", "HEAVY(n, k=30)", "QUANTILE(x, [0.1, 0.9])", "HISTOGRAM(x, bins=2)", "SAMPLE(k, n=2)"]
)
def test_the_keys_of_an_answer_become_columns(folder, name, key, call):
    sql = f"SELECT {key} AS g, {{}}, DISTINCT(id) AS d FROM stream GROUP BY g"
    whole = rows(sql.format(f"{call} AS listed"), folder / name)
    entries = [{"g": each["g"], "d": each["d"]} | entry for each in whole for entry in each["listed"].value or ()]
    assert rows(sql.format(f"UNNEST({call})"), folder / name) == entries != []


def test_entries_have_the_types_of_their_input(folder):
    sql = "SELECT item + 1, count * 2 FROM (SELECT UNNEST(TOP(k, n=1)) FROM stream) WHERE item >= 1"
    assert tuples(sql, folder / "t.csv") == tuples(sql, folder / "t.parquet") != []
    ((middle,),) = tuples(
        "SELECT value + INTERVAL 1 DAY FROM (SELECT UNNEST(QUANTILE(ts, [0.5])) FROM stream)", folder / "t.csv"
    )
    assert isinstance(middle, datetime)


def test_an_unnested_top_keeps_its_bounds():
    items = np.random.default_rng(0).zipf(1.3, 30000) % 5000
    counts = Counter(items.tolist())
    sql = "SELECT item, LOWER_BOUND(count * 2) AS low, UPPER_BOUND(count * 2) AS high FROM ({}) ORDER BY count DESC"
    found = rows(sql.format("SELECT UNNEST(TOP(item, n=20, eps=0.05)) FROM stream"), items, piece_size="9KB")
    assert all(each["low"] <= 2 * counts[each["item"]] <= each["high"] for each in found)
    assert any(each["low"] < each["high"] for each in found)


def test_an_inexact_list_may_have_the_wrong_rows():
    sql = "SELECT LOWER_BOUND(SUM(count)) FROM (SELECT UNNEST({}) FROM RANGE(9000))"
    result = sql_stream.query(sql.format("TOP(item % 700, n=3, eps=0.1)"))
    assert list(result.rows()[0].values()) == [None] and any("no bounds" in note for note in result.notes)
    assert tuples(sql.format("HEAVY(item % 3, k=5)")) == [(9000,)]
    assert 0 < tuples(sql.format("HISTOGRAM(item, bins=2, eps=0.1)"))[0][0] <= 9000


def test_entries_can_be_sorted_and_cut():
    sql = "SELECT item % 2 AS g, UNNEST(TOP(LEAST(item, 4))) FROM RANGE(11) GROUP BY g ORDER BY -count, 2 LIMIT 3"
    assert [each[:3] for each in tuples(sql)] == [(0, 4, 4), (1, 4, 3), (0, 0, 1)]


def test_a_saved_list_is_unnested_by_its_name(tmp_path):
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/a.sketch' AS SELECT TOP(item // 3, n=1) AS t FROM RANGE(4)")
    assert tuples(f"SELECT UNNEST(t) FROM '{tmp_path}/a.sketch'") == [(0, 3, 3, 3)]


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT UNNEST(item) FROM RANGE(3)", "a list is needed"),
        ("SELECT UNNEST(MEDIAN(item)) FROM RANGE(3)", "one value"),
        ("SELECT UNNEST(TOP(item)) + 1 FROM RANGE(3)", "an item by itself"),
        ("SELECT SUM(UNNEST([item])) FROM RANGE(3)", "FROM t, UNNEST"),
        ("SELECT UNNEST([item]) AS n FROM RANGE(3) WHERE n > 1", "FROM t, UNNEST"),
        ("SELECT UNNEST(t) FROM (SELECT TOP(item) AS t FROM RANGE(3))", "in the subquery"),
        ("SELECT UNNEST([1], [2])", "one list"),
        ("SELECT UNNEST([1], max_depth := 2)", "no option max_depth"),
        ("FROM UNNEST((SELECT [1]))", "subquery"),
        ("FROM UNNEST([1]) WITH ORDINALITY", "no WITH ORDINALITY"),
        ("FROM RANGE(3) RIGHT JOIN UNNEST([item]) ON true", "LEFT JOIN … ON true"),
        ("SAVE SKETCH 'never.sketch' AS SELECT UNNEST(TOP(item)) FROM RANGE(3)", "when you read it"),
    ],
)
def test_refusals(sql, words):
    assert words in refusal(sql)
