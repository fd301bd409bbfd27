"""Files on HTTP servers. Only GET is used, since a signed address is valid for no other method."""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from typing import NamedTuple, TypeVar
from urllib.parse import unquote

import urllib3
from urllib3 import BaseHTTPResponse, exceptions

from sql_stream.errors import DataError
from sql_stream.secrets_in_text import public_name
from sql_stream.sources.remote import retry_policy
from sql_stream.sources.remote.fetching import MOST_IN_FLIGHT
from sql_stream.sources.remote.read_ahead import LARGEST_BLOCK
from sql_stream.sources.remote.remote_object import Changed, RemoteObject, Version, head_size
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.transport.paths import NoFiles
from sql_stream.sources.transport.pipe import Pipe

T = TypeVar("T")
_MOST_REDIRECTS = 10
# Those from 520 on are Cloudflare's, for a server behind it that fails.
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504, *range(520, 525))
_HINTS = {
    401: "put user:password@ before the host's name",
    403: "if the address is signed, it may have expired",
}


class _TransientError(Exception):
    def __init__(self, cause: str, wait: float = 0) -> None:
        self.cause, self.wait = cause, wait


class WebLocation(NamedTuple):
    address: str

    def __repr__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return public_name(self.address)

    def fetch(self, stretch: range, version: Version) -> memoryview:
        parts = []
        # A server may send less than was asked for.
        while stretch:
            parts.append(self._fetch_start(stretch, version))
            stretch = stretch[len(parts[-1]) :]
        return memoryview(b"".join(parts))

    def get(self, stretch: range | None, take: Callable[[BaseHTTPResponse], T]) -> T:
        """Ask until `take` has what it wants of the answer. Errors never quote urllib3, which quotes the address."""
        for attempt in range(1, retry_policy.ATTEMPTS + 1):
            wait = 0.0
            try:
                return take(self._request(stretch))
            except _TransientError as failure:
                cause, wait = failure.cause, failure.wait
            except (exceptions.HTTPError, OSError, UnicodeError) as error:
                cause, is_transient = _explain(error)
                if not is_transient:
                    raise DataError(f"cannot read {self.name}: {cause}") from None
            if attempt < retry_policy.ATTEMPTS:
                time.sleep(retry_policy.pause_after(attempt, wait))
        raise DataError(f"cannot read {self.name}: {cause}, in {retry_policy.ATTEMPTS} attempts")

    def _fetch_start(self, stretch: range, version: Version) -> bytes:
        def take(response: BaseHTTPResponse) -> bytes:
            sent = _range_sent(response)
            found = _version_of(response, sent[1] if sent else response.length_remaining or 0)
            if found.size != version.size or (found.etag or found.modified) != (version.etag or version.modified):
                response.close()
                raise Changed
            if (sent[0] if sent else 0) != stretch.start or not (sent or len(stretch) == version.size):
                response.close()
                raise DataError(f"cannot read {self.name}: the server did not send the range that was asked for")
            return _read_body(response, len(stretch))

        return self.get(stretch, take)

    def _request(self, stretch: range | None) -> BaseHTTPResponse:
        url = urllib3.util.parse_url(self.address)
        headers = {"Accept-Encoding": "identity", "User-Agent": "sql-stream"}
        if stretch:
            headers["Range"] = f"bytes={stretch.start}-{stretch.stop - 1}"
        if url.auth:
            login = unquote(url.auth if ":" in url.auth else url.auth + ":")
            headers |= urllib3.make_headers(basic_auth=login.encode().decode("latin-1"))
        response = _connections(url.scheme or "", url.netloc or "", os.getpid()).request(
            "GET",
            url._replace(auth=None, fragment=None).url,
            headers=headers,
            preload_content=False,
            decode_content=False,
            # urllib3 follows redirects, and takes the password to no other host.
            retries=urllib3.Retry(None, 0, 0, _MOST_REDIRECTS, 0, 0, respect_retry_after_header=False),
            timeout=urllib3.Timeout(connect=retry_policy.CONNECT_SECONDS, read=retry_policy.SILENCE_SECONDS),
        )
        if response.status in (200, 206) or (stretch and response.status == 416):
            return response
        response.close()
        raise self._refusal(response)

    def _refusal(self, response: BaseHTTPResponse) -> Exception:
        status = response.status
        phrase = next((known.phrase for known in HTTPStatus if known == status), "")
        cause = f"the server answered {status} {phrase}".rstrip()
        if status in _TRANSIENT_STATUSES:
            wait = response.headers.get("Retry-After", "")
            return _TransientError(cause, float(wait) if wait.isdecimal() else 0)
        if status == 404:
            hint = "a web server cannot be listed, so * is no wildcard here" if "*" in self.name else None
            return NoFiles(f"there is no such file: {self.name} ({cause})", hint=hint)
        return DataError(f"cannot read {self.name}: {cause}", hint=_HINTS.get(status))


