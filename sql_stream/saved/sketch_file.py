"""The sketch file: a signature, a format version, and two checksummed sections. docs/saved.md has the layout."""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BufferedReader, BytesIO
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, Self

from sql_stream.atomic_file import atomic_file
from sql_stream.errors import DataError, LimitError
from sql_stream.saved.codec import decode, decode_stream, encode, encode_parts
from sql_stream.saved.header import Header
from sql_stream.saved.origins import Origin, digest, digest_path
from sql_stream.saved.sections import SECTION_HEAD, open_section, pack_section, read_at
from sql_stream.saved.signature import SIGNATURE
from sql_stream.settings import format_size

# Only a file with exact counts or blocks of many groups has the later version, so older releases can read the rest.
FIRST_VERSION, BLOCKS_VERSION = 1, 2
_VERSION = struct.Struct("<I")
_MOST_HEADER_BYTES = 64 << 20
# Ends the header proper. JSON text has no zero byte.
_ORIGINS_MARK = b"\0origins\0"
# Encoded states may be a few times as large as they are in memory.
ENCODING_ALLOWANCE = 4


class HeldFile(str):
    """A sketch file that is held in memory. It is passed where a path is expected, and its text appears in errors."""

    contents = b""


class DownloadedSketch(str):
    """The address of a sketch file, for messages, together with the path of its `copy` on this machine."""

    copy: str
    _folder: TemporaryDirectory[str]

    def __new__(cls, address: str, folder: TemporaryDirectory[str], name: str) -> Self:
        self = super().__new__(cls, address)
        self.copy, self._folder = os.path.join(folder.name, name), folder
        return self

    def __eq__(self, other: object) -> bool:
        """Two addresses may differ only in their query strings, which are left out of messages."""
        return self.copy == other.copy if isinstance(other, DownloadedSketch) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def write_file(path: str, header: Header, body: dict[str, Any], version: int = FIRST_VERSION) -> None:
    """Unless the file is `merged`, a digest of the header and the states is mixed into its origin's `contents`."""
    try:
        description, contents = encode(header.to_plain()), encode_parts(body)
    except TypeError as error:
        raise DataError(f"cannot write {path}: {error}") from error
    folder, origins = None if isinstance(path, HeldFile) else os.path.dirname(path) or ".", header.origins
    with _open_for_writing(path) as file, pack_section(contents, folder) as states:
        if not header.merged:
            held = description, states.head
            origins = tuple(replace(each, contents=digest(each.contents.encode(), *held)) for each in origins)
        recorded = {"merged": header.merged, "origins": list(map(vars, origins))}
        description += _ORIGINS_MARK + encode(recorded | {"recipe": header.recipe} if header.recipe else recorded)
        file.writelines([SIGNATURE, _VERSION.pack(version)])
        with pack_section([description], folder) as packed:
            packed.write_to(file)
        states.write_to(file)


def read_header(path: str) -> Header:
    with open_for_reading(path) as file:
        return _parse_header(file, path)


def read_body(path: str, header: Header, memory: int) -> dict[str, Any]:
    """The states of a file whose header has been read before."""
    with open_for_reading(path) as file:
        found = _parse_header(file, path)
        if encode(found.to_plain()) != encode(header.to_plain()) or found.origins != header.origins:
            raise DataError(f"{path} was replaced while it was being read")
        body: dict[str, Any] = decode_stream(*open_limited_section(file, path, ENCODING_ALLOWANCE * memory))
        if file.read(1):
            raise ValueError("there are bytes after its end")
        return body


@contextmanager
def _open_for_writing(path: str) -> Iterator[BinaryIO]:
    if isinstance(path, HeldFile):
        yield (held := BytesIO())
        path.contents = held.getvalue()
    else:
        with atomic_file(path) as file:
            yield file


@contextmanager
def open_for_reading(path: str) -> Iterator[BinaryIO]:
    try:
        local = path.copy if isinstance(path, DownloadedSketch) else path
        with BytesIO(path.contents) if isinstance(path, HeldFile) else open(local, "rb") as file:
            yield file
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None
    except struct.error:
        raise DataError(f"{path} is damaged: it is cut short") from None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, zlib.error) as error:
        raise DataError(f"{path} is damaged: {error}") from None


def _parse_header(file: BinaryIO, path: str) -> Header:
    if file.read(len(SIGNATURE)) != SIGNATURE:
        raise DataError(f"{path} is not a saved sketch, or is damaged: it lacks the signature")
    (version,) = _VERSION.unpack(file.read(_VERSION.size))
    if not FIRST_VERSION <= version <= BLOCKS_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this release reads up to version {BLOCKS_VERSION}",
            hint="it is damaged, or needs a newer sql-stream",
        )
    contents, length = open_limited_section(file, path, _MOST_HEADER_BYTES)
    description, _, rest = contents.read(length).partition(_ORIGINS_MARK)
    header = Header.from_plain(decode(description))
    if rest:
        recorded = decode(rest)
        origins = tuple(Origin(**each) for each in recorded["origins"])
        return replace(header, origins=origins, merged=recorded["merged"], recipe=recorded.get("recipe"))
    body_checksum = read_at(file, file.tell(), SECTION_HEAD.size)
    return replace(header, origins=(Origin(digest_path(path), digest(description, body_checksum), is_guessed=True),))


def open_limited_section(file: BinaryIO, path: str, limit: int) -> tuple[BufferedReader, int]:
    contents, length = open_section(file)
    if length > limit:
        raise LimitError(f"{path} holds {format_size(length)}, too much for the memory limit", hint="raise --memory")
    return contents, length
