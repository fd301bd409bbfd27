"""Write a saved sketch to a store."""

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


def holds_other_data(address: str) -> bool:
    """Whether there is an object at the address that is no sketch. Refuses an address that cannot be written."""
    if is_web(address):
        raise DataError(f"cannot write {public_name(address)}: a web server is only read", hint="use s3, gs or az")
    with needing_extra(address):
        bucket, key = split_address(address)
        if not key or key.endswith("/"):
            raise DataError(f"cannot write {address}: it is a folder")
        # Credentials that may only write are enough for a name that says what it is.
        if key.lower().endswith(".sketch"):
            bucket.call("write", key, lambda client: None)
            return False
        found = Fetch(partial(bucket.find, key)).result()
    size = min(found.version.size, len(SIGNATURE)) if found else 0
    return bool(found and size and found.as_input().read(0, size) != SIGNATURE)


@contextmanager
def uploading(address: str) -> Iterator[str]:
    """A path to write to. If the block ends well, that file becomes the object."""
    bucket, key = split_address(address)
    with explaining_failure(address), TemporaryDirectory(prefix="sql-stream-") as folder:
        path = os.path.join(folder, "upload.sketch")
        yield path
        Fetch(partial(bucket.upload, path, key)).result()
