"""Find what an address names, and open it as data or as saved sketches."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from threading import Event
from typing import TYPE_CHECKING

from sql_stream.atomic_file import explaining_failure
from sql_stream.errors import DataError
from sql_stream.saved.signature import SIGNATURE
from sql_stream.secrets_in_text import public_name
from sql_stream.settings import Settings
from sql_stream.sources.path_columns import FoundFile
from sql_stream.sources.remote.fetching import Fetch
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.transport.decompress import chunks_of
from sql_stream.sources.transport.paths import NoFiles, has_wildcard

if TYPE_CHECKING:
    from sql_stream.sources.remote.bucket import Bucket, StoredFile

_INSIDE_ZIP = re.compile(r"(?is)(.*?\.zip)/(.+)")
_SKETCHES_AT_ONCE = 16


class RemoteListing:
    """The files that an address names, and the means to open each."""

    def __init__(self, address: str) -> None:
        self.base: str | None = None
        self.members: str | None = None
        self._address = address
        with needing_extra(address):
            (self._find_on_web if is_web(address) else self._find_in_store)()

    def open(self, spool: int) -> list[FoundFile]:
        found = []
        for input in (open_file(spool) for open_file in self._openers):
            if input.name.lower().endswith(".zip"):
                from sql_stream.sources.remote.remote_archive import unpack_archive

                found += [FoundFile(member, self.base or input.name) for member in unpack_archive(input, self.members)]
            else:
                found.append(FoundFile(input, self.base))
        return found

    def is_sketch(self) -> bool:
        """Whether the first file is a saved sketch."""
        return self._peek(len(SIGNATURE)) == SIGNATURE

    @cached_property
    def sketch_copies(self) -> list[str]:
        """A sketch file is read twice, for its header and for its states, so it is downloaded once."""
        from tempfile import TemporaryDirectory

        from sql_stream.saved.sketch_file import DownloadedSketch

        with explaining_failure("a temporary folder"):
            folder = TemporaryDirectory(prefix="sql-stream-")
        copies = [DownloadedSketch(name, folder, str(number)) for number, name in enumerate(self.files)]
        downloads = [partial(_download, *pair) for pair in zip(self._openers, (c.copy for c in copies), strict=True)]
        for start in range(0, len(downloads), _SKETCHES_AT_ONCE):
            for fetch in list(map(Fetch, downloads[start : start + _SKETCHES_AT_ONCE])):
                fetch.result()
        return list(copies)

    def _find_on_web(self) -> None:
        from sql_stream.sources.remote.web import WebFile

        try:
            file = WebFile(self._address)
        except NoFiles:
            place, mark, query = self._address.partition("?")
            if not (inside := _INSIDE_ZIP.fullmatch(place)):
                raise
            file, self.members = WebFile(inside[1] + mark + query), inside[2]
        self.files = [file.name]
        self._openers: Sequence[Callable[[int], ByteInput]] = [file.open]
        self._peek: Callable[[int], bytes] = file.peek

    def _find_in_store(self) -> None:
        files = Fetch(self._list_store).result()
        self.files = [file.name for file in files]
        inputs = [file.as_input() for file in files]

        def peek(size: int) -> bytes:
            # Guessing the format needs the same bytes, so the first input keeps them.
            first = inputs[0] = inputs[0].opening()
            return bytes(first.read(0, min(size, first.size)))

        def give_input(number: int, spool: int) -> ByteInput:
            return inputs[number]

        self._openers = [partial(give_input, number) for number in range(len(inputs))]
        self._peek = peek

    def _list_store(self) -> list["StoredFile"]:
        from sql_stream.sources.remote.key_patterns import match_keys
        from sql_stream.sources.remote.store_errors import Denied

        bucket, key = split_address(self._address)
        denial = None
        try:
            # An empty object may only mark a folder.
            named = bucket.find(key) if key and "*" not in key and not key.endswith("/") else None
            if named and named.version.size:
                return [named]
            if (inside := _INSIDE_ZIP.fullmatch(key)) and "*" not in inside[1] and (archive := bucket.find(inside[1])):
                self.members = inside[2]
                return [archive]
        except Denied as error:
            # A policy may allow the keys in a folder, and not the folder's own name.
            named, denial = None, error
        # The second try is for brackets that are part of a name.
        for attempt in dict.fromkeys([key, key.replace("[", "[[]")]):
            try:
                files, base = match_keys(bucket, attempt)
            except Denied as error:
                # Only a listing's answer says why, as the answer to HEAD has no body.
                raise Denied(error.message.replace("list", "read or list", bool(denial)), hint=error.hint) from None
            if files:
                self.base = bucket.address_of(base)
                return files
        if named:
            return [named]
        raise denial or _describe_absence(bucket, key)


def is_web(address: str) -> bool:
    return address.lower().startswith("http")


def split_address(address: str) -> tuple["Bucket", str]:
    from sql_stream.sources.remote.bucket import Bucket

    if public_name(address) != address:
        hint = "set them in the provider's environment variables or configuration files"
        raise DataError(f"the address {public_name(address)} cannot carry credentials or options", hint=hint)
    scheme, _, rest = address.partition("://")
    name, _, key = rest.partition("/")
    if not re.fullmatch(r"[\w$][\w.-]*", name):
        raise DataError(f"{address} does not start with a bucket's name", hint=f"write {scheme}://bucket/key")
    return Bucket(scheme.lower(), name), key


@contextmanager
def needing_extra(address: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        if (error.name or "").partition(".")[0] not in ("obstore", "botocore", "urllib3"):
            raise
        message = f"{public_name(address)} is a remote address, which needs the cloud extra"
        raise DataError(message, hint="pip install obstore botocore urllib3") from None


def _download(open_file: Callable[[int], ByteInput], path: str) -> None:
    with explaining_failure(path), open(path, "wb") as copy, open_file(Settings.spool).reading(Event()) as fill:
        copy.writelines(filter(None, chunks_of(fill)))


def _describe_absence(bucket: "Bucket", key: str) -> DataError:
    address = bucket.address_of(key)
    if has_wildcard(key):
        return NoFiles(f"no file matches {address}", may_come=True)
    files, folders = bucket.list_within(key.strip("/"))
    if files or folders or not key:
        return NoFiles(f"the folder {address} has no data files", "names that start with _ or . are passed over", True)
    return NoFiles(f"there is no such file or folder: {address}", may_come=key.endswith("/"))
