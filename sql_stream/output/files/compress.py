"""gzip and zstd for what is written. In both, whole members that lie end to end read as one text."""

import sys
import zlib
from importlib import import_module
from typing import Any


class Compressor:
    def __init__(self, compression: str) -> None:
        self._compression = compression
        self._member: Any = None

    def compress(self, text: bytes) -> bytes:
        if self._member is None:
            self._member = _start_member(self._compression)
        packed: bytes = self._member.compress(text)
        return packed

    def end_member(self) -> bytes:
        member, self._member = self._member, None
        return b"" if member is None else member.flush()


def _start_member(compression: str) -> Any:
    if compression == "gzip":
        return zlib.compressobj(wbits=31)
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd").ZstdCompressor()
