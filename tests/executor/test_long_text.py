"""Batches are cut when their expressions would make much text, and the answers stay the same."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from sql_stream.errors import DataError
from sql_stream.expressions import nodes, text_sizes

LIMIT = 1 << 16
TEXT = "CAST(item AS TEXT)"
WIDE = [
    f"LPAD({TEXT}, 500, 'é')",
    f"RPAD({TEXT}, 500)",
    f"REPEAT({TEXT}, item % 200)",
    f"REPLACE(REPLACE({TEXT}, '1', '{'1' * 20}'), '1', '{'x' * 20}')",
    f"REGEXP_REPLACE({TEXT}, '.', '{'y' * 100}\\0', 'g')",
    f"{TEXT} || '{'z' * 500}'",
    f"CONCAT_WS('{'-' * 200}', item, item, item)",
]


@pytest.fixture
def largest_texts(monkeypatch):
    """Lowers the limit, and collects the bytes of each text column that a function makes."""
    sizes, call = [], nodes.Apply._call_kernel

    def watch(self, values):
        column = call(self, values)
        if column.dtype.has_views:
            sizes.append(column.nbytes - 16 * len(column))
        return column

    monkeypatch.setattr(nodes.Apply, "_call_kernel", watch)
    for module in (nodes, text_sizes):
        monkeypatch.setattr(module, "MOST_TEXT_BYTES", LIMIT)
    return sizes


def rows_of(sql, **settings):
    return [list(row.values()) for row in sql_stream.query(sql, **settings)]


@pytest.mark.parametrize("wide", WIDE, ids=range(len(WIDE)))
def test_no_function_makes_much_text_at_once(wide, request):
    sql = f"SELECT SUM(STRLEN({wide})), COUNT(DISTINCT {wide}), COUNT(*) FROM RANGE(1500)"
    whole = rows_of(sql)
    sizes = request.getfixturevalue("largest_texts")
    assert rows_of(sql) == whole
    assert sum(sizes) > 4 * LIMIT >= 4 * max(sizes)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT {wide} FROM RANGE(1000)",
        "SELECT item FROM RANGE(1000) WHERE {wide} LIKE '%7'",
        "SELECT item FROM '{file}' WHERE {wide} LIKE '%7'",
        "SELECT LPAD(name, 500, '0') FROM '{file}'",
        "SELECT item FROM RANGE(1000) ORDER BY {wide} DESC LIMIT 5",
        "SELECT {wide}, COUNT(*) FROM RANGE(1000) GROUP BY item",
        "SELECT COUNT(DISTINCT {wide}) FROM RANGE(1000) EMIT EVERY 600 ROWS",
    ],
)
def test_every_clause_is_bounded(sql, tmp_path, request):
    pq.write_table(pa.table({"item": range(1000), "name": list(map(str, range(1000)))}), tmp_path / "t.parquet")
    sql = sql.format(wide=f"LPAD({TEXT}, 500, '0')", file=tmp_path / "t.parquet")
    whole = rows_of(sql)
    sizes = request.getfixturevalue("largest_texts")
    assert rows_of(sql) == whole
    assert max(sizes) <= LIMIT


def test_an_error_in_a_later_part_names_its_row(largest_texts):
    with pytest.raises(DataError, match="RANGE, row 901"):
        rows_of(f"SELECT MAX(REPEAT({TEXT}, CASE WHEN item = 900 THEN 9000 ELSE 100 END)) FROM RANGE(1000)")


def test_long_rows_leave_the_buffer_of_small_groups_by_their_size():
    sql = "SELECT item % 10, TOP(LPAD(CAST(item % 3 AS TEXT), 2000, '0'), n=1) FROM RANGE(30000) GROUP BY 1"
    counts = [top.value[0]["count"] for _, top in rows_of(sql, memory="40MB", threads=1)]
    assert counts == [1000] * 10
