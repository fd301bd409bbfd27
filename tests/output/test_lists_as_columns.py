"""Lists that reach the output as columns are written exactly as an object for each would be."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.answer_columns import AnswerColumns
from sql_stream.executor.answers import bulk_answers
from sql_stream.language import parse_script
from sql_stream.output import FORMATS
from sql_stream.output.frames.polars_frame import frame_of
from sql_stream.plan.aggregation import SketchSlot
from sql_stream.result import Block, Result
from tests.output.results import text
from tests.running import write_csv

VALUES = {
    "text": [
        "a",
        "",
        'say "x", y',
        "two\nlines",
        "日本語",
        "\x1b[0m",
        "a|b_ *c*",
        " pad ",
        "a rather long piece of text",
    ],
    "plain": ["a", "bb", "/page/1", "é", "a rather long piece of text"],
    "whole": [0, -1, 1234567, 2**40, 5, 17],
    "real": [0.0, -0.0, 1.5, 1e-5, 1.5e-7, 1e15, 1e16, 1.25e22, 1234.5, float("inf"), float("nan"), 0.1 + 0.2],
    "single": pl.Series([0.1, 2.5, 1e-6], dtype=pl.Float32),
    "exact": [Decimal("1.50"), Decimal("-0.01"), Decimal("1000.00")],
    "flag": [True, False],
    "day": [date(2024, 1, 1), date(1999, 12, 31), date(2024, 2, 29)],
    "moment": [datetime(2024, 1, 1), datetime(2024, 1, 1, 1, 2, 3, 4000), datetime(2024, 1, 1, 1, 2, 3, 4)],
    "span": [timedelta(seconds=9), timedelta(days=10)],
    "raw": [b"\x00", b"ab"],
    "nested": [[1, 2], [], [3]],
}
CALLS = [
    *(f"TOP({name}, n=3)" for name in VALUES),
    "TOP(whole, text, n=2)",
    "TOP(written, n=5)",
    "TOP(plain, n=2, eps=0.5)",
    "TOP(plain) FILTER (WHERE g % 3 = 0)",
    "HEAVY(written, k=3, eps=0.5)",
    "FREQUENCY(plain, of=['a', 'none'], method='misra_gries')",
    *(f"HISTOGRAM({name}, bins=3)" for name in ("whole", "real", "day", "moment")),
    *(f"QUANTILE({name}, q=[0, 0.5, 0.99], eps=0.2)" for name in ("whole", "real", "day", "moment")),
    "QUANTILE(whole, q=[0.1, 0.5])",
    "QUANTILE(whole, q=[0.1, 0.5], method='ddsketch')",
    "CDF(whole, of=[0, 5.5], eps=0.2)",
]


@cache
def groups():
    return np.random.default_rng(0).zipf(1.5, 2500) % 30


def answer(call, tmp_path):
    rng = np.random.default_rng(1)
    if "written" in call:
        written = rng.choice(["7", "007", "1.5", "1.50", "x", "1e-05", "-3", "10.0.0.1"], len(groups()))
        stream = write_csv(tmp_path / "t.csv", "g,written", zip(groups(), written, strict=True))
    else:
        columns = {
            name: pl.Series(each).gather(rng.integers(0, len(each), len(groups()))) for name, each in VALUES.items()
        }
        stream = pl.DataFrame({"g": groups()} | columns)
    with sql_stream.Session(stream) as session:
        result = session.execute(*parse_script(f"SELECT g, {call} AS answer FROM stream GROUP BY g"))
        return Result(result.columns, list(result.blocks))


@pytest.mark.parametrize("call", CALLS)
def test_every_format_writes_the_same_bytes(call, tmp_path, monkeypatch):
    monkeypatch.setattr(bulk_answers, "_MOST_GROUPS_AS_OBJECTS", 0)
    columns = answer(call, tmp_path)
    ((keys, cells),) = (block.columns for block in columns.blocks)
    assert isinstance(cells, AnswerColumns) and cells.entries
    objects = Result(columns.columns, [Block([keys, cells.to_answers(columns.columns[1].method)])])
    for name in FORMATS:
        assert text(columns, name) == text(objects, name), name
    assert text(columns, "table", width=50, colour=True, fold=2) == text(
        objects, "table", width=50, colour=True, fold=2
    )
    found, expected = (frame_of(each.columns, each.blocks) for each in (columns, objects))
    assert found.schema == expected.schema and found.equals(expected)


@pytest.mark.parametrize("call", [call for call in CALLS if call.startswith("TOP") and "eps" not in call])
def test_items_come_back_as_from_a_state_for_each_group(call, tmp_path, monkeypatch):
    monkeypatch.setattr(bulk_answers, "_MOST_GROUPS_AS_OBJECTS", 0)
    columns = answer(call, tmp_path)
    monkeypatch.setattr(SketchSlot, "may_hold_groups_together", False)
    assert text(columns, "json") == text(answer(call, tmp_path), "json")
