"""Logs whose lines are fields between fixed texts, such as the access logs of Apache and nginx."""

from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import buffer_of
from sql_stream.sources.text.logs.log_layout import UniformLog
from sql_stream.value_class import keyword_class, value_class


@value_class
class LogField:
    """Some fixed text and the field after it."""

    before: str
    shape: _text.FieldShape = _text.FieldShape.NOTHING
    # The columns that it gives: one for most shapes, three for a request and four for a client.
    names: tuple[str, ...] = ()
    inner_spaces: int = 0


@value_class
class LogFormat:
    required: tuple[LogField, ...]
    # A line has all of these or none.
    optional: tuple[LogField, ...] = ()
    # The column for whatever follows. Without one, nothing may.
    rest: str | None = None
    json_escapes: bool = False


ACCESS_LOG_NAMES = ["ip", "user", "time", "method", "path", "protocol", "status", "bytes", "referrer", "agent"]
ACCESS_LOG_EXTRAS = ["host", "forwarded_for", "rest"]


def access_log_format(has_hosts: bool) -> LogFormat:
    """The common and the combined format."""
    client = _text.FieldShape.CLIENT_AFTER_HOST if has_hosts else _text.FieldShape.CLIENT
    return LogFormat(
        (
            LogField("", client, ("ip", "user", "host", "forwarded_for")),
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
        rest="rest",
    )


@keyword_class
class FormattedLog(UniformLog):
    log_format: LogFormat

    def __post_init__(self) -> None:
        self.title = "an access log" if self.log_format.rest else "the log_format"
        self.misfit_advice = "READ's log_format= takes the server's own format" if self.log_format.rest else ""

    def split_fields(self, cells: _text.Cells, wanted: dict[str, int]) -> None:
        _split_lines(cells, self.log_format, wanted, self.newline)


def count_access_lines(lines: list[str]) -> int:
    return _split_sample(lines, {}).rows


def has_virtual_hosts(lines: list[str]) -> bool:
    cells = _split_sample(lines, {"host": 0})
    _, valid, _ = cells.take(0)
    return cells.rows > 0 and (valid is None or 2 * sum(bytes(valid)) > cells.rows)


def _split_sample(lines: list[str], wanted: dict[str, int]) -> _text.Cells:
    cells = _text.Cells(buffer_of("\n".join(lines).encode()), len(wanted), len(lines) + 1, skips_errors=True)
    _split_lines(cells, access_log_format(has_hosts=False), wanted, ord("\n"))
    return cells


def _split_lines(cells: _text.Cells, log_format: LogFormat, wanted: dict[str, int], newline: int) -> None:
    ending = LogField("", _text.FieldShape.REST, (log_format.rest,)) if log_format.rest else LogField("")
    fields = [*log_format.required, *log_format.optional, ending]
    described = []
    for field, next_field in zip(fields, [*fields[1:], ending], strict=True):
        following = next_field.before.encode()
        # Searching for a byte other than a space skips more text at a time.
        is_phrase = field.shape != _text.FieldShape.WORD and following.strip(b" ")
        offset = len(following) - len(following.lstrip(b" ")) if is_phrase else 0
        # Two fields can touch only where the second is a path, as in $host$request_uri.
        stop = following[offset] if following else ord("/") if next_field.names and next_field != ending else newline
        columns = [wanted.get(name, -1) for name in field.names]
        described.append((field.before.encode(), field.shape, stop, offset, field.inner_spaces, columns))
    _text.split_log(cells, described, len(log_format.required), log_format.json_escapes, newline)
