"""How far one file has been read, and what that file can be known by under another name."""

import hashlib
from dataclasses import field
from typing import Any

from sql_stream.value_class import value_class

# So many bytes of a file's first records, and of the last ones that were read, identify it.
FINGERPRINT_BYTES = 1024
# Unrelated files may well agree in fewer bytes than this.
_DISTINCTIVE_BYTES = 256


@value_class
class Bookmark:
    """Offsets count the text, without compression or leading NULs.

    Checkpoints store the fields by name, so none may be renamed, and a new one needs a default.
    """

    number: int
    # Where it was first seen, and where last: an absolute path or an address.
    first_place: str
    place: str
    inode: int | None = None
    # The end of the last record that was read, and the line ends before it.
    offset: int = 0
    lines: int = 0
    # The byte from which lines are counted, if the start of the file was jumped over.
    lines_from: int = 0
    # Digests of the file's first `head_size` bytes, and of the bytes before the offset.
    head_size: int = 0
    head: str = ""
    tail: str = ""
    # The file's size and time when it was last read through. While they stay so, it need not be opened.
    stamp: str | None = None
    # The bytes of an unfinished line that it then had after the offset.
    unfinished_bytes: int = 0
    # Whether it can only be read as a whole, as Parquet is.
    whole: bool = False
    gone: bool = False
    # Where it was truncated, and whether its last line may still be finished by the text that follows there.
    truncated_at: str | None = None
    line_may_continue: bool = False
    # The last line that said how to read the rest, such as a W3C log's #Fields.
    directive: str | None = None
    # Its header, if it is a table with one, and the places of the columns that hold numbers or times.
    header: str | None = None
    typed_columns: list[int] = field(default_factory=list)
    # READ's options for more records like these in a file without a header.
    headerless_options: dict[str, Any] = field(default_factory=dict)
    # READ's options that this file needs, if it is such a file.
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def partition(self) -> str:
        return f"{self.first_place} (file {self.number})"

    @property
    def is_distinctive(self) -> bool:
        return self.whole or self.offset >= _DISTINCTIVE_BYTES


def fingerprint(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
