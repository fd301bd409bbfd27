"""Whatever the operands' types, an expression gives values of its stated kind or one of our errors."""

import random
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest

from sql_stream.errors import SqlStreamError
from sql_stream.expressions import list_functions
from sql_stream.schema import Kind, Spelling, Type
from tests.expressions.evaluating import bound
from tests.frames import frame_from, type_of

TYPED = pl.DataFrame(
    {
        "tiny": pl.Series([-128, 127, None], dtype=pl.Int8),
        "huge": pl.Series([2**64 - 1, 0, None], dtype=pl.UInt64),
        "odd": pl.Series([float("nan"), float("-inf"), None], dtype=pl.Float32),
        "money": [Decimal("1.50"), Decimal("-2.25"), None],
        "text": ["a", "1", None],
        "truth": [True, False, None],
        "day": [date(1, 1, 1), date(2024, 1, 1), None],
        "zoned": pl.Series([datetime(2024, 1, 1, tzinfo=UTC)] * 2 + [None]).cast(pl.Datetime("ns", "Asia/Tokyo")),
        "clock": [time(1), time(2), None],
        "length": pl.Series([timedelta(1), timedelta(0), None], dtype=pl.Duration("ms")),
        "bytes": [b"\xff", b"", None],
        "list": [[1], [], None],
        "nothing": [None] * 3,
    }
)
WRITTEN = {Kind.INTEGER: "007", Kind.NUMBER: "1.5", Kind.DATE: "2024-01-01", Kind.BOOLEAN: "true", Kind.TEXT: "x"}
FRAME = TYPED.with_columns(pl.Series(f"written_{kind.value}", [text, text, None]) for kind, text in WRITTEN.items())
TYPES = {name: type_of(dtype) for name, dtype in TYPED.schema.items()}
TYPES |= {f"written_{kind.value}": Type(kind, Spelling()) for kind in WRITTEN}
OPERANDS = [
    *TYPES, "NULL", "0", "-1", "2", "1.5", "1e999", "9" * 38, "''", "'day'", "'1'", "'1 hour'", "'%Y'", "true",
    "DATE '9999-12-31'", "INTERVAL 1 DAY", "INTERVAL 1 MONTH", "[1, NULL]", "['a']", "'[1]'", "'UTC'",
]  # fmt: skip
OPERATORS = ["+", "-", "*", "/", "//", "%", "^", "||", "=", "<", "AND", "LIKE", "~", "IS DISTINCT FROM"]
FORMS = [
    *(f"(_ {operator} _)" for operator in OPERATORS),
    *(f"TRY_CAST(_ AS {name})" for name in ["INT", "HUGEINT", "DOUBLE", "TEXT", "BOOL", "DATE", "INTERVAL"]),
    "(_)[_]", "(_)[_:_]", "(_ ->> 'a')", "(_ -> 0)", "(_ AT TIME ZONE 'Asia/Tokyo')", "[_, _]",
    "(-(_))", "(NOT _)", "(_ IN (_, _))", "(_ IN (1, NULL))", "(_ BETWEEN _ AND _)", "IF(_, _, _)", "COALESCE(_, _)",
]  # fmt: skip
CALLS = [re.sub(r"\b[a-z]+\b|…", "_", re.sub(r"[\[\]]", "", each.signature)) for each in list_functions().values()]


def filled(rng, depth):
    if depth == 0:
        return rng.choice(OPERANDS)
    return re.sub(r"\b_\b", lambda _: filled(rng, rng.randrange(depth)), rng.choice(rng.choice([FORMS, CALLS])))


def check(sql):
    try:
        expression = bound(sql, TYPES)
        values = expression.evaluate(frame_from(FRAME))
    except SqlStreamError:
        return False
    found = Type(values.dtype.kind)
    stated = Type(Kind.TEXT) if expression.type.written else expression.type
    assert len(values) == FRAME.height, sql
    alike = (found.numeric and stated.numeric) or (found.temporal and stated.temporal)
    assert found == stated or alike or stated.kind == Kind.OTHER, sql
    return True


@pytest.mark.parametrize("depth", [1, 2])
def test_no_other_error_escapes(depth):
    rng = random.Random(depth)
    assert sum(check(filled(rng, depth)) for _ in range(1000)) > 300
