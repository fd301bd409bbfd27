"""Compile READ's log_format=, in nginx's or Apache's notation, to a description for the log tokenizer."""

import re
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.sources.text import _text
from sql_stream.sources.text.logs.line_formats import LogField, LogFormat
from sql_stream.sources.text.logs.server_config import extract_format
from sql_stream.value_class import mutable_class, value_class

_NGINX_VARIABLE = r"\$(?:\{(\w+)\}|([A-Za-z_]\w*))"
_APACHE_DIRECTIVE = r"%(?:%|[<>!\d,]*+(?:\{([^{}]*+)\})?[<>]?(\^\w\w|[A-Za-z]))"

# Each of access_log's names goes to the first of these variables that a format has.
_STANDARD_NAMES = {
    "ip": ("remote_addr", "client_addr"),
    "user": ("remote_user",),
    "time": ("time_local", "time_iso8601"),
    "method": ("request_method",),
    "path": ("request_uri", "uri"),
    "protocol": ("server_protocol",),
    "status": ("status", "original_status"),
    "bytes": ("body_bytes_sent", "bytes_sent"),
    "referrer": ("http_referer", "http_referrer"),
    "agent": ("http_user_agent",),
    "host": ("host", "server_name", "http_host"),
}
# Apache's directives, by nginx's name for the same thing where it has one.
_APACHE_NAMES = {
    "a": "client_addr",
    "A": "server_addr",
    "b": "body_bytes_sent",
    "B": "body_bytes_sent",
    "D": "request_time_us",
    "f": "request_filename",
    "h": "remote_addr",
    "H": "server_protocol",
    "I": "request_length",
    "k": "connection_requests",
    "l": "ident",
    "L": "log_id",
    "m": "request_method",
    "O": "bytes_sent",
    "p": "server_port",
    "P": "pid",
    "q": "query_string",
    "r": "request",
    "R": "handler",
    "s": "status",
    "S": "bytes_transferred",
    "T": "request_time",
    "u": "remote_user",
    "U": "uri",
    "v": "server_name",
    "V": "host",
    "X": "connection_status",
    "^FB": "first_byte_us",
}
_APACHE_PREFIXES = {"i": "http_", "o": "sent_http_", "C": "cookie_", "e": "", "n": "", "x": "", "c": ""}
_REQUEST_PARTS = ("request_method", "request_uri", "server_protocol")
_WORDS = ("host", "server_name", "http_host", "ident", "scheme", "msec", "request_method", "server_protocol")
_COUNTS = ("body_bytes_sent", "bytes_sent", "request_length", "request_time_us", "request_time_ms")
_LISTS = ("http_x_forwarded_for", "proxy_add_x_forwarded_for")
_SPACES_IN_TIMES = {"%c": 4, "%r": 1, "%e": 0}


@mutable_class
class _Variable:
    before: str
    name: str
    # Further names that it answers to.
    aliases: tuple[str, ...] = ()
    inner_spaces: int = 0


@value_class
class ServerFormat:
    log_format: LogFormat
    names: list[str]
    unlisted: list[str]
    aliases: dict[str, str]


def compile_log_format(text: str) -> ServerFormat:
    pattern, escape = extract_format(text)
    is_nginx = bool(re.search(_NGINX_VARIABLE, pattern))
    variables, ending = _parse_nginx(pattern) if is_nginx else _parse_apache(pattern)
    if not variables:
        hint = "it takes nginx's log_format or Apache's LogFormat, as the server's configuration has it"
        raise QueryError("READ's log_format has no variable such as $status or %h", hint=hint)
    variables = _join_touching(variables)
    columns, aliases = _name_columns(variables)
    followers = [*variables[1:], _Variable(ending, "")]
    fields = [
        _describe_field(variable, follower, names, escapes=escape != "none")
        for variable, follower, names in zip(variables, followers, columns, strict=True)
    ]
    names = [name for each in columns for name in each]
    unlisted = [name for name in names if name == "ident" and len(names) > 1]
    return ServerFormat(
        LogFormat((*fields, LogField(ending)), json_escapes=escape == "json"),
        [name for name in names if name not in unlisted],
        unlisted,
        aliases,
    )


def _parse_nginx(pattern: str) -> tuple[list[_Variable], str]:
    """The variables, and the text after the last."""
    variables, end = [], 0
    for found in re.finditer(_NGINX_VARIABLE, pattern):
        name = (found[1] or found[2]).lower()
        spaces = {"time_local": 1, "request": 2}.get(name, 0)
        variables.append(_Variable(pattern[end : found.start()], name, inner_spaces=spaces))
        end = found.end()
    return variables, pattern[end:]


