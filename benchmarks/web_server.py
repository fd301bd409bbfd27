"""A web server on loopback, which can lack features, fail and be slow. It also passes for a simple S3."""

import re
import threading
import time
import zlib
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl


class WebServer(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        # Any of "ranges", "length", "total", "etag" and "modified".
        self.lacks = set()
        self.latency = 0
        self.longest_range = None
        # Called with each request. It may give a status, headers and a body to answer with, or "cut".
        self.intercept = lambda request: None
        self.requests, self.sent = [], 0
        self.in_flight = self.most_in_flight = 0
        self.lock = threading.Lock()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def put(self, name, data):
        data = data.encode() if isinstance(data, str) else data
        self.files[f"/{name}"] = data, f'"{zlib.crc32(data)}"'
        return f"{self.address}/{name}"

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients hang up on answers that they no longer want."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        server = self.server
        with server.lock:
            server.requests.append((self.command, self.path, self.headers))
            server.in_flight += 1
            server.most_in_flight = max(server.most_in_flight, server.in_flight)
        time.sleep(server.latency)
        with server.lock:
            server.in_flight -= 1
            special = server.intercept(self)
        status, headers, body = special if isinstance(special, tuple) else self._answer()
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        if "length" not in server.lacks:
            self.send_header("Content-Length", len(body))
        self.end_headers()
        self.close_connection = "length" in server.lacks or special == "cut"
        if self.command == "GET":
            with server.lock:
                server.sent += len(body)
            with suppress(OSError):
                self.wfile.write(body[: len(body) // 2] if special == "cut" else body)

    do_HEAD = do_GET

    def _answer(self):
        lacks = self.server.lacks
        path, _, query = self.path.partition("?")
        if "list-type=2" in query:
            return 200, {}, self._list(f"{path.rstrip('/')}/", dict(parse_qsl(query)).get("prefix", ""))
        if path not in self.server.files:
            return 404, {}, b""
        data, etag = self.server.files[path]
        headers = {} if "etag" in lacks else {"ETag": etag}
        headers |= {} if "modified" in lacks else {"Last-Modified": "Fri, 01 Mar 2019 00:00:00 GMT"}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not asked or "ranges" in lacks:
            return 200, headers, data
        start, end = int(asked[1]), min(int(asked[2]) + 1, len(data))
        if start >= len(data):
            return 416, {}, b""
        end = min(end, start + (self.server.longest_range or end))
        headers["Content-Range"] = f"bytes {start}-{end - 1}/{'*' if 'total' in lacks else len(data)}"
        return 206, headers, memoryview(data)[start:end]

    def _list(self, bucket, prefix):
        """One page, with every key below the prefix."""
        entries = "".join(
            f"<Contents><Key>{path.removeprefix(bucket)}</Key><Size>{len(data)}</Size><ETag>{etag}</ETag>"
            "<LastModified>2019-03-01T00:00:00Z</LastModified></Contents>"
            for path, (data, etag) in self.server.files.items()
            if path.startswith(bucket + prefix)
        )
        return f"<ListBucketResult>{entries}</ListBucketResult>".encode()

    def log_message(self, *arguments):
        pass
