"""DuckDB's read_csv, read_parquet and read_json, as READ with a format and with other names for its options."""

from collections.abc import Callable, Mapping
from typing import Any

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.executor.batches.derived_sources import Projected, pass_columns
from sql_stream.expressions import ColumnRef, as_text, as_time
from sql_stream.language import syntax
from sql_stream.sources.source import Source

_SAME_NAMES = ("delimiter", "header", "quote", "escape", "skip", "comment", "encoding", "thousands")
_ON_TIMES = {"dateformat": "date_format", "date_format": "date_format", "timestampformat": "date_format"}
# By format, READ's option for each of DuckDB's.
_RENAMED = {
    "csv": {name: name for name in _SAME_NAMES}
    | {"delim": "delimiter", "sep": "delimiter", "nullstr": "nulls", "decimal_separator": "decimal"}
    | {"names": "names", "column_names": "names"}
    | _ON_TIMES,
    "json": _ON_TIMES,
    "parquet": {},
}
_TRUE, _FALSE = ("true", "1"), ("false", "0")
# Options that change nothing here, as long as they have one of these values. No values means any.
_HARMLESS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("sample_size", "parallel", "buffer_size", "max_line_size", "maximum_object_size"), ()),
    **dict.fromkeys(("auto_detect", "null_padding", "hive_partitioning"), _TRUE),
    "compression": ("auto", "auto_detect", "none", "uncompressed", "gzip", "zstd"),
    "format": ("auto", "newline_delimited", "nd", "array", "unstructured"),
    "records": ("auto", *_TRUE),
    "union_by_name": _TRUE + _FALSE,
}
_ON_TYPES = "types are guessed, and CAST or :: changes one; names=['a', 'b'] names the columns"
_INSTEAD = {
    **dict.fromkeys(("columns", "types", "dtypes", "column_types", "auto_detect"), _ON_TYPES),
    "hive_partitioning": "key=value folders always give columns, and * EXCLUDE leaves them out",
    "null_padding": "a short row is always padded with NULL",
    "records": "READ(path, records='a.b') streams the array at a path",
}


def open_named_reader(
    call: syntax.Call, format_name: str, given: Mapping[str, Any], open_with: Callable[[dict[str, Any]], Source]
) -> Source:
    given = dict(given)
    skips, shows_file, all_text = (_take_switch(given, name) for name in ("ignore_errors", "filename", "all_varchar"))
    options = _translate_options(call.function, format_name, given)
    # READ's columns= would take a header for a row, where DuckDB still looks for one.
    names = options.pop("names", [])
    source = open_with(options | {"format": format_name, "on_error": "skip" if skips else "fail"})
    columns = pass_columns(source)
    outputs = dict(zip(_name_columns(source, names), columns.values(), strict=True))
    for name, column in outputs.items():
        if all_text or ("date_format" in options and column.type.temporal):
            outputs[name] = (as_text if all_text else as_time)(column, call.span)
    if shows_file and (file := source.late_column(("filename",))):
        outputs.setdefault(file.name, ColumnRef(file.name, file.type))
    return source if list(outputs.items()) == list(columns.items()) else Projected(source, outputs, None, star=True)


def _name_columns(source: Source, given: object) -> list[str]:
    """The given names come first. Without a header, the others are DuckDB's: column0, column1 and so on."""
    names = [column.name for column in source.columns]
    if source.guesses().get("header") == "false":
        count = sum(name == f"c{place}" for place, name in enumerate(names, 1))
        names[:count] = [f"column{place:0{len(str(count - 1))}}" for place in range(count)]
    if not (isinstance(given, list) and all(isinstance(each, str) and each for each in given)):
        raise QueryError("names must be a list of texts, such as ['a', 'b']")
    if len(given) > len(names):
        raise QueryError(f"names has {len(given):,} names, and {source.name} has only {len(names):,} columns")
    if given and len({name.lower() for name in (*given, *names[len(given) :])}) < len(names):
        raise QueryError("names would give two columns the same name")
    return [*given, *names[len(given) :]]


def _take_switch(given: dict[str, Any], name: str) -> bool:
    value = str(given.pop(name, False)).lower()
    if value not in _TRUE + _FALSE:
        raise QueryError(f"{name} must be true or false")
    return value in _TRUE


def _translate_options(function: str, format_name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    renamed = _RENAMED[format_name]
    options: dict[str, Any] = {}
    for name, value in given.items():
        if name in renamed:
            if options.setdefault(renamed[name], value) != value:
                raise QueryError(f"{function} has one {renamed[name]} for the whole file, and {name} gives another")
        elif name not in _HARMLESS:
            known = [*renamed, "filename", "ignore_errors", "all_varchar"]
            hint = _INSTEAD.get(name) or did_you_mean(name, known) or "its options are " + ", ".join(known)
            raise QueryError(f"{function} has no option {name}", hint=hint)
        elif _HARMLESS[name] and str(value).lower() not in _HARMLESS[name]:
            hint = _INSTEAD.get(name, "leave it out: that is told from the content")
            raise QueryError(f"{function} does not support {name}={str(value).lower()}", hint=hint)
    return options
