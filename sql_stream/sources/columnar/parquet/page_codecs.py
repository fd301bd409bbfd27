"""The ways in which pages are compressed."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable

# Decompresses its first argument into its second, and gives the size.
Decompress = Callable[[Any, Any], int]


class Codec(NamedTuple):
    decompress: Decompress | None
    # The most bytes that one compressed byte can stand for. A page that claims more gets no memory.
    greatest_ratio: int


@cache
def codec_numbered(number: int) -> Codec:
    if number == 0:
        return Codec(None, 1)
    import cramjam

    library: Any = cramjam

    def decompress_lz4(data: memoryview, page: Any) -> int:
        return int(library.lz4.decompress_block_into(data, page, output_len=len(page)))

    def decompress_old_lz4(data: memoryview, page: Any) -> int:
        """Hadoop frames its blocks, and other writers gave the same number to a bare block."""
        if (blocks := _hadoop_blocks(data, len(page))) is None:
            return decompress_lz4(data, page)
        return sum(decompress_lz4(block, page[part]) for block, part in blocks)

    codecs: dict[int, tuple[str, Decompress, int]] = {
        1: ("Snappy", library.snappy.decompress_raw_into, 22),
        2: ("gzip", library.gzip.decompress_into, 1032),
        4: ("Brotli", library.brotli.decompress_into, 1 << 22),
        5: ("LZ4", decompress_old_lz4, 255),
        6: ("Zstandard", library.zstd.decompress_into, 1 << 15),
        7: ("LZ4", decompress_lz4, 255),
    }
    if number not in codecs:
        raise Unreadable(f"its compression, {'LZO' if number == 3 else f'number {number}'}, is not supported")
    name, decompress, ratio = codecs[number]

    def decompress_or_report(data: memoryview, page: Any) -> int:
        try:
            return decompress(data, page)
        except (library.DecompressionError, OSError) as error:
            raise Damaged(f"a page is not valid {name} ({error})") from None

    return Codec(decompress_or_report, ratio)


def _hadoop_blocks(data: memoryview, page_size: int) -> list[tuple[memoryview, slice]] | None:
    """Each block with its part of the page. None if the sizes in front of the blocks do not add up."""
    blocks, at, done = [], 0, 0
    while at + 8 <= len(data):
        size, compressed_size = struct.unpack_from(">II", data, at)
        blocks.append((data[at + 8 : at + 8 + compressed_size], slice(done, done + size)))
        at, done = at + 8 + compressed_size, done + size
    return blocks if (at, done) == (len(data), page_size) else None
