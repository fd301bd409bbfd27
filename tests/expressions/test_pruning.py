"""A stretch of rows is ruled out only if none of its rows passes the filter."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from sql_stream.columns.polars_bridge import from_polars
from sql_stream.expressions import WhereFilter
from sql_stream.sources.row_filter import ValueRanges
from tests.expressions.evaluating import bound
from tests.frames import frame_from, type_of

POOLS = {
    "n": pl.Series([None, -3, 0, 2, 7], dtype=pl.Int32),
    "x": pl.Series([None, -0.0, 0.5, 2.0, float("nan")]),
    "s": pl.Series([None, "", "a", "ab", "é"]),
    "b": pl.Series([None, False, True]),
    "d": pl.Series([None, date(2024, 1, 1), date(2024, 3, 1)]),
    "t": pl.Series([None, datetime(2024, 1, 1, 5), datetime(2024, 3, 1)], dtype=pl.Datetime("ns")),
}
CONSTANTS = {
    "n": ["0", "2", "1.5", "9", "NULL"],
    "x": ["0", "0.5", "3", "'inf'::DOUBLE", "0 / 0"],
    "s": ["''", "'ab'", "'b'"],
    "b": ["true", "false"],
    "d": ["'2024-01-01'", "TIMESTAMP '2024-01-01 05:00'"],
    "t": ["'2024-03-01'", "DATE '2024-01-02'"],
    "DATE_TRUNC('month', t)": ["'2024-01-01'", "'2024-02-01'"],
    "-n": ["0", "3"],
}
TYPES = {name: type_of(pool.dtype) for name, pool in POOLS.items()}


def random_condition(rng, depth=2):
    if depth and rng.random() < 0.5:
        left, right = (random_condition(rng, depth - 1) for _ in range(2))
        return rng.choice([f"({left} AND {right})", f"({left} OR {right})", f"(NOT {left})"])
    operand = rng.choice(list(CONSTANTS))
    one, other = rng.choice(CONSTANTS[operand], 2)
    sign = rng.choice(["=", "<>", "<", "<=", ">", ">="])
    forms = [f"{operand} {sign} {one}", f"{one} {sign} {operand}", f"{operand} BETWEEN {one} AND {other}"]
    forms += [f"{operand} IN ({one}, {other})", f"{operand} IS NULL", f"{operand} IS NOT NULL", "b"]
    return f"({rng.choice(forms)})"


def ranges_of(stretches, name):
    numbers = [each[name].fill_nan(None) if name == "x" else each[name] for each in stretches]
    ends = (pl.concat([each.sort(descending=last, nulls_last=True)[:1] for each in numbers]) for last in (False, True))
    nulls = np.array([each[name].null_count() for each in stretches])
    return ValueRanges(*map(from_polars, ends), nulls > 0, nulls < len(stretches[0]))


def test_no_wanted_row_is_ruled_out():
    rng = np.random.default_rng(1)
    stretches = [
        pl.DataFrame({name: pool[rng.integers(0, len(pool), 2)] for name, pool in POOLS.items()}) for _ in range(200)
    ]
    ranges, rows = {name: ranges_of(stretches, name) for name in POOLS}, frame_from(pl.concat(stretches))
    ruled_out = 0
    for _ in range(400):
        sql = random_condition(rng)
        where = WhereFilter(bound(sql, TYPES))
        possible = where.may_match({name: ranges[name] for name in where.range_columns}, len(stretches))
        assert not (where.select(rows).reshape(-1, 2).any(axis=1) & ~possible).any(), sql
        ruled_out += (~possible).sum()
    assert ruled_out > 10_000


@pytest.mark.parametrize(
    ("sql", "possible"),
    [
        ("t >= '2024-02-01' AND t < '2024-04-01'", [False, True]),
        ("DATE_TRUNC('month', t) = '2024-01-01'", [True, False]),
        ("n IN (-3, 1) OR n IS NULL", [True, False]),
        ("s = 'é'", [False, True]),
    ],
)
def test_the_usual_filters_rule_something_out(sql, possible):
    stretches = [pl.DataFrame({name: pool[at:][:1] for name, pool in POOLS.items()}) for at in (1, -1)]
    ranges = {name: ranges_of(stretches, name) for name in POOLS}
    assert WhereFilter(bound(sql, TYPES)).may_match(ranges, 2).tolist() == possible
