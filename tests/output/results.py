"""Results made by hand, and their text."""

import polars as pl

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns.polars_bridge import from_polars
from sql_stream.output.formats.writer import writer_for
from sql_stream.output.terminal import Style
from sql_stream.plugin import Answer
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.schema import Kind, Spelling, Type
from tests.frames import type_of

WRITTEN = Type(Kind.INTEGER, Spelling())
USERS = OutputColumn("users", Type(Kind.INTEGER), "hll")
ESTIMATE = Answer(4908, 4860, 4957, 0.99, method="hll")


def heavy(name="heavy"):
    return OutputColumn(name, Type(Kind.OTHER), "misra_gries", ("item", "count", "lower", "upper"))


def counts(*pairs):
    entries = [{"item": item, "count": count, "lower": count, "upper": count} for item, count in pairs]
    return Answer(entries, exact=True, method="misra_gries")


def plain(**columns):
    return of_frame(pl.DataFrame(columns))


def of_frame(frame):
    return made(*((OutputColumn(series.name, type_of(series.dtype)), series) for series in frame))


def made(*pairs):
    return Result([column for column, _ in pairs], [Block([_engine_form(data) for _, data in pairs])])


def _engine_form(data):
    if isinstance(data, pl.DataFrame):
        ends = (from_polars(data[end]) for end in ("value", "lower", "upper"))
        return AnswerColumns(*ends, data["confidence"].to_numpy(), data["exact"].to_numpy())
    return from_polars(data) if isinstance(data, pl.Series) else data


def text(result, format_name, **style):
    return writer_for(format_name, result.columns, Style(**style)).whole(result.blocks).decode()
