"""The one table of input formats. It imports no reader, because `--help` and the settings need it."""

from functools import cache
from typing import NamedTuple

from sql_stream.entry_points import EntryPoint, entry_points

# Other packages add `format.NAME` and `scheme.NAME` to this group.
SOURCE_GROUP = "sql_stream.sources"
TEXT_READER = "sql_stream.sources.text.text_file:open_text"


class Format(NamedTuple):
    name: str
    # The endings of a file's name that suggest it.
    suffixes: tuple[str, ...] = ()
    # A function from a file's contents to a FileReader, as `module:function`. The text formats share one, which tells
    # them apart by a sample.
    reader: str = TEXT_READER
    # A regular expression for the first bytes of a file, which settle the format whatever its name.
    signature: bytes | None = None
    # Whether the later files of a glob are read in it if the first was, because a guess might go another way.
    settles_later_files: bool = False
    # The options of READ that apply, if it is not a text format, beside format and on_error.
    options: tuple[str, ...] = ()
    # Another package's function that reads it.
    plugin: EntryPoint | None = None


BUILT_IN_FORMATS = {
    each.name: each
    for each in [
        Format("csv", (".csv", ".tsv", ".tab", ".psv")),
        Format("tsv"),
        Format("jsonl", (".jsonl", ".ndjson")),
        Format("json", (".json",)),
        Format(
            "parquet",
            (".parquet", ".pq"),
            "sql_stream.sources.columnar.parquet.parquet_file:open_parquet",
            rb"PAR1[\x00-\x08\x15]|PAR1.{0,251}\x00",
        ),
        Format(
            "arrow",
            (".arrow", ".feather"),
            "sql_stream.sources.columnar.arrow_file:open_arrow",
            rb"ARROW1\0\0|\xff\xff\xff\xff",
        ),
        Format(
            "xlsx",
            (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
            "sql_stream.sources.workbook:open_workbook",
            options=("sheet", "header", "skip", "columns", "nulls", "decimal", "thousands", "date_format"),
        ),
        Format("lines", settles_later_files=True),
        Format("words", settles_later_files=True),
        Format("edges", (".edges", ".edgelist", ".mtx"), settles_later_files=True),
        Format("access_log", settles_later_files=True),
        Format("syslog", settles_later_files=True),
        Format("logfmt", settles_later_files=True),
        Format("w3c", settles_later_files=True),
    ]
}


@cache
def all_formats() -> dict[str, Format]:
    """Ours, and then other packages', which cannot take a name or an ending of ours."""
    formats = dict(BUILT_IN_FORMATS)
    for name, point in source_plugins("format").items():
        formats.setdefault(
            name, Format(name, (f".{name}",), "sql_stream.sources.plugin_reader:open_format", plugin=point)
        )
    return formats


def format_with_suffix(suffix: str) -> Format | None:
    return next((each for each in all_formats().values() if suffix in each.suffixes), None)


def source_plugins(kind: str) -> dict[str, EntryPoint]:
    """The formats or the schemes of other packages, by name."""
    points = (point for point in reversed(entry_points(SOURCE_GROUP)) if point.name.startswith(f"{kind}."))
    return {point.name.partition(".")[2].lower(): point for point in points}
