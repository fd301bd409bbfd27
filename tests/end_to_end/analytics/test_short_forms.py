"""FROM first, the forms of *, ALL, and trailing commas."""

import pytest

from tests.running import refusal, rows, tuples

WORDS = """over qualify window rollup cube grouping sets all partition rows range groups unbounded preceding following
current exclude replace ignore respect unnest having order limit lateral"""


@pytest.mark.parametrize(
    "sql",
    [
        "FROM T ORDER BY id",
        "FROM T WHERE n > 25 ORDER BY ALL DESC",
        "FROM T AS t SELECT t.word, count(*), GROUP BY ALL ORDER BY ALL NULLS FIRST",
        "FROM (FROM T SELECT id, n) WHERE n IN (1, 2,) ORDER BY id LIMIT 4",
        "SELECT * EXCLUDE (ts, X,) REPLACE (n * 2 AS n, 'a' AS word), 1 FROM T ORDER BY ALL",
        "SELECT * EXCLUDE ts FROM T ORDER BY 1",
        "SELECT * EXCLUDE (id, n, x, ts), count(*) AS c, c * 2, FROM T GROUP BY ALL ORDER BY ALL",
        "SELECT k, word, FROM T GROUP BY k, word, HAVING count(*) > 14 ORDER BY 1, 2",
        "SELECT k FROM T WHERE id < 3 UNION ALL SELECT 5 ORDER BY ALL DESC",
    ],
)
def test_the_same_rows_as_duckdb(agrees, sql):
    agrees(sql, ordered=True)


@pytest.mark.parametrize("word", WORDS.split())
def test_no_word_is_reserved(word):
    source = f"(SELECT item, -item AS {word} FROM RANGE(3))"
    sql = f"SELECT item, {word}, {word} - 1, {word} IN (0), {word} AS a FROM {source}"
    sql += f" GROUP BY item, {word} ORDER BY {word}"
    assert tuples(sql) == [(2, -2, -3, False, -2), (1, -1, -2, False, -1), (0, 0, -1, True, 0)]
    if word not in ("over", "having", "order", "limit"):
        assert rows(f"SELECT {word}.item {word} FROM RANGE(1) {word} WHERE true LIMIT 1") == [{word: 0}]


def test_order_by_all_passes_over_a_list_answer():
    found = tuples("SELECT TOP(item), item % 2 FROM RANGE(4) GROUP BY ALL ORDER BY ALL DESC")
    assert [key for _, key in found] == [1, 0]


def test_an_alias_called_all_comes_first():
    assert tuples("SELECT item, -item AS all FROM RANGE(2) ORDER BY all") == [(1, -1), (0, 0)]


def test_an_excluded_key_cannot_be_reached_from_outside(tmp_path):
    (tmp_path / "a.jsonl").write_text('{"a": 1, "secret": {"x": 2}}\n')
    for name in ("secret", "secret.x"):
        assert "no column" in refusal(f"SELECT {name} FROM (SELECT * EXCLUDE (secret) FROM '{tmp_path}/a.jsonl')")


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT * EXCLUDE (iten) FROM RANGE(3)", "did you mean item"),
        ("SELECT * EXCLUDE (item) FROM RANGE(3)", "no columns"),
        ("SELECT * EXCLUDE (item) REPLACE (1 AS item) FROM RANGE(3)", "twice"),
        ("SELECT * FROM RANGE(3) GROUP BY item % 2", "item must be in GROUP BY"),
    ],
)
def test_refusals(sql, words):
    assert words in refusal(sql)
