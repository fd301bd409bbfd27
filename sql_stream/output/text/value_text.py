"""One value as text or as JSON. `column_text` does the same for whole columns."""

import json
import math
import re
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

from sql_stream.answer_columns import AnswerColumns, plain_values
from sql_stream.columns import Column
from sql_stream.columns.polars_bridge import pl
from sql_stream.output.terminal import CONTROLS
from sql_stream.plugin import Answer
from sql_stream.result import Cells, OutputColumn

CELL_KEYS = ("value", "lower", "upper", "confidence", "exact", "method")

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
_UNSAFE_IN_JSON = f"[{CONTROLS}\ud800-\udfff]"
_UNREADABLE_BYTE = rb"[^ -\[\]-~]"


def python_values(column: OutputColumn, data: Column | Cells) -> list[Any]:
    """A column's plain values, or its `Answer`s."""
    if isinstance(data, list):
        return data
    if isinstance(data, AnswerColumns):
        return data.to_answers(column.method or "")
    return plain_values(data, column.type.written)


def cell_of(answer: Answer, column: OutputColumn) -> dict[str, Any]:
    return {key: getattr(answer, key) for key in CELL_KEYS} | {"method": answer.method or column.method}


def text_of(value: Any) -> str | None:
    """A value with all its digits. NULL stays None, and a list or a record is JSON."""
    match value:
        case None | str():
            return value
        case bool():
            return "true" if value else "false"
        case float() if not math.isfinite(value):
            return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        case Decimal():
            return format(value, "f")
        case datetime() | time():
            digits = "milliseconds" if value.microsecond and not value.microsecond % 1000 else "auto"
            return value.isoformat(timespec=digits).replace("T", " ")
        case timedelta():
            return str(pl.Series([value]).dt.to_string("iso").item())
        case bytes():
            return re.sub(_UNREADABLE_BYTE, lambda byte: b"\\x%02X" % byte[0][0], value).decode()
        case list() | tuple() | dict():
            return json_of(value)
    return str(value)


def json_of(value: Any) -> str:
    """Valid JSON, safe on a terminal. What JSON has no spelling for, such as NaN or a date, is its text."""
    return re.sub(_UNSAFE_IN_JSON, lambda found: f"\\u{ord(found[0]):04x}", _json_of(value))


def _json_of(value: Any) -> str:
    try:
        return _encode(value)
    except (TypeError, ValueError):
        pass
    if isinstance(value, dict):
        return "{" + ",".join(f"{_encode(text_of(key) or '')}:{_json_of(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_json_of, value)) + "]"
    if isinstance(value, Decimal) and value.is_finite():
        return format(value, "f")
    if type(value).__module__ == "numpy":
        return _json_of(value.tolist())
    return _encode(text_of(value))
