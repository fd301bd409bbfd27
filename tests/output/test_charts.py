import math
import random
from datetime import date

import pytest

from sql_stream import Session
from sql_stream.errors import QueryError
from sql_stream.language import parse_script
from sql_stream.output.charts.chart_data import BARS, LINE, Chart, Series, choose_chart
from sql_stream.output.charts.chart_text import draw_chart
from sql_stream.output.terminal import Style, width_of

DAYS = [date(2024, 3, 1), date(2024, 3, 2)]
HITS = {"day": [DAYS[1], DAYS[0], DAYS[0]], "city": ["b", "a", "b"], "status": [200, 404, 200], "ms": [5.0, 7.0, None]}


def chart(sql, **choices):
    (statement,) = parse_script(sql)
    result = Session(HITS).execute(statement)
    return choose_chart(result.columns, list(result.blocks), **choices)


def outline(sql, **choices):
    made = chart(sql, **choices)
    return made.kind, {each.name: dict(zip(each.x, each.values, strict=True)) for each in made.series}


@pytest.mark.parametrize(
    ("items", "kind", "series"),
    [
        ("city, COUNT(*) AS n", BARS, {"n": {"a": 1, "b": 2}}),
        ("COUNT(*) AS n, status", BARS, {"n": {"200": 2, "404": 1}}),
        ("day, SUM(ms) AS s, COUNT(*) AS n", LINE, {"s": {DAYS[0]: 7, DAYS[1]: 5}, "n": {DAYS[0]: 2, DAYS[1]: 1}}),
        ("day, status, MAX(ms) AS m", LINE, {"m: 200": {DAYS[0]: None, DAYS[1]: 5}, "m: 404": {DAYS[0]: 7}}),
        ("COUNT(*) AS n, DISTINCT(city) AS d", BARS, {"": {"n": 3, "d": 2}}),
        ("TOP(city) AS t, COUNT(*)", BARS, {"t": {"b": 2, "a": 1}}),
        ("status, TOP(city) AS t", BARS, {"t": {"200 · b": 2, "404 · a": 1}}),
        ("day, TOP(city) AS t", LINE, {"t: a": {DAYS[0]: 1}, "t: b": {DAYS[0]: 1, DAYS[1]: 1}}),
        ("HISTOGRAM(ms, bins=2) AS h", BARS, {"h": {"5 to 6": 1, "6 to 7": 1}}),
        ("QUANTILE(ms, q=[0, 1]) AS q", BARS, {"q": {"0": 5, "1": 7}}),
    ],
)
def test_what_is_chosen(items, kind, series):
    assert outline(f"SELECT {items} FROM stream GROUP BY ALL") == (kind, series)


def test_rows_and_the_users_own_choice():
    assert chart("SELECT item, item * item FROM RANGE(50)").kind == LINE
    assert outline("SELECT item + 5 AS v FROM RANGE(2)") == (BARS, {"v": {"1": 5, "2": 6}})
    counted = "SELECT * FROM (SELECT COUNT(*) AS n, status FROM stream GROUP BY status)"
    assert outline(counted) == (BARS, {"n": {"200": 2, "404": 1}})
    chosen = outline("SELECT * FROM stream LIMIT 2", kind=BARS, values=["MS"], by=["2"])
    assert chosen == (BARS, {"ms": {"b": 5, "a": 7}})


@pytest.mark.parametrize(("value", "truth"), [("{}", 5000), ("-2 * {}", -10000)])
def test_sketches_and_expressions_over_them_have_bounds(value, truth):
    value = value.format("DISTINCT(item, eps=0.1, method='hll')")
    (series,) = chart(f"SELECT item % 2, {value} FROM RANGE(10000) GROUP BY 1").series
    assert series.is_estimated and series.lower[0] <= truth <= series.upper[0]
    assert series.lower[0] < series.values[0] < series.upper[0]


@pytest.mark.parametrize(
    ("sql", "choices", "message"),
    [
        ("SELECT city FROM stream", {}, "no numbers"),
        ("SELECT SAMPLE(city) FROM stream", {}, "no counts"),
        ("SELECT ms FROM stream WHERE ms > 9", {}, "no rows"),
        ("SELECT city, ms FROM stream WHERE ms IS NULL", {}, "every value is NULL"),
        ("SELECT city, ms FROM stream", {"kind": LINE}, "times or numbers"),
        ("SELECT city, ms FROM stream", {"values": ["city"]}, "holds no numbers"),
        ("SELECT city, ms FROM stream", {"by": ["cty"]}, "did you mean city"),
    ],
)
def test_nothing_to_draw(sql, choices, message):
    with pytest.raises(QueryError, match=message):
        chart(sql, **choices)


def test_bars_start_at_zero_and_shade_their_bounds():
    series = Series("n", "", ["up", "down", "\x1b[2J"], [8.0, -4.0, None], [6.0, -4.0, None], [11.0, -4.0, None])
    assert draw_chart(Chart(BARS, "k", [series], []), Style(width=41))[:4] == [
        "n by k",
        "up          8 (6 to 11)      ██████▒▒▒░░░",
        "down       -4            ████",
        r"\x1b[2J  NULL",
    ]


def test_a_line_has_a_band_and_a_gap_at_null():
    values = [1.0, 1.0, None, 1.0, 1.0]
    lower, upper = ([value and value * factor for value in values] for factor in (0.5, 2))
    series = Series("n", "", [0.0, 1.0, 2.0, 3.0, 4.0], values, lower, upper)
    top = draw_chart(Chart(LINE, "x", [series], []), Style(width=25))[1]
    assert top == "  2 ┤" + "░" * 6 + " " * 8 + "░" * 6


@pytest.mark.parametrize("seed", range(4))
def test_any_chart_fits_its_terminal(seed):
    chance = random.Random(seed)
    for _ in range(40):
        count, kind, width = chance.choice([1, 2, 50]), chance.choice([BARS, LINE]), chance.choice([20, 33, 80])
        scale = chance.choice([0, 1e-300, 1, 1e9, 5e307])
        values = [chance.choice([None, scale, chance.uniform(-1, 1) * scale]) for _ in range(count)]
        lower, upper = (
            [None if each is None else chance.choice([None, each, each + sign * math.fabs(each)]) for each in values]
            for sign in (-1, 1)
        )
        x = ["東京\x1b\n" * at if kind == BARS else date.fromordinal(at + 1) for at in range(count)]
        series = [Series("m\x1b" * 30, str(group), x, values, lower, upper) for group in range(chance.choice([1, 7]))]
        lines = draw_chart(Chart(kind, "x", series, []), Style(width=width, fold=40))
        assert max(map(width_of, lines)) <= width and "".join(lines).isprintable()
