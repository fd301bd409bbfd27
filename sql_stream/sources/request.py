"""What a query tells a source: READ's options, and the names that it uses."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import Any

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.input_formats import BUILT_IN_FORMATS, all_formats
from sql_stream.schema import Field
from sql_stream.settings import START_CHOICES, Start, parse_start, parse_truth
from sql_stream.sources.row_filter import RowFilter
from sql_stream.value_class import value_class

MAX_PIECE_SIZE = 256 << 20
# It takes a lookup of the columns that come from files' paths, and gives the part of the WHERE that needs only those.
PathFilterBinder = Callable[[Callable[[str], Field | None]], RowFilter | None]


class TableName(str):
    """The lower-cased name of a table that a Python program gave, as opposed to a path."""


class PathList(str):
    """Several paths or globs that are read as one source."""

    paths: tuple[str, ...]

    @classmethod
    def of(cls, paths: Sequence[str]) -> str:
        if len(paths) == 1:
            return paths[0]
        listed = cls(repr(list(paths)))
        listed.paths = tuple(paths)
        return listed


@value_class
class Request:
    options: Mapping[str, object] = field(default_factory=dict)
    # The lower-cased first parts of the query's names. They settle doubt about headers and formats.
    mentioned: frozenset[str] = frozenset()
    # Whether a graph function takes the whole record.
    wants_edges: bool = False
    piece_size: int = 4 << 20
    # Whether to go on with whatever has arrived, instead of waiting for a full sample or piece.
    live: bool = False
    seed: int = 0
    # For the later files of a set, which are usually written as the first one is.
    first_layout: object = None
    # The setting, which READ's start= overrides.
    default_start: Start = "earliest"
    # The settings of these names.
    follow: bool = False
    kafka_config: str | None = None
    # The checkpoint's path, if the source will be resumed.
    checkpoint: str | None = None
    path_filter: PathFilterBinder | None = None

    @property
    def start(self) -> Start:
        """Where to begin in a Kafka topic or a followed file."""
        return Options.of({"start": self.options.get("start")}).start or self.default_start

    @property
    def batch_rows(self) -> int:
        """How many rows make a batch, for a source that can choose."""
        return max(self.piece_size // 64, 1)

    @property
    def names_numbered_columns(self) -> bool:
        """Whether the query names c1, c2 and so on."""
        return any(name[:1] == "c" and name[1:].isdecimal() and name[1] != "0" for name in self.mentioned)


@value_class
class Options:
    """READ's options, checked. None leaves the matter to a guess."""

    format: str | None = None
    delimiter: str | None = None
    quote: str | None = None
    escape: str | None = None
    comment: str | None = None
    trim: bool | None = None
    header: bool | None = None
    skip: int | None = None
    columns: tuple[str, ...] | None = None
    encoding: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    date_format: str | None = None
    nulls: tuple[str, ...] = ()
    pattern: str | None = None
    log_format: str | None = None
    records: str | None = None
    sheet: str | int | None = None
    on_error: str = "fail"
    start: Start | None = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "Options":
        options = cls(**{name.lower(): _check(name.lower(), given[name]) for name in given if given[name] is not None})
        if options.decimal and options.decimal == options.thousands:
            raise QueryError("decimal and thousands cannot be the same mark")
        if options.quote and options.quote == options.delimiter:
            raise QueryError("quote and delimiter cannot be the same character")
        if options.escape and options.escape == options.delimiter:
            raise QueryError("escape and delimiter cannot be the same character")
        chosen = [name for name in ("pattern", "log_format", "records") if getattr(options, name)]
        if len(chosen) > 1:
            raise QueryError(f"READ's {chosen[0]}= and {chosen[1]}= cannot be used together")
        if options.format and options.format != "access_log":
            options.refuse(options.format, "log_format")
        if options.format and options.format not in ("json", "jsonl"):
            options.refuse(options.format, "records")
        if options.records and (options.skip or options.comment):
            raise QueryError("READ's records= cannot be used with skip= or comment=")
        return options

    def skipped_titles(self) -> Counter[str]:
        return +Counter({"title lines": self.skip or 0})

    def refuse(self, format_name: str, *names: str) -> None:
        """An option that would do nothing is a mistake."""
        for name in names:
            if getattr(self, name) not in (None, ()):
                raise QueryError(f"READ's {name}= does not apply to the format {format_name}")


def _check(name: str, value: object) -> Any:
    if name not in _CHECKS:
        hint = did_you_mean(name, _CHECKS) or "the options are " + ", ".join(_CHECKS)
        raise QueryError(f"READ has no option {name}", hint=hint)
    check, wanted = _CHECKS[name]
    try:
        return check(value)
    except (ValueError, LookupError):
        close = did_you_mean(str(value), all_formats()) if name == "format" else None
        raise QueryError(f"READ's {name} must be {wanted}, not {value!r}", hint=close) from None


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError
    return value


def _one_of(*choices: str) -> Callable[[object], str]:
    return lambda value: choices[choices.index(_text(value).lower())]


def _matching(pattern: str) -> Callable[[object], str]:
    def check(value: object) -> str:
        text = {"\\t": "\t", "tab": "\t"}.get(_text(value), _text(value))
        if not re.fullmatch(pattern, text):
            raise ValueError
        return text

    return check


def _count(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError
    return value


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _names(value: object) -> tuple[str, ...]:
    names = _texts(value)
    if not names or not all(names) or len({name.lower() for name in names}) < len(names):
        raise ValueError
    return names


def _encoding(value: object) -> str:
    "".encode(_text(value))
    return codecs.lookup(_text(value)).name


_CHECKS: dict[str, tuple[Callable[[object], object], str]] = {
    "format": (lambda value: all_formats()[_text(value).lower()].name, "one of " + ", ".join(BUILT_IN_FORMATS)),
    "delimiter": (_matching(r"[\x01-\x09\x0b\x0c\x0e-\x7f]|  "), "one ASCII character, or two spaces"),
    "quote": (_matching(r"[!-~]?"), "one ASCII character, or '' for none"),
    "escape": (_matching(r"[!-~]?"), "one ASCII character, or '' for none"),
    "comment": (_matching(r"(?:[!-~][ -~]{0,7})?"), "up to eight ASCII characters, or '' for none"),
    "trim": (parse_truth, "true or false"),
    "header": (parse_truth, "true or false"),
    "skip": (_count, "a whole number of lines"),
    "columns": (_names, "a list of different names"),
    "encoding": (_encoding, "an encoding such as 'utf-8', 'utf-16' or 'cp1252'"),
    "decimal": (_one_of(".", ","), "'.' or ','"),
    "thousands": (_one_of(",", ".", " ", "'"), "a comma, a point, a space or an apostrophe"),
    "date_format": (_matching(r".*%.+"), "a format such as '%d/%m/%Y'"),
    "nulls": (_texts, "a list of texts"),
    "pattern": (_text, "a regular expression"),
    "log_format": (_matching(r"(?s)\s*+\S.*"), "nginx's log_format or Apache's LogFormat"),
    "records": (_matching(r"(?s).+"), "the path of an array, such as 'data.items'"),
    "sheet": (lambda value: value if type(value) is int else _text(value), "a name, or a number from 1"),
    "on_error": (_one_of("fail", "skip"), "'fail' or 'skip'"),
    "start": (parse_start, START_CHOICES),
}
