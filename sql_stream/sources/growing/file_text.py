"""What a file holds, whichever way it is packed: the bytes by which it is known, and in which offsets are counted."""

from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import dropwhile
from threading import Event

from sql_stream.sources.growing.bookmark import FINGERPRINT_BYTES, Bookmark, fingerprint
from sql_stream.sources.growing.snapshot import starts_with_gap
from sql_stream.sources.registry import holds_text
from sql_stream.sources.request import Options
from sql_stream.sources.text.block_reader import skip_bytes
from sql_stream.sources.transport import decompress
from sql_stream.sources.transport.byte_input import ByteInput, Fill, SeekableInput
from sql_stream.sources.transport.contents import BYTE_ENCODINGS
from sql_stream.sources.transport.file_signatures import wide_encoding

_HEAD_BYTES = 8192


class FileText(ByteInput):
    """Compression, leading NULs and wide encodings are undone. Compressed data that is cut short just ends."""

    size, may_grow = None, True

    def __init__(self, stored: ByteInput, options: Options) -> None:
        self.name, self.stored = stored.name, stored
        self.is_cut_short = False
        self._encoding: str | None = None
        self._compression: str | None = None
        self._head = self._read_from_input(0, _HEAD_BYTES)
        self._compression = decompress.compression_of(self._head)
        if self._compression:
            self._head = self._read_from_input(0, _HEAD_BYTES)
        self.is_text = holds_text(stored, self._head, options)
        encoding = (options.encoding or wide_encoding(self._head, self.name)) if self.is_text else None
        if encoding not in BYTE_ENCODINGS:
            self._encoding = encoding
            self._head = self._read_from_input(0, _HEAD_BYTES)

    @property
    def identity(self) -> Hashable:
        return self.stored.identity

    @property
    def rereadable(self) -> bool:
        return True

    @property
    def is_compressed(self) -> bool:
        return bool(self._compression)

    @property
    def is_transcoded(self) -> bool:
        return bool(self._encoding)

    @property
    def plain_file(self) -> SeekableInput | None:
        """The stored input, if any stretch of it can be read by itself."""
        is_plain = not (self._compression or self._encoding)
        return self.stored if is_plain and isinstance(self.stored, SeekableInput) else None

    def peeking(self) -> AbstractContextManager[Fill]:
        return self.reading(Event())

    @contextmanager
    def reading(self, stop: Event, start: int = 0) -> Iterator[Fill]:
        if file := self.plain_file:
            with file.reading(stop, start) as fill:
                yield fill
            return
        with self.stored.peeking() as fill:
            if self._compression:
                fill = decompress.fill_from(self._unpack(fill, self._compression))
            if self._encoding:
                fill = decompress.transcoded(fill, self._encoding, self.name, may_grow=True)
            yield skip_bytes(fill, start)

    def read(self, start: int, size: int) -> bytes:
        """Fewer bytes, if the text ends sooner."""
        if start + size <= len(self._head) or len(self._head) < _HEAD_BYTES:
            return self._head[start : start + size]
        return self._read_from_input(start, size)

    def read_before(self, offset: int) -> bytes:
        size = min(offset, FINGERPRINT_BYTES)
        return self.read(offset - size, size)

    def measure(self) -> int:
        if file := self.plain_file:
            return file.size
        with self.peeking() as fill:
            return sum(len(chunk or b"") for chunk in decompress.chunks_of(fill))

    def starts_as(self, bookmark: Bookmark) -> bool:
        return fingerprint(self.read(0, bookmark.head_size)) == bookmark.head

    def continues(self, bookmark: Bookmark) -> bool:
        """Whether it holds what has been read of the bookmark's file, and perhaps more."""
        if not (self.starts_as(bookmark) and fingerprint(self.read_before(bookmark.offset)) == bookmark.tail):
            return False
        return not (bookmark.whole and self.read(bookmark.offset, 1))

    def _read_from_input(self, start: int, size: int) -> bytes:
        view, count = memoryview(bytearray(size)), 0
        with self.reading(Event(), start) as fill:
            while count < size and (got := fill(view[count:])):
                count += got
        return bytes(view[:count])

    def _unpack(self, fill: Fill, compression: str) -> decompress.Chunks:
        try:
            chunks = filter(None, decompress.decompress(decompress.chunks_of(fill), compression, self.name))
            first = next(chunks, b"")
            if starts_with_gap(first):
                first = (first.lstrip(b"\0") or next(dropwhile(_is_all_nuls, chunks), b"")).lstrip(b"\0")
            yield first
            yield from chunks
        except decompress.CutShort:
            self.is_cut_short = True


def _is_all_nuls(chunk: bytes) -> bool:
    return chunk.count(0) == len(chunk)
