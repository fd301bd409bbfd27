"""The text of statements, from a file or from the command line."""

import codecs
import sys
from contextlib import nullcontext

from sql_stream.errors import LimitError, QueryError
from sql_stream.value_class import value_class

# Far above the parser's own limit. It stops a data file that was given by mistake from being read whole.
_MOST_BYTES = 64 << 20


@value_class
class Script:
    text: str
    file: str | None = None

    @classmethod
    def typed(cls, argument: str) -> "Script":
        return cls(_decode(argument.encode(errors="surrogateescape"), "an argument"))

    @classmethod
    def read(cls, path: str) -> "Script":
        """A file in UTF-8, or in UTF-16 with a byte-order mark. `-` is standard input."""
        name = "standard input" if path == "-" else path
        try:
            with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
                content = file.read(_MOST_BYTES + 1)
        except OSError as error:
            raise QueryError(f"cannot read the script {name}: {error.strerror}") from error
        if len(content) > _MOST_BYTES:
            hint = "if it is data, give the query with -c"
            raise LimitError(f"{name} is over the limit of {_MOST_BYTES >> 20} MB for a script", hint=hint)
        return cls(_decode(content, name).replace("\r\n", "\n").replace("\r", "\n"), name)


def _decode(content: bytes, name: str) -> str:
    try:
        return content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise QueryError(f"{name} is not UTF-8 text, at line {line}") from error
