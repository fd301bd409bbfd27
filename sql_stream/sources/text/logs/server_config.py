"""Take the format out of an nginx `log_format` or an Apache `LogFormat` directive, or out of any part of one."""

import re

from sql_stream.errors import QueryError

_COMMON = '%h %l %u %t "%r" %>s %b'
_COMBINED = _COMMON + ' "%{Referer}i" "%{User-Agent}i"'
_NICKNAMES = {"common": _COMMON, "combined": _COMBINED, "vhost_combined": "%v:%p " + _COMBINED}
_TOKEN = r"""\s*+(?:\#[^\n]*+|(?P<token>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|;|[^\s;]++))"""
_ESCAPES = {"t": "\t", "n": "\n", "r": "\r", '"': '"', "'": "'", "\\": "\\"}
_DIRECTIVES = ("log_format", "logformat", "customlog")


def extract_format(text: str) -> tuple[str, str]:
    """The format with the configuration's quoting undone, and nginx's `escape=` for it."""
    text = re.sub(r"\\\r?\n", "", text).strip()
    tokens = [found["token"] for found in re.finditer(_TOKEN, text, re.DOTALL) if found["token"]]
    escape = "default"
    if tokens and _is_configuration(tokens):
        if ";" in tokens[:-1] or sum(token.lower() in _DIRECTIVES for token in tokens) > 1:
            raise QueryError("READ's log_format holds more than one directive", hint="give the one that wrote the log")
        escape = next((token[7:] for token in tokens if token.startswith("escape=")), escape)
        pieces = [token for token in tokens if _is_quoted(token) or "$" in token]
        if tokens[0].lower() in _DIRECTIVES[1:]:
            pieces = [piece for piece in pieces if "%" in piece and "${" not in piece][-1:]
        text = "".join(piece[1:-1] if _is_quoted(piece) else piece for piece in pieces) or tokens[-1]
    elif tokens and tokens[0].startswith("escape="):
        escape, text = tokens[0][7:], text[len(tokens[0]) :].lstrip()
    text = re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), text).rstrip("\r\n ")
    if "\n" in text or "\r" in text:
        raise QueryError("READ's log_format has a line break, but each record must be one line")
    return _NICKNAMES.get(text, text), escape


def _is_quoted(token: str) -> bool:
    return len(token) > 1 and token[0] == token[-1] and token[0] in "'\""


def _is_configuration(tokens: list[str]) -> bool:
    """Whether the quotes belong to the configuration file. In `"$request" "$status"` they are part of the format."""
    if tokens[0].lower() in _DIRECTIVES:
        return True
    strings = [token for token in tokens if _is_quoted(token)]
    if not strings or any("$" in token or "%" in token for token in tokens if not _is_quoted(token)):
        return False
    return tokens[-1] == ";" or any(each[0] == "'" or each.count("$") + each.count("%") > 1 for each in strings)
