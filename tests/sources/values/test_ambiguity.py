"""Values that can be read in two ways."""

import pytest

from tests.running import refusal


@pytest.mark.parametrize("on_error", ["fail", "skip"])
@pytest.mark.parametrize(
    ("value", "query"),
    [
        ("1,234", "SELECT SUM(b) FROM {}"),
        ("1,234", "SELECT SUM(CASE WHEN a = 'y' THEN b + 1 END) FROM {}"),
        ("1,234", "SELECT a FROM {} ORDER BY b"),
        ("03/04/2024", "SELECT MAX(b) FROM {} WHERE a = 'y'"),
        ("03/04/2024", "SELECT a FROM {} WHERE b > '2024-01-01'"),
    ],
)
def test_the_error_names_the_place_and_is_never_skipped(saved, on_error, value, query):
    path = saved(f'a,b\nx,\ny,"{value}"\n')
    message = refusal(query.format(f"READ('{path}', on_error='{on_error}')"))
    assert f"t.csv, line 3, column b: '{value}' may " in message
