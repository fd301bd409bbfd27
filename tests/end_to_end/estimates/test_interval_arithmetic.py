import json
import random
import subprocess
import sys
from datetime import datetime

import pytest

import sql_stream
from sql_stream.plugin import Answer
from tests.end_to_end.estimates.guesses import World, encloses
from tests.running import command, refusal, row

NUMBERS = [
    "{n} + {n}",
    " {n} - {n}",
    " {n} * {n}",
    " {n} / {n}",
    " {n} // {n}",
    " {n} % {n}",
    " - {n}",
    " ABS({n})",
    " SQRT({n})",
    " LN({n})",
    " CBRT({n})",
    " POWER({n}, 2)",
    " {n} ^ -1",
    " POWER({n}, {n})",
    " LOG({n}, {n})",
    " ROUND({n})",
    " FLOOR({n})",
    " CEIL({n})",
    " SIGN({n})",
    " SIN({n})",
    " ACOS({n} / 6)",
    " COSH({n} / 9)",
    " ATAN({n})",
    " TRY_CAST({n} AS INTEGER)",
    " CAST({c} AS INTEGER)",
    " GREATEST({n}, {n})",
    " LEAST({n}, {n}, {n})",
    " COALESCE({n}, {n})",
    " NULLIF({n}, {n})",
    " IF({c}, {n}, {n})",
    " CASE WHEN {c} THEN {n} END",
    " CASE WHEN {c} THEN {n} WHEN {c} THEN {n} ELSE {n} END",
    " CASE {n} WHEN 1 THEN {n} ELSE 0 END",
    " LENGTH(CAST(TRY_CAST({n} AS INTEGER) AS TEXT))",
]
CONDITIONS = [
    "{n} < {n}",
    " {n} <= {n}",
    " {n} > {n}",
    " {n} >= {n}",
    " {n} = {n}",
    " {n} <> {n}",
    " {n} BETWEEN {n} AND {n}",
    " {n} IN (1, 2.5)",
    " {n} NOT IN (0, NULL)",
    " {n} IS NULL",
    " {n} IS DISTINCT FROM {n}",
    " {c} AND {c}",
    " {c} OR {c}",
    " NOT {c}",
    " {c} IS FALSE",
    " NOT {n}",
    " {n} AND {c}",
    " CAST({n} AS BOOLEAN)",
]


def draw_expression(draw, kind, depth):
    if depth <= 0 and kind == "n":
        return draw.choice(["a", "b", "a", "b", "k", "2", "-1.5"])
    text = draw.choice(NUMBERS if kind == "n" else CONDITIONS[: 6 if depth <= 0 else None])
    first, *rest = text.split("{")
    return f"({first}{''.join(draw_expression(draw, part[0], depth - 1) + part[2:] for part in rest)})"


@pytest.mark.parametrize("seed", range(6))
def test_the_truth_of_any_expression_lies_within_its_bounds(seed):
    draw, world, known = random.Random(seed), World(seed, 60), []
    for _ in range(40):
        expression = draw_expression(draw, draw.choice("nnc"), draw.randint(1, 3))
        ends = "LOWER_BOUND(e) AS low, UPPER_BOUND(e) AS high"
        sql = draw.choice(
            [
                f"SELECT {expression} AS e, {ends} FROM {{}}",
                f"SELECT e, {ends} FROM (SELECT {expression} AS e FROM {{}} ORDER BY id)",
            ]
        )
        try:
            truths, found = world.truth(sql), world.estimate(sql).rows()
        except sql_stream.SqlStreamError as error:
            assert "division by zero" in str(error)
            continue
        for truth, own in zip(truths, found, strict=True):
            assert encloses(own["low"], truth["e"], own["high"]), (expression, truth, own)
            assert encloses(own["low"], own["e"], own["high"]), (expression, own)
            known.append(own["low"] is not None and own["high"] is not None)
    assert sum(known) > len(known) / 2


@pytest.mark.parametrize(
    ("expression", "ends"),
    [
        ("10 - x", (6, 12)),
        ("x * -3", (-12, 6)),
        ("ABS(x)", (0, 4)),
        ("x ^ 2", (0, 16)),
        ("12 / (x + 8)", (1, 2)),
        ("1 / x", (None, None)),
        ("7 // CAST(x + 2 AS INTEGER)", (None, None)),
        ("SQRT(x)", (None, None)),
        ("x > 4", (False, False)),
        ("x >= 4", (False, True)),
        ("x BETWEEN -2 AND 4", (True, True)),
        ("IF(x > 0, 5, x)", (-2, 5)),
        ("x + 9007199254740993", (9007199254740991, 9007199254740997)),
        ("LOWER_BOUND(x) + 1", (-1, -1)),
        ("IF(x > 9, 'many', 'few')", ("few", "few")),
        ("x || ''", (None, None)),
        ("TO_TIMESTAMP(x + 2) + INTERVAL '1 day'", (datetime(1970, 1, 2), datetime(1970, 1, 2, 0, 0, 6))),
    ],
)
@pytest.mark.parametrize(
    "shape", ["SELECT GUESS(id) AS x, {} FROM stream", "SELECT {} FROM (SELECT GUESS(id) AS x FROM stream)"]
)
def test_bounds_are_as_tight_as_the_interval_allows(shape, expression, ends):
    world = World(0, 1)
    world.answers[0] = Answer(1, -2, 4, 0.99)
    (found,) = world.session.query(shape.format(f"LOWER_BOUND({expression}) low, UPPER_BOUND({expression}) high"))
    assert (found["low"], found["high"]) == ends


def test_a_certain_value_is_its_own_bounds():
    sql = "SELECT LOWER_BOUND(COUNT(*) + 1) AS n, UPPER_BOUND(MEDIAN(item)) AS m, UPPER_BOUND('x') AS t FROM RANGE(9)"
    assert row(sql) == {"n": 10, "m": 4, "t": "x"}


def test_a_list_has_no_bound():
    assert "can only be selected" in refusal("SELECT LOWER_BOUND(TOP(item, 2)) FROM RANGE(9)")


def test_only_a_table_shows_the_error_of_an_expression():
    sql = "SELECT DISTINCT(item % 60000) * 2 AS v, DISTINCT(item % 60000) % 7 AS r FROM RANGE(100000)"
    result = sql_stream.query(sql)
    (values,) = result.rows()
    for shown in (repr(result), result._repr_html_()):
        assert f"{values['v']:,} ±1%" in shown and f"{values['r']} (unproved)" in shown
    assert json.loads(command("--format", "json", "-c", sql).stdout) == [values] == result.to_polars().to_dicts()
    assert command("--format", "csv", "-c", sql).stdout.split() == ["v,r", f"{values['v']},{values['r']}"]


def test_a_union_keeps_each_side_as_sure_as_it_is():
    sides = "SELECT 2.5 AS u UNION ALL SELECT DISTINCT(item % 60000) AS u FROM RANGE(100000)"
    certain, estimate = repr(sql_stream.query(sides)).splitlines()[2:]
    assert certain.strip() == "2.5" and estimate.endswith("±1%")


def test_a_query_without_such_expressions_does_not_load_their_code():
    sql = "SELECT SUM(g) FROM (SELECT item % 3 AS g, DISTINCT(item) AS u FROM RANGE(9) GROUP BY g ORDER BY u)"
    script = f"import sql_stream, sys; repr(sql_stream.query({sql!r})); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "sql_stream.executor.run" in loaded and not [
        name for name in loaded if "estimate" in name or "doubt" in name
    ]
