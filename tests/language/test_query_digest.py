import hashlib
import json

import pytest

from sql_stream.language import parse_script
from sql_stream.language.query_digest import digest_query


def digest(sql, view="SELECT 1", **params):
    (query,), (view,) = parse_script(sql, params=params), parse_script(view, params=params)
    return digest_query(query, {"v": view})


def test_the_digest_is_of_these_tokens_in_every_release():
    sql = "WITH w AS (FROM v) SELECT Sum(Ms) FROM w WHERE a IN $a LIMIT $n EMIT FINAL"
    view = "SELECT * FROM 'https://ann:pw@host/t.csv?sig=1'"
    tokens = "with w as ( from v ) select sum ( Ms ) from w where a in".split()  # noqa: SIM905
    tokens += ["[1, 'b']", "limit", "5", ";", "select", "*", "from", "https://host/t.csv"]
    assert digest(sql, view, a=[1, "b"], n=5) == hashlib.sha256(json.dumps(tokens).encode()).hexdigest()


@pytest.mark.parametrize("same", ["select  SUM(x) /* . */ from v", "SELECT sum(x) FROM v EMIT EVERY $n SECONDS"])
def test_what_may_change(same):
    assert digest(same, n=2) == digest("SELECT SUM(x) FROM v")


@pytest.mark.parametrize(
    "sql", ["SELECT 1 FROM $p", "SELECT $p", "SELECT 1 FROM v", "SELECT 1 FROM READ($p)", "SELECT 1 WHERE u = $p"]
)
def test_a_parameter_counts_by_its_value(sql):
    assert digest(sql, "SELECT $p", p="http://h/a") != digest(sql, "SELECT $p", p="http://h/b")


def test_only_the_address_of_a_source_loses_its_query_string():
    assert digest("FROM READ($p)", p=["http://h/a?s=1"]) == digest("FROM READ($p)", p=["http://h/a?s=2"])
    assert digest("SELECT 'http://h/a?s=1'") != digest("SELECT 'http://h/a?s=2'")
