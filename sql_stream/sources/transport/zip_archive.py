"""The files inside a ZIP archive."""

import fnmatch
import lzma
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

from sql_stream.errors import DataError, did_you_mean
from sql_stream.sources.transport.byte_input import ByteInput, Fill
from sql_stream.sources.transport.paths import is_companion, is_data

_ENCRYPTED = 1


class ZipMember(ByteInput):
    """It is unpacked as it is read, and checked against its CRC at the end."""

    def __init__(self, archive: ZipFile, member: ZipInfo) -> None:
        self.name, self.size = f"{archive.filename}/{member.filename}", member.file_size
        self._archive, self._member = archive, member

    @property
    def identity(self) -> tuple[int, int]:
        return self._member.file_size, self._member.CRC

    @property
    def rereadable(self) -> bool:
        return True

    def reading(self, stop: Event) -> AbstractContextManager[Fill]:
        return self.peeking()

    @contextmanager
    def peeking(self) -> Iterator[Fill]:
        def fill(view: memoryview) -> int:
            with _reporting_damage(self.name):
                data = file.read(len(view))
            view[: len(data)] = data
            return len(data)

        if self._member.flag_bits & _ENCRYPTED:
            raise DataError(f"{self.name} is encrypted", hint="unpack it first")
        with _reporting_damage(self.name):
            file = self._archive.open(self._member)
        with file:
            yield fill


def open_members(path: str, pattern: str | None, file: IO[bytes] | None = None) -> list[ZipMember]:
    """The data files in order of name: all of them, or those that a name, a folder or a glob stands for.

    An archive that is not on disk is given as a `file`.
    """
    with _reporting_damage(path):
        archive = ZipFile(file or path)
    files = {member.filename: member for member in archive.infolist() if not member.is_dir()}
    if pattern in files:
        return [ZipMember(archive, files[pattern or ""])]
    names = [
        name
        for name in sorted(files)
        if all(map(is_data, name.removeprefix("./").split("/")))
        and not is_companion(name.rpartition("/")[2])
        and (pattern is None or fnmatch.fnmatchcase(name, pattern) or name.startswith(f"{pattern}/"))
    ]
    if not names:
        message = f"{path} has no data file" + (f" that matches {pattern}" if pattern else "")
        raise DataError(message, hint=did_you_mean(pattern or "", list(files)[:2000]))
    return [ZipMember(archive, files[name]) for name in names]


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise DataError(f"{name} is packed in a way that cannot be read ({error})", hint="unpack it first") from None
    except (BadZipFile, EOFError, OSError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise DataError(f"{name} cannot be read as a ZIP archive; is it cut short or damaged? {error}") from None
