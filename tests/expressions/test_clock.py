from datetime import UTC, datetime

import polars as pl

import sql_stream
from sql_stream.expressions import start_statement
from tests.expressions.evaluating import evaluated

FRAME = pl.DataFrame({"n": [1, 2]})


def test_the_time_stands_still_until_the_next_statement():
    before = datetime.now(UTC)
    start_statement()
    after = datetime.now(UTC)
    (now,) = {*evaluated("NOW()", FRAME), *evaluated("CURRENT_TIMESTAMP", FRAME)}
    assert before <= now.replace(tzinfo=UTC) <= after
    assert {*evaluated("CURRENT_DATE", FRAME), *evaluated("TODAY()", FRAME)} == {now.date()}
    start_statement()
    assert evaluated("NOW()", FRAME)[0] > now


def test_a_column_of_the_same_name_is_reached_in_quotes():
    rows = sql_stream.query(
        "SELECT \"current_date\" AS day, now, CURRENT_DATE > DATE '2020-01-01' AS later, COUNT(*) AS n "
        "FROM stream GROUP BY 1, 2",
        stream=pl.DataFrame({"current_date": ["mine"], "now": [7]}),
    ).rows()
    assert rows == [{"day": "mine", "now": 7, "later": True, "n": 1}]