def _parse_apache(pattern: str) -> tuple[list[_Variable], str]:
    variables: list[_Variable] = []
    text, end, after_time = "", 0, False
    for found in re.finditer(_APACHE_DIRECTIVE, pattern):
        text, end = text + pattern[end : found.start()], found.end()
        argument, letter = found.groups()
        if not letter:
            text += "%"
            continue
        if letter == "t" and not argument:
            variables.append(_Variable(text + "[", "time_local", ("t",), inner_spaces=1))
        elif letter == "t":
            spaces = len(re.findall(" +", text * after_time + argument))
            spaces += sum(count * argument.count(code) for code, count in _SPACES_IN_TIMES.items())
            # The parts of %{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t are one time.
            if after_time and len(text) <= 1 and (argument.endswith("_frac") or argument.startswith("%")):
                variables[-1].inner_spaces += spaces
            else:
                variables.append(_Variable(text, "time_local", ("t",), len(re.findall(" +", argument)) or spaces))
        else:
            name, *aliases = _name_directive(found[0], argument, letter)
            variables.append(_Variable(text, name, tuple(aliases), inner_spaces=2 * (letter == "r")))
        text, after_time = "]" * (letter == "t" and not argument), letter == "t" and bool(argument)
    return variables, text + pattern[end:]


def _name_directive(directive: str, argument: str | None, letter: str) -> list[str]:
    """Its name, and then any others that it answers to."""
    plain = re.sub(r"\W", "_", (argument or "").lower())
    if plain and letter in _APACHE_PREFIXES:
        return [_APACHE_PREFIXES[letter] + plain, plain, argument or plain]
    if letter not in _APACHE_NAMES:
        if plain:
            return [plain]
        raise QueryError(f"READ's log_format has {directive}, which is not a directive of Apache's LogFormat")
    variants = {"msT": "request_time_ms", "usT": "request_time_us", "remotep": "remote_port", "ca": "peer_addr"}
    name = "original_status" if letter == "s" and "<" in directive else _APACHE_NAMES[letter]
    return [variants.get(plain + letter, name), letter]


def _join_touching(variables: list[_Variable]) -> list[_Variable]:
    """Variables with no text between them are one field, unless the second is a path, which starts with a slash."""
    joined = variables[:1]
    for variable in variables[1:]:
        last = joined[-1]
        if variable.before or variable.name in _STANDARD_NAMES["path"]:
            joined.append(variable)
        elif last.name in _STANDARD_NAMES["path"] and variable.name in ("is_args", "args", "query_string"):
            joined[-1] = replace(last, name="request_uri")
        else:
            spaces = last.inner_spaces + variable.inner_spaces
            joined[-1] = _Variable(last.before, f"{last.name}_{variable.name}", inner_spaces=spaces)
    return joined


def _name_columns(variables: list[_Variable]) -> tuple[list[tuple[str, ...]], dict[str, str]]:
    """Each variable's columns, and the other names that those answer to. A repeated name gets a number."""
    parts = [_REQUEST_PARTS if variable.name == "request" else (variable.name,) for variable in variables]
    present = {name for each in parts for name in each}
    standard = {next((own for own in owns if own in present), ""): name for name, owns in _STANDARD_NAMES.items()}
    columns: list[tuple[str, ...]] = []
    aliases: dict[str, str] = {}
    repeats: dict[str, int] = {}
    for variable, owns in zip(variables, parts, strict=True):
        names = []
        for own in owns:
            repeats[own] = repeats.get(own, 0) + 1
            names.append(standard.get(own, own) if repeats[own] == 1 else f"{own}_{repeats[own]}")
            for alias in (own, *variable.aliases * (len(owns) == 1)):
                aliases.setdefault(alias, names[-1])
        columns.append(tuple(names))
    taken = {name for names in columns for name in names}
    return columns, {alias: name for alias, name in aliases.items() if alias not in taken}


def _describe_field(variable: _Variable, follower: _Variable, names: tuple[str, ...], escapes: bool) -> LogField:
    """The strictest shape that fits, so that a line in another format is an error and not a row of wrong values."""
    name, following = variable.name, follower.before
    quoted, spaced = following.startswith('"'), following.startswith(" ")
    if name == "request":
        shape = _text.FieldShape.REQUEST
    elif quoted:
        shape = _text.FieldShape.ESCAPED if escapes else _text.FieldShape.PHRASE
    elif following == ":" and follower.name.endswith("_port"):
        shape = _text.FieldShape.BEFORE_PORT
    elif name in ("status", "original_status"):
        shape = _text.FieldShape.STATUS
    elif name in _COUNTS:
        shape = _text.FieldShape.COUNT
    elif spaced and (name in _LISTS or name.startswith("upstream_")):
        shape = _text.FieldShape.LIST
    elif not following and follower.name:
        shape = _text.FieldShape.WORD
    elif name.startswith("upstream_"):
        shape = _text.FieldShape.PHRASE
    else:
        is_word = name in _WORDS or name.endswith(("_addr", "_port", "request_time"))
        shape = _text.FieldShape.WORD if is_word else _text.FieldShape.PHRASE
    return LogField(variable.before, shape, names, variable.inner_spaces * spaced)
