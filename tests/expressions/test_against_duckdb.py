import random
import re
from datetime import date, datetime

import duckdb
import polars as pl
import pytest

from sql_stream.errors import BadRows
from sql_stream.expressions import FUNCTIONS
from tests.expressions.evaluating import evaluated

FRAME = pl.DataFrame(
    {
        "i": [7, -7, 0, None, 49, 125, -15],
        "j": pl.Series([2, 2, -3, 1, 49, None, -4], dtype=pl.Int8),
        "x": [2.5, -2.5, 0.0, 1e10, None, 0.125, 3.5],
        "s": ["hello", "", None, " a,b,c ", "Ünï çode", "a%b_c", "/api/v1/12"],
        "p": ["l", "", "a", ",", "ç", None, "/%1_"],
        "b": [True, False, None, True, False, None, True],
        "d": [date(2024, 1, 31), date(1969, 12, 31), None, date(2024, 2, 29), *[date(2021, 1, 3)] * 3],
        "t": [
            datetime(2024, 3, 10, 23, 59, 50, 500000),
            datetime(1969, 12, 31, 1, 2),
            *[datetime(2021, 1, 1)] * 4,
            None,
        ],
    }
)
EXAMPLES = r"""
i + j; i - x; j * j * 1.0; -i; i / j; i / 49; i / 0; i // j; i % j; x // 2; x % 0.3; i % -4; 2 ^ j; i + NULL; 100 // j
i = j; i <> x; i < 0.5; s >= 'a'; d < t; d = '2024-01-31'; t > '2021-01-01'; b = true; i = '7'; i = NULL; 1 < i
i IS NULL; b IS NOT TRUE; b IS FALSE; i IS DISTINCT FROM j; s IS NOT DISTINCT FROM NULL; NOT b; b AND i > 0; b OR NULL
i IN (7, 0.5, 49); i NOT IN (7, NULL); x IN (0, 2.5); s IN ('', 'hello'); i IN (j, 7); d IN ('2024-01-31'); b IN (true)
i BETWEEN j AND 49; 1 NOT BETWEEN j AND i; s || p; 'a' || i; s || NULL; 'v' || 1.10; '' || t; '' || d; '' || b
s LIKE 'h%'; s LIKE '%c'; s LIKE '%,%'; s LIKE ''; s LIKE '%'; s LIKE '_e%o'; s ILIKE 'ün%'; s LIKE p; 'l' LIKE p
s LIKE 'a!%b%' ESCAPE '!'; s LIKE '%.%_'; s ~ 'l+'; s LIKE NULL
CASE WHEN b THEN i WHEN x > 0 THEN x END; CASE j WHEN 2 THEN 'two' ELSE s END; CASE WHEN i <> 0 THEN 9 // i END
CASE WHEN b THEN NULL END; CASE WHEN b THEN d ELSE t END; b OR x > 0
CAST(x AS BIGINT); 2.5::int; '2.5'::int; TRY_CAST(x AS INT); TRY_CAST(s AS DOUBLE); i::text; b::int; i::bool; t::date
d::timestamp; x::text; x::decimal(18, 2)::double; TRY_CAST(s AS DATE); NULL::int; TRY_CAST(s AS BOOLEAN)
d + 1; 1 + d; d - j; d - DATE '2024-01-01'; t - d
t + INTERVAL '90 minutes'; d + INTERVAL 1 MONTH; t - INTERVAL '1 year'
t + j * INTERVAL '1 day'; t - d > INTERVAL '1 day'; INTERVAL '1 hour' + t; EXTRACT(dow FROM d); EXTRACT(epoch FROM t)
LOWER(s); UPPER(s); LENGTH(s); STRLEN(s); TRIM(s); TRIM(s, 'ho'); LTRIM(s); RTRIM(s, ' c'); REVERSE(s); LEFT(s, j)
RIGHT(s, j); RIGHT(s, 0); SUBSTRING(s, j); SUBSTRING(s, 0, 3); SUBSTRING(s, 3, j); SUBSTRING(s, -2, 1); LEFT('abc', j)
LPAD(s, 7, 'xy'); RPAD(s, 3, '.'); REPLACE(s, 'l', '$0')
REPLACE(s, p, '-'); SPLIT_PART(s, ',', 2); SPLIT_PART(s, '/', -1)
STRPOS(s, p); STRPOS(s, 'o'); CONTAINS(s, p); STARTS_WITH(s, p)
ENDS_WITH(s, 'o'); CONCAT(s, i, NULL); CONCAT_WS('-', s, p)
JSON_EXTRACT_STRING('{"a": {"b": ' || i || '}}', '$.a.b'); REGEXP_MATCHES(s, 'H', 'i'); REGEXP_FULL_MATCH(s, 'h|hello')
REGEXP_EXTRACT(s, '\d+'); REGEXP_EXTRACT(s, '/(\w+)/', 1)
REGEXP_REPLACE(s, '(l)', '\1x$'); REGEXP_REPLACE(s, 'l', '$1', 'g')
ABS(i); ABS(x); SIGN(x); ROUND(x); ROUND(x, 2); ROUND(i, -1); ROUND(x, -1); TRUNC(x); FLOOR(x); CEIL(i / 2); MOD(i, 3)
POWER(x, 2); SQRT(x); CBRT(x); EXP(j); LN(x); LOG(x)
LOG(2, ABS(x) + 1); LOG2(i); PI(); SIN(x); COS(x); TAN(x); ASIN(j / 50)
ACOS(j / 50); ATAN(x); ATAN2(x, j); DEGREES(x); RADIANS(x); ISNAN(x / x); ISINF(1 / x); ISFINITE(x)
DATE_TRUNC('week', t); DATE_TRUNC('hour', t); DATE_TRUNC('month', d)
DATE_PART('doy', t); DATE(t); DATE_DIFF('day', d, t)
DATE_DIFF('month', d, t); DATE_DIFF('year', t, d)
DATE_DIFF('week', d, t); YEAR(t); QUARTER(t); MONTH(d); WEEK(d); DAY(d)
DAYOFWEEK(t); ISODOW(t); DAYOFYEAR(t); HOUR(t); MINUTE(t); SECOND(t)
DAYNAME(d); MONTHNAME(d); STRFTIME(t, '%d/%m/%y %S.%f')
STRPTIME('03/04/2024', '%d/%m/%Y'); TRY_STRPTIME(s, '%Y-%m-%d'); EPOCH(d); EPOCH(t - d); EPOCH_MS(t); EPOCH_MS(i)
EPOCH(TO_TIMESTAMP(x)); COALESCE(i, x, 0); COALESCE(s, 'none'); COALESCE(d, '2000-01-01'); NULLIF(i, 7); IF(b, i, j)
GREATEST(i, j, 1); LEAST(s, p); LEAST(x, NULL); GREATEST(d, t); REPLACE('l', 'l', s); SPLIT_PART('a,b', p, j)
SUBSTRING(s FROM j); SUBSTRING(s FROM 2 FOR j + 1); POSITION(p IN s); POSITION('l' || 'o' IN s || 'lo') + 1
TRIM(FROM s); TRIM(p FROM s); TRIM(BOTH 'ho' FROM s); TRIM(LEADING FROM s); TRIM(TRAILING ' c' FROM s)
REPEAT(s, j); REPEAT('ab', i); REPEAT(s, 2); REPEAT(s, NULL); TRANSLATE(s, 'lolç,', 'ol-'); TRANSLATE(s, '', 'x')
ASCII(s); ASCII(p); ASCII('€'); ASCII('😀'); CHR(ABS(j) * 999); ASCII(CHR(j * j * 99)); CHR(NULL); ASCII(CHR(1114111))
MAKE_DATE(2024, 2, 29); MAKE_DATE(ABS(i) + 1, 12, ABS(j) % 28 + 1); MAKE_TIMESTAMP(2024, 1, 31, 24, 0, 0)
MAKE_TIMESTAMP(YEAR(d), 3, 1, 23, ABS(j), ABS(x) % 60); MAKE_TIMESTAMP(YEAR(d), 3, 1, 0, 0, 1.000001)
LAST_DAY(d); LAST_DAY(t); ISOYEAR(d); COT(j); SINH(j); COSH(j); TANH(x)
"""
CASES = [sql.strip() for line in EXAMPLES.strip().splitlines() for sql in line.split(";")]


