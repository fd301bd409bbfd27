"""COPY: write a query's answer to a file, which is replaced only once the answer is whole."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.language import syntax
from sql_stream.output import BINARY_FORMATS, FORMATS, compression_for, describe_misleading_name, format_for
from sql_stream.output.files.destination import open_destination
from sql_stream.output.formats.delimited import CsvWriter
from sql_stream.output.formats.typed_files import ParquetWriter
from sql_stream.output.formats.writer import Writer, writer_for
from sql_stream.output.terminal import Style
from sql_stream.planner import Environment
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.settings import parse_truth
from sql_stream.statements import query

_FORMAT_NAMES = {name: name for name in (*FORMATS, *BINARY_FORMATS)} | {"ndjson": "jsonl", "md": "markdown"}
_OTHER_SPELLINGS = {"delim": "delimiter", "sep": "delimiter"}
_CSV_OPTIONS = ("header", "delimiter", "escape_formulas")
_OPTIONS = ("format", "compression", "array", *_CSV_OPTIONS)
_TEXT_CODECS = {"gzip": "gzip", "zstd": "zstd", "none": None, "uncompressed": None}
_PARQUET_CODECS = {name: name for name in ("zstd", "snappy", "gzip", "lz4", "brotli", "uncompressed")}


def run(statement: syntax.Copy, env: Environment) -> Result:
    if env.settings.follow:
        hint = "-o writes a live query's answers as they come"
        raise QueryError("COPY waits for the end of its query, and a followed input has none", statement.span, hint)
    file = _OutputFile(statement, env.settings.escape_formulas)
    if misleading := describe_misleading_name(file.path, file.format):
        env.note(misleading)
    answer = query.run(statement.query, env)
    result = Result([], [], statistics=answer.statistics, notes=env.notes)
    result.blocks = _copy(answer, file, result)
    return result


class _OutputFile:
    """The file that a statement asks for, with its options checked."""

    def __init__(self, statement: syntax.Copy, escape_formulas: bool) -> None:
        self.path = os.path.expanduser(statement.path)
        if not self.path:
            raise QueryError("COPY needs a file to write", statement.span, "give a file's name, or STDOUT")
        self._options = _index_options(statement.options)
        self.format = self._choose("format", _FORMAT_NAMES, format_for(self.path) or "csv")
        for name, option in self._options.items():
            is_for_csv = name in _CSV_OPTIONS and self.format not in ("csv", "tsv")
            is_for_json = name == "array" and self.format != "json"
            if is_for_csv or is_for_json or (name == "compression" and self.format == "arrow"):
                raise QueryError(f"{name.upper()} does not apply to the format {self.format}", option.span)
        if self.format == "json" and not self._read("array", parse_truth, "true or false", False):
            self.format = "jsonl"
        self.compression = compression_for(self.path)
        if self.format == "parquet":
            self._codec = self._choose("compression", _PARQUET_CODECS | {"none": "uncompressed"}, "zstd")
        else:
            self.compression = self._choose("compression", _TEXT_CODECS, self.compression)
        self._header = self._read("header", parse_truth, "true or false", True)
        self._delimiter = self._read("delimiter", _parse_delimiter, "one character other than a quote", None)
        self._style = Style(
            escape_formulas=self._read("escape_formulas", parse_truth, "true or false", escape_formulas)
        )

    def make_writer(self, columns: list[OutputColumn]) -> Writer:
        writer = writer_for(self.format, columns, self._style)
        if isinstance(writer, CsvWriter):
            writer.header, writer.separator = self._header, self._delimiter or writer.separator
        elif isinstance(writer, ParquetWriter):
            writer.codec = self._codec
        return writer

    def _choose(self, name: str, choices: dict[str, Any], default: Any) -> Any:
        return self._read(name, lambda value: choices[str(value).lower()], f"one of {', '.join(choices)}", default)

    def _read(self, name: str, parse: Callable[[object], Any], wanted: str, default: Any) -> Any:
        if (option := self._options.get(name)) is None:
            return default
        try:
            return parse(option.value.value)
        except (KeyError, ValueError):
            raise QueryError(f"{name.upper()} must be {wanted}", option.span) from None


def _index_options(options: Iterable[syntax.CopyOption]) -> dict[str, syntax.CopyOption]:
    by_name = {}
    for option in options:
        name, known = _OTHER_SPELLINGS.get(option.name, option.name), [each.upper() for each in _OPTIONS]
        if name not in _OPTIONS:
            hint = did_you_mean(name, known) or f"the options are {', '.join(known)}"
            raise QueryError(f"COPY has no option {name.upper()}", option.span, hint)
        if name in by_name:
            raise QueryError(f"{name.upper()} is given twice", option.span)
        by_name[name] = option
    return by_name


def _parse_delimiter(value: object) -> str:
    delimiter = "\t" if value == "\\t" else value
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError
    return delimiter


def _copy(answer: Result, file: _OutputFile, result: Result) -> Iterator[Block]:
    answer.on_progress = result.on_progress
    with closing(open_destination(file.path)) as destination, closing(_whole_blocks(answer)) as blocks:
        destination.compress_with(file.compression)
        destination.check_format(file.format)
        # A query on a silent pipe learns its columns only with its first block.
        first = next(blocks, None)
        write = partial(destination.write_answer, file.format)
        with closing(file.make_writer(answer.columns)) as writer:
            write(writer.start())
            for block in chain([] if first is None else [first], blocks):
                for text in writer.write(block):
                    write(text)
            writer.finish(write)
        destination.end_answer()
        destination.publish()
    result.notes += writer.notes
    yield from ()


def _whole_blocks(answer: Result) -> Generator[Block, None, None]:
    """Of a query with EMIT, only the last answer for the whole input or for each window."""
    final = (block for block in answer.blocks if not block.provisional)
    yield from deque(final, maxlen=1) if answer.cumulative else final
