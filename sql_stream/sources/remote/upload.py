"""Write a file to a store. The object appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from tempfile import TemporaryDirectory

from sql_stream.atomic_file import explaining_failure
from sql_stream.errors import DataError
from sql_stream.saved.signature import SIGNATURE
from sql_stream.secrets_in_text import public_name
from sql_stream.sources.remote.fetching import Fetch
from sql_stream.sources.remote.remote_listing import is_web, needing_extra, split_address
from sql_stream.sources.transport.paths import is_remote


def check_writable(address: str) -> None:
    """Refuse what is wrong with an address or the store's settings, before the work is done. No request is sent."""
    if is_web(address) or not is_remote(address):
        raise DataError(f"cannot write {public_name(address)}: only files and s3, gs and az addresses can be written")
    with needing_extra(address):
        bucket, key = split_address(address)
        if not key or key.endswith("/"):
            raise DataError(f"cannot write {address}: it is a folder")
        bucket.call("write", key, lambda client: None)


def holds_other_data(address: str) -> bool:
    """Whether there is an object at the address that is no sketch."""
    # Credentials that may only write are enough for a name that says what it is.
    if address.lower().endswith(".sketch"):
        return False
    bucket, key = split_address(address)
    found = Fetch(partial(bucket.find, key)).result()
    size = min(found.version.size, len(SIGNATURE)) if found else 0
    return bool(found and size and found.as_input().read(0, size) != SIGNATURE)


def upload_file(path: str, address: str) -> None:
    bucket, key = split_address(address)
    Fetch(partial(bucket.upload, path, key)).result()


@contextmanager
def uploading(address: str) -> Iterator[str]:
    """A path to write to. If the block ends well, that file becomes the object."""
    with explaining_failure(address), TemporaryDirectory(prefix="sql-stream-") as folder:
        path = os.path.join(folder, "upload")
        yield path
        upload_file(path, address)