@pytest.fixture(scope="module")
def oracle():
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.register("arrow", FRAME.to_arrow())
        connection.execute("CREATE TABLE sample AS SELECT * REPLACE (j::INTEGER AS j) FROM arrow")
        yield lambda sql: [row[0] for row in connection.execute(f"SELECT {sql} FROM sample").fetchall()]


def agree(ours, theirs):
    return all(
        one == pytest.approx(float(other), rel=1e-12, nan_ok=True)
        if isinstance(one, float) and other is not None
        else one == other
        for one, other in zip(ours, theirs, strict=True)
    )


@pytest.mark.parametrize("sql", CASES)
def test_examples(sql, oracle):
    expected = oracle(sql)
    for rows in (slice(None), slice(1), slice(0)):
        ours = evaluated(sql, FRAME[rows])
        assert agree(ours, expected[rows]), (ours, expected[rows])


def test_every_function_has_an_example():
    missing = {each.name for each in FUNCTIONS.values() if f"{each.name.upper()}(" not in EXAMPLES}
    assert missing == {"tumble", "now", "today", "lower_bound", "upper_bound"}


@pytest.mark.parametrize(
    ("sql", "bad"),
    [
        ("CHR(n)", -1),
        ("CHR(n)", 0xD800),
        ("CHR(n)", 0x110000),
        ("MAKE_DATE(2023, 2, n)", 29),
        ("MAKE_DATE(2023, n, 1)", 257),
        ("MAKE_DATE(2023, n, 1)", -1),
        ("MAKE_TIMESTAMP(2023, 1, 1, n, 1, 0)", 24),
        ("MAKE_TIMESTAMP(2023, 1, 1, 0, n, 0)", 60),
        ("MAKE_TIMESTAMP(2023, 1, 1, 0, 0, n)", 61),
    ],
)
def test_what_duckdb_refuses_is_a_bad_row(sql, bad, oracle):
    with pytest.raises(duckdb.Error):
        oracle(re.sub(r"\bn\b", str(bad), sql))
    with pytest.raises(BadRows) as caught:
        evaluated(sql, pl.DataFrame({"n": [1, None, bad]}))
    assert list(caught.value.rows) == [2]


