import pytest

import sql_stream
from sql_stream.language import parse_script
from sql_stream.output.formats import writer
from sql_stream.output.terminal import Style


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT LPAD(CAST(item AS TEXT), 1000, '0') FROM RANGE(500)",
        "SELECT item % 200, TOP(item, n=40) FROM RANGE(8000) GROUP BY 1",
        "SELECT item % 1500, TOP(item, n=10) FROM RANGE(15000) GROUP BY 1",
    ],
    ids=["long text", "lists as objects", "lists as columns"],
)
def test_large_cells_are_written_a_few_at_a_time(sql, monkeypatch):
    with sql_stream.Session() as session:
        result = session.execute(*parse_script(sql))
        (block,) = result.blocks

    def write():
        return list(writer.writer_for("jsonl", result.columns, Style()).write(block))

    (whole,) = write()
    monkeypatch.setattr(writer, "_VALUES_AT_ONCE", 3000)
    parts = write()
    assert b"".join(parts) == whole
    assert max(map(len, parts)) < len(whole) / 4
