"""Logs whose lines are fields between fixed texts, such as the access logs of Apache and nginx."""

from collections.abc import Sequence
from typing import NamedTuple

from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, buffer_of
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.value_class import keyword_class


class LogField(NamedTuple):
    """Some fixed text and the field after it. With no shape, it is only the text that closes the last field."""

    before: str
    shape: _text.FieldShape | None = None
    # The columns that it gives: none if it is dropped, and three for a request.
    names: tuple[str, ...] = ()


class LogFormat(NamedTuple):
    # What an error calls it.
    title: str
    required: tuple[LogField, ...]
    # A line has all of these or none. Whatever else follows a space is passed over.
    optional: tuple[LogField, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for field in self.required + self.optional for name in field.names]


# The common and the combined format.
ACCESS_LOG = LogFormat(
    "an access log",
    (
        LogField("", _text.FieldShape.WORD, ("ip",)),
        LogField(" ", _text.FieldShape.WORD),
        LogField(" ", _text.FieldShape.PHRASE, ("user",)),
        LogField(" [", _text.FieldShape.PHRASE, ("time",)),
        LogField('] "', _text.FieldShape.REQUEST, ("method", "path", "protocol")),
        LogField('" ', _text.FieldShape.STATUS, ("status",)),
        LogField(" ", _text.FieldShape.COUNT, ("bytes",)),
    ),
    (
        LogField(' "', _text.FieldShape.ESCAPED, ("referrer",)),
        LogField('" "', _text.FieldShape.ESCAPED, ("agent",)),
        LogField('"'),
    ),
)


@keyword_class
class Log(Layout):
    log_format: LogFormat

    def __post_init__(self) -> None:
        self.title = self.log_format.title

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        # READ's columns= may have renamed the fields.
        own_names = dict(zip(self.names, self.log_format.names, strict=True))
        cells = _text.Cells(block.buffer, len(paths), block.line_ends + 1, skips_errors)
        _split_lines(cells, self.log_format, [own_names[name] for (name,) in paths], self.newline)
        return self.collect(cells, block, len(paths))


def most_lines_fit(lines: list[str], log_format: LogFormat) -> bool:
    cells = _text.Cells(buffer_of("\n".join(lines).encode()), 0, len(lines) + 1, skips_errors=True)
    _split_lines(cells, log_format, [], ord("\n"))
    return cells.rows > len(lines) / 2


def _split_lines(cells: _text.Cells, log_format: LogFormat, wanted: list[str], newline: int) -> None:
    fields = log_format.required + log_format.optional
    described = []
    for field, following in zip(fields, [*(each.before.encode() for each in fields[1:]), b""], strict=True):
        offset = (
            len(following) - len(following.lstrip(b" "))
            if field.shape != _text.FieldShape.WORD and following.strip()
            else 0
        )
        stop = 0 if field.shape is None else following[offset] if following else newline
        columns = [wanted.index(name) if name in wanted else -1 for name in field.names]
        described.append((field.before.encode(), field.shape or _text.FieldShape.WORD, stop, offset, columns))
    _text.split_log(cells, described, len(log_format.required), newline)
