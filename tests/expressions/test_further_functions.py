"""Lists, JSON, time zones and the less common functions, against DuckDB on the same files."""

import json
from datetime import UTC, datetime

import duckdb
import pytest

from sql_stream.expressions.further.further_functions import FURTHER_FUNCTIONS
from tests.running import refusal, tuples

TABLE = """SELECT * FROM (VALUES
    (1, '/a/b%20é', '{"a": {"b": [1, "x"]}, "c-d": 1.5, "n": null}', [3, NULL, 1], ['p', 'q'], {'f': 1, 'g': ['u']},
        [{'h': 'v'}], TIMESTAMP '2024-03-31 02:30:01.25', TIMESTAMPTZ '2024-10-27 00:30:00+00'),
    (2, '', '[7, 123456789012345678901234]', [], ['q'], {'f': NULL, 'g': []}, [],
        TIMESTAMP '2024-10-27 02:30:00', TIMESTAMPTZ '2024-10-27 01:30:00+00'),
    (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (-1, 'x', '{"a.b": "é", "0": true, "it''s": 2}', [-1], [], {'f': 2, 'g': ['w', 'y']}, [{'h': NULL}],
        TIMESTAMP '1969-12-31 23:59:59', TIMESTAMPTZ '1999-01-01 12:00:00+00')
) t(i, s, j, l, tags, r, rs, ts, tz)"""
EXAMPLES = """
l[1]; l[i]; l[0]; l[-1] + 1; tags[2]; r['f']; r.g[1]; r['g'][-1]; rs[1].h; LIST_EXTRACT(tags, 1); [i, 5][1]; [ts][1]
s[2]; s[i:]; s[-3:-2]; s[0:2]; LEN(l[2:]); l[-2:][1]; tags[:1][-1]; LEN(LIST_SLICE(l, i, 2)); LIST_VALUE(s, 'z')
LEN(l); LENGTH(tags); ARRAY_LENGTH(r.g); LIST_CONTAINS(l, i); LIST_CONTAINS(tags, 'q'); LIST_CONTAINS([1, 2], i)
LIST_POSITION(l, 1); ARRAY_TO_STRING(l, '-'); ARRAY_TO_STRING(STRING_SPLIT(s, '/')[2:], ', ')
STRING_SPLIT(s, '/'); STRING_SPLIT(s, ''); STRING_SPLIT_REGEX(s, '[/%]'); REGEXP_EXTRACT_ALL(s, '[a-z0-9]+')
j ->> 'c-d'; j -> 'a'; j -> 'a' -> 'b' -> 1; j -> 'a' -> 'b' ->> 1; j ->> '$.a.b[0]'; j ->> 'a.b'; j ->> '$."a.b"'
j ->> -1; j ->> '/0'; j ->> 'it''s'; j -> 'n'; j ->> 'n'; r ->> 'f'; r -> 'g' ->> 0; j::JSON ->> 'c-d'
JSON_EXTRACT(j, '$.a.b'); JSON_EXTRACT_STRING(j, 'c-d'); JSON_EXTRACT_STRING(j, 0); JSON_ARRAY_LENGTH(j)
JSON_ARRAY_LENGTH(j, '$.a.b'); JSON_EXISTS(j, '$.n'); JSON_VALID(s); JSON_VALID(j)
ts AT TIME ZONE 'Europe/Berlin'; tz AT TIME ZONE 'europe/berlin'; ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Kolkata'
TIMEZONE('America/New_York', tz + INTERVAL 1 HOUR); TO_TIMESTAMP(i) AT TIME ZONE 'Asia/Tokyo'
tz::TIMESTAMP AT TIME ZONE 'Asia/Tokyo'; COALESCE(tz, tz) AT TIME ZONE 'Asia/Tokyo'
TIME_BUCKET(INTERVAL '7 minutes', ts); TIME_BUCKET(INTERVAL '2 weeks', ts::DATE); TIME_BUCKET(INTERVAL '5 months', ts)
TIME_BUCKET(INTERVAL '1 day', ts, INTERVAL '6 hours')
TIME_BUCKET(INTERVAL '5 hours', ts, TIMESTAMP '2024-01-01 01:02:03')
TIME_BUCKET(INTERVAL '1 day', tz, 'Europe/Berlin'); TIME_BUCKET(INTERVAL '5 hours', tz, 'Asia/Kolkata')
DATE_ADD(ts, INTERVAL 1 MONTH); EPOCH_US(ts); DAYOFMONTH(ts); WEEKDAY(ts); WEEKOFYEAR(ts)
MILLISECOND(ts); MICROSECOND(ts)
TO_MILLISECONDS(i); TO_SECONDS(i); TO_MINUTES(i); TO_HOURS(i); TO_DAYS(i); ts + INTERVAL '1 day -01:30:00'
STRFTIME(ts, '%c %x %n %z'); STRPTIME('Mar 5 10', '%b %d %H'); INTERVAL '2 months' < INTERVAL '10 months'
MD5(s); SHA1(s); SHA256(s); URL_DECODE(s); URL_ENCODE(s); ROUND(ASINH(i) + ACOSH(i + 2) + ATANH(i / 9), 9)
"""
CASES = [each.strip() for line in EXAMPLES.strip().splitlines() for each in line.split(";")]