class WebFile:
    """What the first request found out: an object to read in ranges, or else an answer to read like a pipe."""

    def __init__(self, address: str) -> None:
        self._location = WebLocation(address)
        self.name = self._location.name
        self._found: RemoteObject | Download | None = self._location.get(range(head_size(self.name)), self._take)

    def peek(self, size: int) -> bytes:
        self._found = self._found or self._download()
        view = memoryview(bytearray(size))
        with self._found.peeking() as fill:
            return bytes(view[: fill(view)])

    def open(self, spool: int) -> ByteInput:
        """A download can be read only once, so each reader gets its own."""
        found = self._found or self._download()
        if isinstance(found, Download):
            self._found, found.cap = None, spool
        return found

    def _download(self) -> "Download":
        return self._location.get(None, lambda response: Download(response, self.name))

    def _take(self, response: BaseHTTPResponse) -> "RemoteObject | Download | None":
        if sent := _range_sent(response):
            if sent[0] == 0:
                head = _read_body(response, min(sent[1], head_size(self.name)))
                return RemoteObject(self._location, _version_of(response, sent[1]), head)
        elif response.status == 200:
            size = response.length_remaining
            if size is None or size > LARGEST_BLOCK:
                return Download(response, self.name)
            return RemoteObject(self._location, _version_of(response, size), response.read())
        # The file is empty, or the server does not know its length.
        response.close()
        return None


class Download(Pipe):
    """The body of an answer, from a server that sends no ranges."""

    is_remote = True

    def __init__(self, response: BaseHTTPResponse, name: str) -> None:
        super().__init__(os.open(os.devnull, os.O_RDONLY), name, 0)
        self._owns_fd, self._response = True, response

    def __del__(self) -> None:
        # A reader may still be using the unpacked copy, which closes itself.
        self.unpacked = None
        self._response.close()
        self.close()

    def _receive(self, view: memoryview, wait: float) -> int:
        try:
            data = self._response.read1(len(view))
        except exceptions.HTTPError as error:
            hint = "this server sends no ranges, so the download cannot go on from there"
            raise DataError(f"cannot read {self.name}: {_explain(error)[0]}", hint=hint) from None
        view[: len(data)] = data
        return len(data)


@cache
def _connections(scheme: str, host: str, process: int) -> urllib3.PoolManager:
    """A forked child must not share its parent's sockets."""
    if any(name.lower().endswith("_proxy") for name in os.environ):
        from urllib.request import getproxies, proxy_bypass

        if (proxy := getproxies().get(scheme)) and not proxy_bypass(host):
            url = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
            headers = urllib3.make_headers(proxy_basic_auth=url.auth and unquote(url.auth))
            return urllib3.ProxyManager(url._replace(auth=None).url, proxy_headers=headers, maxsize=MOST_IN_FLIGHT)
    return urllib3.PoolManager(maxsize=MOST_IN_FLIGHT)


def _range_sent(response: BaseHTTPResponse) -> tuple[int, int] | None:
    """Where a partial answer starts, and the size of the whole file."""
    found = re.fullmatch(r"bytes[ =](\d{1,18})-\d+/(\d{1,18})", response.headers.get("Content-Range", "").strip())
    return (int(found[1]), int(found[2])) if found and response.status == 206 else None


def _read_body(response: BaseHTTPResponse, most: int) -> bytes:
    body = response.read(most)
    # Reading to the end frees the connection for the next request, and notices a body that was cut short.
    if response.read(1):
        response.close()
    if most and not body:
        raise _TransientError("the server sent an empty answer")
    return body


def _version_of(response: BaseHTTPResponse, size: int) -> Version:
    modified = None
    with suppress(ValueError, OverflowError):
        modified = parsedate_to_datetime(response.headers.get("Last-Modified", "")).timestamp()
    return Version(size, response.headers.get("ETag"), modified)


def _explain(error: BaseException) -> tuple[str, bool]:
    """The cause in our own words, and whether another attempt may help."""
    if isinstance(error, exceptions.MaxRetryError):
        error = error.reason or error
    if isinstance(error, exceptions.LocationValueError | UnicodeError):
        return "the address is malformed; write a password's /, ? and # as %2F, %3F and %23", False
    if isinstance(error, exceptions.ResponseError):
        return f"it is redirected more than {_MOST_REDIRECTS} times", False
    if isinstance(error, exceptions.SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "the server's certificate is not trusted; SSL_CERT_FILE names the authorities to trust", False
    causes: list[tuple[type[Exception], str]] = [
        (exceptions.SSLError, "the TLS connection failed"),
        (exceptions.ProxyError, "the proxy cannot be reached"),
        (exceptions.NameResolutionError, "the host's name cannot be resolved"),
        (exceptions.NewConnectionError, "no connection could be made"),
        (exceptions.TimeoutError, "the server did not answer in time"),
    ]
    return next((cause for kind, cause in causes if isinstance(error, kind)), "the connection broke off"), True
