"""Whether enough of a slow input has come to guess from."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from sql_stream.errors import DataError
from sql_stream.sources.transport import decompress

SAMPLE_SIZE = 128 << 10
_ENOUGH = 1 << 16
_MOST_TITLES = 3
_NAME = r'(?:"[^"]*"|[\w#@$][\w .()\[\]/%#$:-]{0,60})?'


class SlowInput(Protocol):
    """A pipe, followed files, or a followed topic."""

    def wait_for(self, enough: Callable[[bytes], bool], timeout: float) -> bool: ...


def has_enough_to_sample(input: SlowInput, timeout: float) -> bool:
    return input.wait_for(_can_be_sampled, timeout)


def has_full_sample(pipe: SlowInput, timeout: float) -> bool:
    """Whether a query that is not live can be planned without waiting for the pipe."""
    return pipe.wait_for(lambda head: len(head) >= SAMPLE_SIZE, timeout)


def has_whole_line(data: bytes) -> bool:
    return b"\n" in data or b"\r" in data


def has_line_past_header(data: bytes) -> bool:
    return has_whole_line(data) and not _may_be_lone_header(data)


def is_only_preamble(data: bytes) -> bool:
    """Whether the whole lines are just comments, or else titles and then what may be a header."""
    lines = [line for line in data[: data.rfind(b"\n") + 1].splitlines() if line.strip()]
    others = [line for line in lines if not line.startswith((b"#", b"%"))]
    if not others:
        return bool(lines)
    has_titles = len(lines) > 1 and len(others) <= _MOST_TITLES + 1 and not re.search(b"[,;|\t]", b"".join(others[:-1]))
    return has_titles and _may_be_lone_header(others[-1] + b"\n")


def _can_be_sampled(head: bytes) -> bool:
    """Whether a pipe's first bytes hold a whole line, and more than what may be only a header."""
    text = _decompress_head(head)
    return text is None or len(text) >= _ENOUGH or has_line_past_header(text)


def _may_be_lone_header(data: bytes) -> bool:
    """Whether there is one whole line, of several fields that all look like names."""
    from sql_stream.sources.values.type_guess import is_value

    whole = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1].strip()
    if not whole or b"\n" in whole or b"\r" in whole:
        return False
    line = whole.decode("utf-8-sig", "replace").replace("\ufffd", "_")
    fields = [field.strip() for field in re.split("[,;|\t]", line)]
    is_prose = ", " in line and any(" " in field for field in fields)
    return (
        len(fields) > 1 and not is_prose and all(re.fullmatch(_NAME, field) and not is_value(field) for field in fields)
    )


def _decompress_head(head: bytes) -> bytes | None:
    """As much as can be decompressed so far. None if it is damaged, which is for the reader to report."""
    compression = decompress.compression_of(head)
    if not compression:
        return head
    text = b""
    with suppress(DataError):
        for chunk in decompress.decompress(iter([head, None]), compression, ""):
            if chunk is None or len(text) >= _ENOUGH:
                return text
            text += chunk
    return None
