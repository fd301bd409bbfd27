"""A bucket of S3, Google Cloud Storage or Azure, through obstore."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

from obstore import exceptions, store

from sql_stream.errors import DataError
from sql_stream.sources.remote import retry_policy
from sql_stream.sources.remote.credentials import Access, find_access
from sql_stream.sources.remote.remote_object import Changed, RemoteObject, Version

T = TypeVar("T")
_STORES: dict[str, Any] = {"s3": store.S3Store, "gs": store.GCSStore, "az": store.AzureStore}
_VARIABLES = {"s3": "AWS_", "gs": "GOOGLE_", "az": "AZURE_"}
# obstore's limit covers a whole body, and many share one line. Silence is what shows that a request has stalled.
_LONGEST_REQUEST = timedelta(minutes=15)
_RETRY_PERIOD = timedelta(minutes=2)


class Denied(DataError):
    """The store refused the credentials, or their absence."""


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
        """The object appears whole or not at all."""
        self.call("write", key, lambda client: client.put(key, Path(path), max_concurrency=4))

    def call(self, verb: str, key: str, request: Callable[[Any], T]) -> T:
        client = None
        try:
            client = self._connect()
            try:
                return request(client.store)
            except exceptions.GenericError as error:
                if not (region := self._find_other_region(error, client.access)):
                    raise
            return request(self._connect(region).store)
        except exceptions.PreconditionError:
            raise Changed from None
        except (exceptions.BaseError, OSError, ValueError) as error:
            # The user may log in again before the next query.
            _clients.pop((self, os.getpid()), None)
            raise self._explain(f"cannot {verb} {self.address_of(key)}", error, client and client.access) from None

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
            answer = urllib3.request("HEAD", address, redirect=False, retries=False, timeout=retry_policy.CONNECT_SECONDS)
            found = answer.headers.get("x-amz-bucket-region", "")
            return found if found != region and re.fullmatch("[a-z0-9-]+", found) else None
        return None

    def _explain(self, failure: str, error: Exception, access: Access | None) -> DataError:
        """obstore quotes the request and the answer, which may hold keys and signatures. Only codes are passed on."""
        text, variables = str(error), _VARIABLES[self.scheme]
        code, status = re.search(r"<Code>([\w.]{1,60})</Code>", text), re.search(r"status code: (\d{3})", text)
        answer = " ".join(found[1] for found in (status, code) if found)
        if access is None:
            return DataError(f"{failure}: the store's settings cannot be used", hint=f"check the {variables} variables")
        if isinstance(error, exceptions.PermissionDeniedError | exceptions.UnauthenticatedError) or answer[:3] in (
            "401",
            "403",
        ):
            hint = f"check the credentials; {variables}SKIP_SIGNATURE=true reads a public bucket without any"
            if access.is_unsigned:
                hint = "the request was not signed, as no credentials were found or unsigned requests were asked for"
            return Denied(f"{failure}: access is denied" + f" ({answer})" * bool(answer), hint=hint)
        if code and code[1] in ("NoSuchBucket", "ContainerNotFound"):
            return DataError(f"{failure}: there is no bucket {self.name}")
        if answer:
            return DataError(f"{failure}: the store answered {answer}")
        if isinstance(error, exceptions.InvalidPathError | ValueError) or "InvalidPath" in text:
            return DataError(f"{failure}: a key has an empty part, a part . or .., or a control character")
        if "redirect" in text.lower():
            return DataError(f"{failure}: the bucket is in another region", hint="set AWS_REGION")
        causes = {
            "certificate": "the store's certificate is not trusted",
            "timedout": "the store did not answer in time",
            "dns error": "the store's host name cannot be resolved",
            "connect": "no connection to the store could be made",
            "credential": "the credentials cannot be loaded",
            "token": "the credentials cannot be loaded",
        }
        cause = next((cause for sign, cause in causes.items() if sign in text.lower()), "the request failed")
        return DataError(f"{failure}: {cause}", hint=f"check the network, and the {variables} variables")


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
            except (FileNotFoundError, exceptions.NotFoundError):
                raise Changed from None
            # Not every store heeds If-Match. Some quote the ETag in an answer and not in a listing.
            size, etag = answer.meta["size"], answer.meta["e_tag"]
            if size != version.size or (etag and version.etag and etag.strip('"') != version.etag.strip('"')):
                raise Changed
            return memoryview(answer.bytes())

        return self.bucket.call("read", self.key, get)
