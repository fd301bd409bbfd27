"""Recognise a log, and make its layout. A format's module is imported only once a cheap check suggests it."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sql_stream.errors import QueryError
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.layout import Layout
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.transport.file import File

if TYPE_CHECKING:
    from sql_stream.sources.text.logs.log_layout import LogLayout

LOG_FORMATS = ("access_log", "syslog", "logfmt", "w3c")
_LINES_JUDGED = 100


def named_log_layout(format_name: str, sample: Sample, options: Options) -> "LogLayout":
    """The layout for a format that READ names or that has been recognised."""
    options.refuse(format_name, "trim", "escape", *(() if format_name == "w3c" else ("delimiter", "quote")))
    first = (options.skip or 0) + bool(options.header)
    lines = (sample.first_lines(first + _LINES_JUDGED) if format_name == "access_log" else sample.lines)[first:]
    if format_name == "w3c":
        from sql_stream.sources.text.logs.w3c import guess_w3c

        layout: LogLayout = guess_w3c(
            lines, sample.contents.name, ord(sample.newline), options.delimiter, options.quote
        )
    elif format_name == "logfmt":
        from sql_stream.sources.text.logs.logfmt import Logfmt, find_keys

        keys = find_keys(lines)
        layout = Logfmt(**_common_fields(format_name, list(options.columns or keys), sample), sampled_keys=keys)
    elif format_name == "syslog":
        from sql_stream.sources.text.logs.syslog import SYSLOG_NAMES, Syslog, infer_first_month

        month, note = infer_first_month(lines, sample.contents.name, _time_written(sample))
        layout = Syslog(**_common_fields(format_name, SYSLOG_NAMES, sample), first_month=month, year_note=note)
    else:
        layout = _access_log_layout(sample, lines, options)
    if options.columns and len(options.columns) != len(layout.names):
        raise QueryError(f"READ's columns= gives {len(options.columns)} names for {', '.join(layout.names)}")
    names = list(options.columns or layout.names)
    return replace(layout, names=names, start=sample.offset_of(first), skipped=options.skipped_titles())


def has_fields_directive(lines: list[str], called_a_table: bool) -> bool:
    """Whether this is a W3C log. A table may have a #Fields comment too, so a .csv also needs #Version or the like."""
    comments = [line for line in lines if line.startswith("#")]
    if not (comments and comments[0] == lines[0]):
        return False
    is_signed = any(line.startswith(("#Version:", "#Software:", "#separator")) for line in comments)
    return any(line.startswith(("#Fields:", "#fields\t")) for line in comments) and (is_signed or not called_a_table)


def guess_log(sample: Sample, lines: list[str], request: Request, options: Options) -> Layout | None:
    """The log that has most of the query's names. `lines` are the first few that are not blank.

    Syslog and logfmt are plain lines to a query that names none of their fields.
    """
    names = request.mentioned - {"line", "word"}
    if request.mentioned and not names:
        return None
    layouts = [named_log_layout(each, sample, options) for each in _fitting_formats(lines, names, request, options)]
    best = max(layouts, key=lambda layout: len(names & layout.known_names()), default=None)
    if best is None or best.format == "access_log" or names & best.known_names():
        return best
    return replace(
        best, format="lines", guessed_format=best.format, names=["line"], own_names=["line"], unlisted=best.names
    )


def _fitting_formats(lines: list[str], names: frozenset[str], request: Request, options: Options) -> Iterator[str]:
    """In order of preference. Most lines must fit."""
    least, access_lines = len(lines) // 2 + 1, 0
    if sum('] "' in line for line in lines) >= least:
        from sql_stream.sources.text.logs.line_formats import count_access_lines

        access_lines = count_access_lines(lines)
    if access_lines == len(lines):
        yield "access_log"
    # A first line that has the query's names, and is no line of a log, is a table's header.
    first = lines[0].lower()
    is_header = "=" not in first and ":" not in first and any(name in first for name in names)
    may_be_log = not (is_header or options.columns or options.header is not None or request.names_numbered_columns)
    if may_be_log and sum(map(_starts_like_syslog, lines)) >= least:
        from sql_stream.sources.text.logs.syslog import count_syslog_lines

        if count_syslog_lines(lines) >= least and (names or count_syslog_lines(lines[:3])):
            yield "syslog"
    if least <= access_lines < len(lines):
        yield "access_log"
    if may_be_log and sum("=" in line for line in lines) >= least and (names or ("=" in first and "\t" not in first)):
        from sql_stream.sources.text.logs.logfmt import count_logfmt_lines

        if count_logfmt_lines(lines, 1 if any(f"{name}=" in first for name in names) else 2) >= least:
            yield "logfmt"


def _starts_like_syslog(line: str) -> bool:
    return "<" in line[:8] or (line[3:4] == " " and ":" in line[7:15]) or (line[10:11] == "T" and " " in line[19:37])


def _access_log_layout(sample: Sample, lines: list[str], options: Options) -> "LogLayout":
    from sql_stream.sources.text.logs import line_formats

    if options.log_format:
        from sql_stream.sources.text.logs.server_formats import compile_log_format

        compiled = compile_log_format(options.log_format)
        return line_formats.FormattedLog(
            **_common_fields("access_log", compiled.names, sample),
            log_format=compiled.log_format,
            unlisted=compiled.unlisted,
            aliases=compiled.aliases,
        )
    return line_formats.FormattedLog(
        **_common_fields("access_log", line_formats.ACCESS_LOG_NAMES, sample),
        log_format=line_formats.access_log_format(line_formats.has_virtual_hosts(lines)),
        unlisted=line_formats.ACCESS_LOG_EXTRAS,
    )


def _common_fields(format_name: str, names: list[str], sample: Sample) -> dict[str, Any]:
    return {"format": format_name, "names": names, "own_names": names, "newline": ord(sample.newline)}


def _time_written(sample: Sample) -> float:
    if isinstance(file := sample.contents.input, File):
        with suppress(OSError):
            return os.path.getmtime(file.path)
    return sample.contents.input.modified or time.time()