def test_repeat_has_a_limit():
    assert evaluated("LENGTH(REPEAT('éa', n))", pl.DataFrame({"n": [5000]})) == [10_000]
    with pytest.raises(BadRows, match="limit of 10,000 characters"):
        evaluated("REPEAT('éa', n)", pl.DataFrame({"n": [5001]}))


def test_division_is_exact():
    assert evaluated("i / 49", pl.DataFrame({"i": [49, 49, 49]})) == [1.0] * 3


FORMS = {
    "N": ["i", "j", "x", "3", "-2", "(N + N)", "(N - N)", "(N * N)", "ABS(N)", "COALESCE(N, N)", "LENGTH(T)",
          "NULLIF(N, N)", "(i % NULLIF(j, 0))", "CASE WHEN B THEN N ELSE N END", "LEAST(N, N)"],
    "B": ["b", "true", "(i > 0)", "(x < j)", "NULL::bool", "(N < N)", "(N = N)", "(T <= T)", "(B AND B)",
          "(B OR B)", "(NOT B)", "(N IN (N, 7))", "(N BETWEEN N AND N)", "(T IS NULL)",
          "CONTAINS(T, T)", "STARTS_WITH(T, T)"],
    "T": ["s", "p", "'l'", "''", "NULL::text", "(T || T)", "UPPER(T)", "LEFT(T, j)", "COALESCE(T, T)", "IF(B, T, T)",
          "REPLACE(T, T, T)", "TRIM(T, T)", "SUBSTRING(T, 2, j)", "CONCAT(T, T)"],
}  # fmt: skip


def random_expression(rng, kind, depth):
    form = rng.choice(FORMS[kind][5:] if depth and rng.random() < 0.8 else FORMS[kind][:5])
    return re.sub(r"\b[NBT]\b", lambda hole: random_expression(rng, hole[0], depth - 1), form)


@pytest.mark.parametrize("kind", FORMS)
def test_random_expressions(kind, oracle):
    rng = random.Random(kind)
    for _ in range(100):
        sql = random_expression(rng, kind, depth=3)
        ours, expected = evaluated(sql, FRAME), oracle(sql)
        assert agree(ours, expected), (sql, ours, expected)
