"""A bucket of S3, Google Cloud Storage or Azure, through obstore."""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

from obstore import exceptions, store

from sql_stream.sources.remote import retry_policy
from sql_stream.sources.remote.credentials import Access, find_access
from sql_stream.sources.remote.remote_object import Changed, RemoteObject, Version
from sql_stream.sources.remote.store_errors import explain_failure

T = TypeVar("T")
_STORES: dict[str, Any] = {"s3": store.S3Store, "gs": store.GCSStore, "az": store.AzureStore}
_VARIABLES = {"s3": "AWS_", "gs": "GOOGLE_", "az": "AZURE_"}
# obstore's limit covers a whole body, and many share one line. Silence is what shows that a request has stalled.
_LONGEST_REQUEST = timedelta(minutes=15)
_RETRY_PERIOD = timedelta(minutes=2)
# Failures that may pass, and that obstore does not retry: a listing that breaks off, and S3's 400 for a slow request.
_PASSING_FAILURES = ("list response", "<Code>RequestTimeout</Code>")


class _Client(NamedTuple):
    store: Any
    access: Access
    # The variables that it was made from.
    environment: dict[str, str]


_clients: dict[tuple["Bucket", int], _Client] = {}
_connecting = Lock()


class Bucket(NamedTuple):
    """It holds no credentials, so a cluster's worker that is sent one uses its own."""

    scheme: str
    name: str

    def address_of(self, key: str) -> str:
        return f"{self.scheme}://{self.name}/{key}"

    def find(self, key: str) -> "StoredFile | None":
        def head(client: Any) -> StoredFile | None:
            try:
                return self._describe(client.head(key))
            except (FileNotFoundError, exceptions.NotFoundError):
                return None

        return self.call("read", key, head)

    def list_below(self, folder: str) -> list["StoredFile"]:
        found = self.call("list", folder, lambda client: client.list(folder or None, chunk_size=1000).collect())
        return list(map(self._describe, found))

    def list_within(self, folder: str) -> tuple[list["StoredFile"], list[str]]:
        """The files and the folders at one level."""
        found = self.call("list", folder, lambda client: client.list_with_delimiter(folder or None))
        return list(map(self._describe, found["objects"])), list(found["common_prefixes"])

    def upload(self, path: str, key: str) -> None:
        self.call("write", key, lambda client: client.put(key, Path(path), max_concurrency=4))

    def call(self, verb: str, key: str, request: Callable[[Any], T]) -> T:
        client = None
        try:
            client = self._connect()
            try:
                return _repeat(request, client.store)
            except exceptions.GenericError as error:
                if not (region := self._find_other_region(error, client.access)):
                    raise
            return _repeat(request, self._connect(region).store)
        except exceptions.PreconditionError:
            raise Changed from None
        except (exceptions.BaseError, OSError, ValueError) as error:
            # The user may log in again before the next query.
            _clients.pop((self, os.getpid()), None)
            failure, access = f"cannot {verb} {self.address_of(key)}", client and client.access
            raise explain_failure(failure, error, self.name, _VARIABLES[self.scheme], access) from None

    def _describe(self, found: Any) -> "StoredFile":
        return StoredFile(
            self, found["path"], Version(found["size"], found["e_tag"], found["last_modified"].timestamp())
        )

    def _connect(self, region: str | None = None) -> _Client:
        environment = {name: os.environ[name] for name in os.environ if name.startswith(_VARIABLES[self.scheme])}
        with _connecting:
            client = _clients.get((self, os.getpid()))
            if (
                not client
                or client.environment != environment
                or region not in (None, client.access.config.get("region"))
            ):
                access = find_access(self.scheme)
                access.config.update({"region": region} if region else {})
                client = _clients[self, os.getpid()] = _Client(self._open_store(access), access, environment)
            return client

    def _open_store(self, access: Access) -> Any:
        options: dict[str, Any] = {
            "allow_http": (access.endpoint or "").startswith("http://"),
            "connect_timeout": timedelta(seconds=retry_policy.CONNECT_SECONDS),
            "read_timeout": timedelta(seconds=retry_policy.SILENCE_SECONDS),
            "timeout": _LONGEST_REQUEST,
        }
        if self.scheme == "s3" and not options["allow_http"] and (authorities := os.environ.get("AWS_CA_BUNDLE")):
            options["root_certificate"] = Path(authorities).read_bytes()
        backoff = {
            "init_backoff": timedelta(seconds=retry_policy.FIRST_PAUSE_SECONDS),
            "max_backoff": timedelta(seconds=retry_policy.LONGEST_PAUSE_SECONDS),
            "base": 2,
        }
        return _STORES[self.scheme](
            self.name,
            config=access.config,
            credential_provider=access.credential_provider,
            client_options=options,
            retry_config={"max_retries": retry_policy.ATTEMPTS - 1, "backoff": backoff, "retry_timeout": _RETRY_PERIOD},
        )

    def _find_other_region(self, error: Exception, access: Access) -> str | None:
        """S3 redirects a request for a bucket in another region, and names that region in a header."""
        if self.scheme != "s3" or "redirect" not in str(error).lower():
            return None
        import urllib3

        region = access.config["region"]
        endpoint = access.endpoint or f"https://s3.{region}.amazonaws.com"
        with suppress(urllib3.exceptions.HTTPError):
            address = f"{endpoint.rstrip('/')}/{self.name}"
            answer = urllib3.request(
                "HEAD", address, redirect=False, retries=False, timeout=retry_policy.CONNECT_SECONDS
            )
            found = answer.headers.get("x-amz-bucket-region", "")
            return found if found != region and re.fullmatch("[a-z0-9-]+", found) else None
        return None


class StoredFile(NamedTuple):
    bucket: Bucket
    key: str
    version: Version

    @property
    def name(self) -> str:
        return self.bucket.address_of(self.key)

    def as_input(self) -> RemoteObject:
        return RemoteObject(self, self.version)

    def fetch(self, stretch: range, version: Version) -> memoryview:
        def get(client: Any) -> memoryview:
            options = {"range": (stretch.start, stretch.stop)} | ({"if_match": version.etag} if version.etag else {})
            try:
                answer = client.get(self.key, options=options)
                # Not every store heeds If-Match.
                _require_version(answer.meta, version)
                try:
                    return memoryview(answer.bytes())
                except exceptions.GenericError:
                    # obstore resumes a body that breaks off. If it then meets a new version, it does not say so.
                    _require_version(client.head(self.key), version)
                    raise
            except (FileNotFoundError, exceptions.NotFoundError):
                raise Changed from None

        return self.bucket.call("read", self.key, get)


def _repeat(request: Callable[[Any], T], client: Any) -> T:
    for attempt in range(1, retry_policy.ATTEMPTS):
        try:
            return request(client)
        except exceptions.GenericError as error:
            if not any(sign in str(error) for sign in _PASSING_FAILURES):
                raise
        time.sleep(retry_policy.pause_after(attempt, 0))
    return request(client)


def _require_version(found: Any, version: Version) -> None:
    """Some stores quote the ETag in an answer and not in a listing."""
    size, etag = found["size"], found["e_tag"]
    if size != version.size or (etag and version.etag and etag.strip('"') != version.etag.strip('"')):
        raise Changed
