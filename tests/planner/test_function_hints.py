"""A hint for a function that is not there never leads to a different answer."""

import re

import duckdb
import pytest

from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import list_functions
from sql_stream.planner.aggregate_names import EXACT_KEYS, TRANSLATIONS
from sql_stream.planner.environment import WINDOW_FUNCTIONS
from sql_stream.planner.function_hints import _ADVICE, advise_on_function
from sql_stream.sketch_registry import Registry
from tests.running import refusal

KNOWN = {*Registry().functions(), *AGGREGATES, *EXACT_KEYS, *TRANSLATIONS, *list_functions(), *WINDOW_FUNCTIONS}


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("mediann", "did you mean MEDIAN?"),
        ("cuont", "did you mean COUNT?"),
        ("smu", "did you mean SUM?"),
        ("startsWith", "did you mean STARTS_WITH?"),
        ("string_agg", "GROUP BY x"),
        ("sumIf", "SUM(…) FILTER (WHERE condition)"),
        ("toStartOfHour", "DATE_TRUNC('hour', ts)"),
        ("log1p", "LN(1 + x)"),
        ("sha512", "try SHOW SKETCHES"),
        ("count_rows", "try SHOW SKETCHES"),
    ],
)
def test_hints(name, hint):
    message = refusal(f"SELECT {name}(item) FROM RANGE(1)")
    assert f"there is no function {name.upper()}" in message and hint in message


def test_no_function_of_duckdb_is_taken_for_a_misspelling():
    theirs = duckdb.sql("FROM duckdb_functions() SELECT DISTINCT function_name WHERE function_type NOT LIKE 'table%'")
    hints = {name: advise_on_function(name, Registry()) for (name,) in theirs.fetchall() if name not in KNOWN}
    assert {name: hint for name, hint in hints.items() if hint and hint.startswith("did you mean")} == {}


def test_advice_is_for_missing_functions_and_names_real_ones():
    assert not KNOWN & {name for names in _ADVICE for name in names.split()}
    named = {name.lower() for advice in _ADVICE.values() for name in re.findall(r"([A-Z][A-Z_0-9]+)\(", advice)}
    assert named - KNOWN <= {"any", "unnest"}
