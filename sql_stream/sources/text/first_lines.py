"""Whether enough of a live input has come to guess from."""

import re
from contextlib import suppress

from sql_stream.errors import DataError
from sql_stream.sources.transport import decompress
from sql_stream.sources.values.type_guess import is_value

_ENOUGH = 1 << 16
_NAME = re.compile(r'(?:"[^"]*"|[\w#@$][\w .()\[\]/%#$:-]{0,60})?')


def can_be_sampled(head: bytes) -> bool:
    """Whether a pipe's first bytes hold a whole line, and more than what may be only a header."""
    text = _plain(head)
    if text is None or len(text) >= _ENOUGH:
        return True
    return (b"\n" in text or b"\r" in text) and not may_be_lone_header(text)


def may_be_lone_header(data: bytes) -> bool:
    """Whether there is one whole line, of several fields that all look like names."""
    whole = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1].strip()
    if not whole or b"\n" in whole or b"\r" in whole:
        return False
    line = whole.decode("utf-8-sig", "replace").replace("\ufffd", "_")
    fields = [field.strip() for field in re.split("[,;|\t]", line)]
    is_prose = ", " in line and any(" " in field for field in fields)
    return len(fields) > 1 and not is_prose and all(_NAME.fullmatch(field) and not is_value(field) for field in fields)


def _plain(head: bytes) -> bytes | None:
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
