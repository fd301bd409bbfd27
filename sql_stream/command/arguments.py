"""The command's flags."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from sql_stream.errors import SqlStreamError, did_you_mean
from sql_stream.input_formats import BUILT_IN_FORMATS
from sql_stream.output import BINARY_FORMATS, FORMATS, compression_for, format_for
from sql_stream.output.terminal import printable
from sql_stream.scripts import Script
from sql_stream.settings import Settings
from sql_stream.value_class import value_class

_USAGE = """\
sql-stream [FILE...]                  a prompt, or statements from standard input
       sql-stream -c SQL [FILE...]
       sql-stream -f SCRIPT [FILE...]
       sql-stream plugin new|check NAME"""
_DESCRIPTION = """\
SQL over files and pipes too large to hold, whose aggregates are streaming
sketches. The source named `stream` is the files (globs too), or standard
input if there are none."""
_EXAMPLES = """\
examples:
  sql-stream -c 'SELECT HEAVY(k=4), DISTINCT(eps=0.1) FROM stream' words.txt
  zcat hits.csv.gz | sql-stream -c 'SELECT QUANTILE(ms, q=0.99) FROM stream'
  sql-stream -c 'SHOW SKETCHES'"""
# The flags that change a setting of the same name.
_SETTING_FLAGS = {
    "seed": ("N", "the seed of every random choice (default 0)"),
    "threads": ("N", "how many threads work (default: all cores)"),
    "memory": ("SIZE", "the memory limit; the peak stays within 1.25 times it + 200MB (default 1GB)"),
    "passes": ("N", "the most times that a query may read its input"),
    "spool": ("SIZE", "the most of a pipe to keep on disk (default 16GB)"),
    "lateness": ("TIME", "how long a live window waits for late rows"),
    "checkpoint": ("FILE", "keep the states there, so that the next run reads only what is new"),
    "start": ("WHERE", "where a followed file or a topic begins: earliest (default), latest or a time"),
    "cluster": ("ADDRESS", "work on a Dask cluster; `local` starts one"),
}


@value_class
class Options:
    scripts: list[Script]
    files: list[str]
    params: dict[str, str]
    settings: Settings
    threads_given: bool
    format_name: str
    output: str | None
    interactive: bool
    keep_going: bool
    debug: bool
    # Whether standard input held statements, and so holds no data.
    input_is_script: bool


def parse_arguments(arguments: Sequence[str]) -> Options:
    """Exits with 2 on wrong usage."""
    parser = _parser()
    given, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown:
        hint = did_you_mean(unknown[0], re.findall(r"--[a-z-]+", parser.format_help()))
        parser.error(f"there is no flag {unknown[0]}" + (f" ({hint})" if hint else ""))
    format_name = given.format or format_for(given.output or "") or "table"
    if format_name in BINARY_FORMATS and compression_for(given.output or ""):
        parser.error(f"only text formats are compressed as a whole, so {given.output} cannot be {format_name}")
    if format_name in BINARY_FORMATS and given.output in (None, "-") and sys.stdout.isatty():
        parser.error(f"{format_name} is not written to a terminal: add -o FILE, or pipe the output")
    _check_files(given)
    interactive = given.interactive or (not given.scripts and sys.stdin.isatty())
    wanted = given.scripts or ([] if interactive else [("-f", "-")])
    input_is_script = ("-f", "-") in wanted
    if given.output and given.checkpoint and os.path.realpath(given.output) == os.path.realpath(given.checkpoint):
        parser.error("-o and --checkpoint need different files")
    if "-" in given.files and (input_is_script or len(given.files) > 1):
        other = "the statements" if input_is_script else "one of several files"
        parser.error(f"standard input (-) can be the whole stream, but not also {other}")
    try:
        settings, params = _settings(given), dict(map(_parameter, given.param))
        scripts = [Script.typed(value) if flag == "-c" else Script.read(value) for flag, value in wanted]
    except SqlStreamError as error:
        parser.error(str(error))
    return Options(
        scripts=scripts,
        files=[] if given.files == ["-"] else given.files,
        params=params,
        settings=settings,
        threads_given=given.threads is not None,
        format_name=format_name,
        output=given.output,
        interactive=interactive,
        keep_going=given.keep_going,
        debug=given.debug,
        input_is_script=input_is_script,
    )


def _check_files(given: argparse.Namespace) -> None:
    """Before standard input is waited for."""
    gets_prompt = not given.scripts and (given.interactive or sys.stdin.isatty())
    if gets_prompt or not all(map(os.path.exists, given.files)):
        from sql_stream.command.unused_files import refuse_misplaced_query, refuse_misplaced_script

        refuse_misplaced_query(given.files)
        if gets_prompt and not given.input_format:
            refuse_misplaced_script(given.files)


def _settings(given: argparse.Namespace) -> Settings:
    settings = replace(Settings(), follow=given.follow, escape_formulas=given.escape_formulas)
    for name in (*_SETTING_FLAGS, "input_format", "on_error", "kafka_config"):
        if (value := getattr(given, name)) is not None:
            settings = settings.changed(name, value)
    return settings


def _parameter(assignment: str) -> tuple[str, str]:
    name, equals, value = Script.typed(assignment).text.partition("=")
    if not equals or not name.isidentifier():
        raise SqlStreamError(f"--param takes NAME=VALUE, not {assignment!r}")
    return name, value


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)}\nusage: sql-stream [-c SQL | -f SCRIPT] [FILE...]; see --help\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print("sql-stream", version("sql-stream"))
        parser.exit()


def _parser() -> _Parser:
    parser = _Parser(
        prog="sql-stream",
        usage=_USAGE,
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        # With no width, argparse would import shutil to ask the terminal, on every run.
        formatter_class=partial(argparse.RawDescriptionHelpFormatter, width=78),
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.add_argument("--debug", action="store_true", help="show the traceback of an error")

    add = parser.add_argument_group("statements").add_argument
    in_order: dict[str, Any] = {"dest": "scripts", "action": "append"}
    add("-c", metavar="SQL", type=lambda sql: ("-c", sql), help="run these statements; may repeat", **in_order)
    add("-f", metavar="SCRIPT", type=lambda path: ("-f", path), help="run a file of them; may repeat", **in_order)
    add("-i", dest="interactive", action="store_true", help="give a prompt even when data is piped in")
    add("--param", metavar="NAME=VALUE", action="append", default=[], help="the value of $NAME; may repeat")
    add("--keep-going", action="store_true", help="go on to the next statement after an error")

    add = parser.add_argument_group("input and output").add_argument
    add("--input-format", metavar="NAME", help=f"{', '.join(BUILT_IN_FORMATS)} (default: guessed)")
    add("--on-error", metavar="fail|skip", help="what a bad row of stream does (default fail)")
    add("--follow", action="store_true", help="keep reading files as they grow, and new ones that match")
    add("--kafka-config", metavar="FILE", help="Kafka client settings (TLS, SASL), as key=value lines")
    formats = [*FORMATS, *BINARY_FORMATS]
    add("--format", metavar="NAME", choices=formats, help=f"{', '.join(formats)} (default: by -o's ending, or table)")
    add("-o", dest="output", metavar="FILE", help="write the answers here, once they are whole")
    add("--escape-formulas", action="store_true", help="in CSV, put ' before text that a spreadsheet would run")

    add = parser.add_argument_group("settings").add_argument
    for name, (metavar, help_text) in _SETTING_FLAGS.items():
        add(f"--{name}", metavar=metavar, help=help_text)
    return parser