@pytest.fixture(scope="module")
def oracle():
    with duckdb.connect() as connection:
        yield connection.execute("SET TimeZone = 'UTC'")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, oracle):
    folder = tmp_path_factory.mktemp("nested")
    oracle.execute(f"COPY ({TABLE}) TO '{folder}/t.parquet'; COPY ({TABLE}) TO '{folder}/t.jsonl'")
    return folder


def in_utc(value):
    return value.astimezone(UTC).replace(tzinfo=None) if isinstance(value, datetime) and value.tzinfo else value


@pytest.mark.parametrize("name", ["t.parquet", "t.jsonl"])
def test_examples(folder, oracle, name):
    select = f"SELECT {', '.join(CASES)} FROM "
    ours, theirs = tuples(f"{select}'{folder / name}'"), oracle.execute(f"{select}'{folder}/t.parquet'").fetchall()
    for place, case in enumerate(CASES):
        assert [each[place] for each in ours] == [in_utc(each[place]) for each in theirs], case


def test_every_function_has_an_example():
    missing = {each.name for each in FURTHER_FUNCTIONS.values() if f"{each.name.upper()}(" not in EXAMPLES}
    assert missing == {"regexp_count"}


def test_what_postgresql_has_and_duckdb_lacks():
    sql = "SELECT REGEXP_COUNT(item, 'a+'), item ~* 'B', item !~ 'b', item !~* 'C' FROM stream"
    assert tuples(sql, ["aabA a"]) == [(2, True, False, True)]


def test_a_map_gives_its_values(tmp_path, oracle):
    oracle.execute(f"COPY (SELECT MAP {{'k': 4}} AS m, 'k' AS name) TO '{tmp_path}/m.parquet'")
    assert tuples(f"SELECT m['k'] + 1, m[name], m['z'], m ->> 'k' FROM '{tmp_path}/m.parquet'") == [(5, 4, None, "4")]


def test_a_subquery_keeps_the_kind_of_a_time_and_of_a_list(folder):
    inner = f"SELECT MAX(tz) AS latest, ARG_MAX(l, -i) AS items FROM '{folder}/t.parquet'"
    sql = f"SELECT latest AT TIME ZONE 'Asia/Tokyo', items[1] FROM ({inner})"
    assert tuples(sql) == [(datetime(2024, 10, 27, 10, 30), -1)]


def test_a_value_that_is_no_list_is_named_by_its_line(tmp_path):
    (tmp_path / "t.jsonl").write_text("".join(json.dumps({"tags": each}) + "\n" for each in (["a"], "b")))
    assert "line 2, column tags: 'b' is not a list" in refusal(f"SELECT tags[1] FROM '{tmp_path}/t.jsonl'")


def test_the_new_words_are_not_reserved():
    sql = "SELECT item at, item within, item zone, array FROM (SELECT item, 2 AS array FROM RANGE(1))"
    assert tuples(sql) == [(0, 0, 0, 2)]


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("ts AT TIME ZONE 'PST'", "there is no time zone 'PST'"),
        ("ts AT TIME ZONE '../../etc/passwd'", "there is no time zone"),
        ("s AT TIME ZONE 'UTC'", "which kind of time"),
        ("TIME_BUCKET(INTERVAL '0 days', ts)", "longer than zero"),
        ("TIME_BUCKET(ts, INTERVAL '1 day')", "must be a constant"),
        ("j ->> '$.a[*]'", "not a path to one value"),
        ("r['z']", "no field z"),
        ("LIST_CONTAINS('text', 0)", "'text' is not a list"),
        ("IF(i = 1, l, tags)[1] + 1", "is text here, but was integer before"),
        ("i[1]", "a list is needed here, not an integer"),
        ("STRING_SPLIT_REGEX(s, 'x*')", "matches empty text"),
    ],
)
def test_refusals(folder, sql, cause):
    assert cause in refusal(f"SELECT {sql} FROM '{folder}/t.parquet'")


def test_lists_are_joined_and_cast_to_text(tmp_path, oracle):
    words = ["a b", " a", "a ", "", None, "NULL", "it's", "a\\b", "a,\\", "[", "k=v", "10:30", 'say "x"', "é"]
    table = "SELECT * FROM (VALUES ($words, [1, NULL], [0.5::DOUBLE]), ([], [], []), (NULL, [3], NULL)) t(w, i, f)"
    oracle.sql(table, params={"words": words}).to_parquet(f"{tmp_path}/t.parquet")
    joins = "w || w, i || f, i || [7] || i, [] || w, i || NULL, [1] || [2]"
    sql = f"SELECT w::TEXT, i::TEXT, f::TEXT, []::TEXT, [DATE '2024-03-01']::TEXT, {joins} FROM '{tmp_path}/t.parquet'"
    assert tuples(sql) == oracle.execute(sql).fetchall()


@pytest.mark.parametrize(
    ("sql", "advice"), [("UPPER(['a'])", "ARRAY_TO_STRING"), ("['a'] || 'b'", "[value]"), ("[[1]]::TEXT", "JSON")]
)
def test_a_list_in_the_place_of_text_gets_advice(sql, advice):
    assert advice in refusal(f"SELECT {sql}")
