"""Undo compression and foreign encodings as the bytes go by."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

from sql_stream.errors import DataError
from sql_stream.sources.transport.byte_input import Fill

_CHUNK = 1 << 18
_SIGNATURE = re.compile(
    rb"(?P<gzip>\x1f\x8b)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
    rb"|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"
    rb"|(?P<xz>\xfd7zXZ\x00)"
)
# A chunk of bytes, or None when none has come for a moment.
Chunks = Iterator[bytes | None]


class CutShort(DataError):
    """Compressed data ends too soon, perhaps because it is still being written."""


def compression_of(head: bytes) -> str | None:
    found = _SIGNATURE.match(head)
    return found and found.lastgroup


def decompressed(fill: Fill, compression: str | None, name: str) -> Fill:
    return fill_from(decompress(chunks_of(fill), compression, name)) if compression else fill


def transcoded(fill: Fill, encoding: str, name: str, may_grow: bool = False) -> Fill:
    """The same text in UTF-8. If it may grow, half a character at its end is left out."""
    return fill_from(_transcode(chunks_of(fill), encoding, name, may_grow))


def chunks_of(fill: Fill) -> Chunks:
    view = memoryview(bytearray(_CHUNK))
    while (count := fill(view)) != 0:
        yield bytes(view[:count]) if count else None


def fill_from(chunks: Chunks) -> Fill:
    rest = memoryview(b"")

    def fill(view: memoryview) -> int | None:
        nonlocal rest
        if not rest:
            chunk = next((chunk for chunk in chunks if chunk != b""), b"")
            if chunk is None:
                return None
            rest = memoryview(chunk)
        count = min(len(view), len(rest))
        view[:count], rest = rest[:count], rest[count:]
        return count

    return fill


def decompress(chunks: Chunks, compression: str, name: str) -> Chunks:
    """Any number of members, one after another. Output comes in small chunks, however well it was compressed."""
    member: Any = None
    for data in chunks:
        if data is None:
            yield None
            continue
        while data := data if member else data.lstrip(b"\0"):
            if member is None:
                member, damage = _new_decompressor(compression)
            try:
                yield member.decompress(data, _CHUNK)
                while not member.eof and not member.needs_input:
                    yield member.decompress(b"", _CHUNK)
            except damage as error:
                raise DataError(f"{name} is damaged: its {compression} data cannot be undone ({error})") from None
            data, member = (member.unused_data, None) if member.eof else (b"", member)
    if member:
        raise CutShort(f"{name} is cut short: its {compression} data ends too soon")


def _new_decompressor(compression: str) -> tuple[Any, Any]:
    """A decompressor for a single member, and the class of error that it raises."""
    if compression == "gzip":
        try:
            from isal import igzip_lib
        except ImportError:
            import zlib

            return _Gunzip(zlib.decompressobj(wbits=31)), zlib.error
        return igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP), igzip_lib.IsalError
    if compression == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if compression == "xz":
        import lzma

        return lzma.LZMADecompressor(), lzma.LZMAError
    import importlib
    import sys

    zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    # `zstd --long` may use a window of up to 2 GB, which a decompressor refuses unless it is told otherwise.
    return zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: 31}), zstd.ZstdError


class _Gunzip:
    """Gives zlib, which serves where isal has no wheel, the interface that the other decompressors share."""

    def __init__(self, inflater: Any) -> None:
        self._inflater = inflater

    def decompress(self, data: bytes, most: int) -> bytes:
        plain: bytes = self._inflater.decompress(data or self._inflater.unconsumed_tail, most)
        self.eof, self.unused_data = self._inflater.eof, self._inflater.unused_data
        self.needs_input = len(plain) < most
        return plain


def _transcode(chunks: Chunks, encoding: str, name: str, may_grow: bool) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = 1
    try:
        for chunk in chunks:
            text = None if chunk is None else decoder.decode(chunk).encode()
            lines += text.count(b"\n") if text else 0
            yield text
        yield decoder.decode(b"", final=not may_grow).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            lines += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise DataError(f"{name}, line {lines}: the text is not {encoding}", hint="set READ's encoding=") from None
