"""Every error that a user is meant to read. Anything else that escapes is a bug."""

from collections.abc import Iterable, Sequence
from dataclasses import field

from sql_stream.value_class import value_class


@value_class
class Span:
    """A stretch of a script, as character offsets."""

    script: str = field(repr=False)
    start: int
    end: int
    file: str | None = None

    @property
    def text(self) -> str:
        return self.script[self.start : self.end]

    @property
    def public_text(self) -> str:
        """On one line and without the secrets of addresses, for names, plans and notes."""
        return without_secrets(" ".join(self.text.split()))

    @property
    def line(self) -> int:
        return self.script.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.script.rfind("\n", 0, self.start)


SKIP_HINT = "READ's on_error='skip' passes over such rows, as --on-error skip does for stream"


def without_secrets(text: str, keep_length: bool = False) -> str:
    """Hide the passwords and signatures of any addresses in a text."""
    if "://" not in text:
        return text
    from sql_stream.secrets_in_text import hide_secrets

    return hide_secrets(text, keep_length)


class SqlStreamError(Exception):
    """The root error. Its text may quote users' data, so escape it before it reaches a terminal."""

    def __init__(self, message: str, span: Span | None = None, hint: str | None = None) -> None:
        self.message = without_secrets(message)
        super().__init__(self.message)
        self.span = span
        self.hint = hint and without_secrets(hint)

    def __str__(self) -> str:
        place = ""
        if self.span:
            place = f"line {self.span.line}, column {self.span.column}: "
            if self.span.file:
                place = f"{self.span.file}, {place}"
        return place + self.message + (f" ({self.hint})" if self.hint else "")


class QueryError(SqlStreamError):
    """The query is malformed, or asks for something that cannot be done."""


class UsageError(SqlStreamError):
    """The command's arguments do not fit together."""


class DataError(SqlStreamError):
    """The input cannot be read, or holds something that the query cannot use."""


class LimitError(SqlStreamError):
    """A stated limit was reached. The message names it."""


class PluginError(SqlStreamError):
    """A plugin is broken. The message names its package."""


class Refusal(QueryError):
    """A method cannot serve a call. The planner tries the next one, and shows the reason if none is left."""


class BadRows(DataError):
    """Some rows of a batch hold a value that cannot be used.

    `rows` are positions in the batch, ascending, and the message is about the first of them. The engine adds file and
    line, or drops the rows under on_error='skip'.
    """

    def __init__(
        self, message: str, rows: Sequence[int] = (), column: str | None = None, hint: str | None = None
    ) -> None:
        super().__init__(message, hint=hint)
        self.rows = rows
        self.column = column


class AmbiguousRows(BadRows):
    """Values that can be read in two ways. The fault is not theirs, so they are never skipped."""


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    """A hint naming the closest of `known`, if one is close."""
    from difflib import get_close_matches

    spellings = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name.lower(), spellings, n=1)
    return f"did you mean {spellings[close[0]]}?" if close else None
