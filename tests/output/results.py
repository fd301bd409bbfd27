"""Results made by hand, and their text."""

import polars as pl

from sql_stream.output.terminal import Style
from sql_stream.output.writer import writer_for
from sql_stream.plugin import Answer
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.schema import Kind, Spelling, Type

WRITTEN = Type(Kind.INTEGER, Spelling())
USERS = OutputColumn("users", Type(Kind.INTEGER), "hll")
ESTIMATE = Answer(4908, 4860, 4957, 0.99, method="hll")


def heavy(name="heavy"):
    return OutputColumn(name, Type(Kind.OTHER), "misra_gries", ("item", "count", "lower", "upper"))


def counts(*pairs):
    entries = [{"item": item, "count": count, "lower": count, "upper": count} for item, count in pairs]
    return Answer(entries, exact=True, method="misra_gries")


def plain(**columns):
    return Result.of(pl.DataFrame(columns))


def made(*pairs):
    return Result([column for column, _ in pairs], [Block([data for _, data in pairs])])


def text(result, format_name, **style):
    return writer_for(format_name, result.columns, Style(**style)).whole(result.blocks).decode()
