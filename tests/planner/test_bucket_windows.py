from datetime import datetime, timedelta

import pytest

import sql_stream
from tests.running import rows, write_csv

COUNTS = "SELECT {}, COUNT(*) AS n FROM stream GROUP BY ALL {}"


@pytest.fixture
def log(tmp_path):
    times = (datetime(2024, 3, 1) + timedelta(hours=5 * n, seconds=n) for n in range(90))
    return write_csv(tmp_path / "log.csv", "ts", ([each] for each in times))


@pytest.mark.parametrize(
    "key",
    [
        "TIME_BUCKET(INTERVAL '11 hours', ts)",
        "TIME_BUCKET(INTERVAL '1 day', ts, TIMESTAMP '2020-01-01 03:00:00')",
        "DATE_TRUNC('week', ts)",
        "DATE_TRUNC('day', CAST(ts AS TIMESTAMPTZ)), DATE_TRUNC('week', ts)",
    ],
)
def test_buckets_close_and_are_those_of_a_plain_query(log, key):
    answers = list(sql_stream.watch(COUNTS.format(key, "EMIT FINAL"), log))
    plain = sql_stream.query(COUNTS.format(key, ""), log)
    assert len(answers) > 1 and [row for each in answers for row in each.rows()] == plain.rows()
    assert answers[0].to_polars().schema == plain.to_polars().schema


def test_date_trunc_stays_an_ordinary_key_under_emit_every(log):
    *_, last = sql_stream.watch(COUNTS.format("DATE_TRUNC('day', ts)", "EMIT EVERY 50 ROWS"), log)
    assert last.rows() == rows(COUNTS.format("DATE_TRUNC('day', ts)", ""), log)


def test_a_bucket_of_no_fixed_length_gets_a_note(log):
    result = sql_stream.query(COUNTS.format("DATE_TRUNC('month', ts)", "EMIT FINAL"), log)
    assert "is not a window" in result.notes[0]
