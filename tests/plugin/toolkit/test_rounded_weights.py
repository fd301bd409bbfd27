import polars as pl
import pytest

from tests.running import row

DELETIONS = "FROM stream WEIGHT BY w WITH DELETIONS"


def edges(weights):
    """The edge 1-5 with each of the weights, and then the edge 5-6."""
    return pl.DataFrame({"x": [1] * len(weights) + [5], "y": [5] * len(weights) + [6], "w": [*weights, 1.0]})


@pytest.mark.parametrize(
    ("weights", "survives"),
    [([2**-10, 2**-10, -(2**-9)], False), ([0.1234567892, -0.1234567891], True), ([2.0**53, -(2.0**53)], True)],
)
def test_rounding_never_gives_a_firm_wrong_answer(weights, survives):
    calls = "DISTINCT(x), COMPONENTS(x, y), CONNECTED(x, y), FOREST(x, y), SAMPLE(x, 3, 0), FINGERPRINT(x)"
    distinct, components, *others = row(f"SELECT {calls} {DELETIONS}", edges(weights)).values()
    assert distinct.lower <= 1 + survives <= distinct.upper
    assert components.lower <= 2 - survives <= components.upper
    assert all(not cell.exact and "rounded" in cell.note for cell in (distinct, components, *others))
    assert all(cell.confidence == 0 for cell in others)


def test_a_residue_is_not_a_negative_weight():
    calls = "HEAVY(x, 2), FREQUENCY(x, of=[1], method='count_min')"
    heavy, frequency = row(f"SELECT {calls} {DELETIONS}", edges([2**-10, 2**-10, -(2**-9)])).values()
    assert [entry["item"] for entry in heavy.value] == [5]
    assert frequency.value[0]["count"] == 0


def test_a_long_weight_cancels_its_negative():
    sql = f"SELECT DISTINCT(x), COMPONENTS(x, y) {DELETIONS}"
    stream = edges([0.123456789012, -0.123456789012])
    assert [(cell.value, cell.exact) for cell in row(sql, stream).values()] == [(1, False), (2, False)]
    rounded = row(sql.replace("BY w", "BY ROUND(w, 9)"), stream)
    assert [(cell.value, cell.exact) for cell in rounded.values()] == [(1, True), (2, True)]
