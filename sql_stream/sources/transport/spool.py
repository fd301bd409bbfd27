"""A temporary file with a cap on its size. It has no name, so nothing can be left behind."""

import os
from threading import Lock

from sql_stream.errors import LimitError
from sql_stream.settings import format_size

_ADVICE = "use --passes 1, save the input to a file first, or point TMPDIR at a larger disk"


class SpoolFile:
    def __init__(self, name: str, cap: int) -> None:
        import shutil
        import tempfile

        self.size = 0
        self._name = name
        self._lock = Lock()
        try:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._cap = min(cap, shutil.disk_usage(tempfile.gettempdir()).free // 2)
        except OSError as error:
            raise self._failure(error) from None

    @property
    def path(self) -> str:
        return f"/dev/fd/{self._file.fileno()}"

    def append(self, data: bytes | memoryview) -> int:
        """Gives the place where the data went. Any thread may call it."""
        with self._lock:
            start = self.size
            if start + len(data) > self._cap:
                raise LimitError(
                    f"{self._name} must be read again, and it outgrew the spool limit of {format_size(self._cap)}",
                    hint="raise it with SET spool, " + _ADVICE,
                )
            self.size += len(data)
        view, done = memoryview(data), 0
        try:
            while done < len(view):
                done += os.pwrite(self._file.fileno(), view[done:], start + done)
        except OSError as error:
            raise self._failure(error) from None
        return start

    def read(self, start: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, start)

    def read_into(self, view: memoryview, start: int) -> int:
        return os.preadv(self._file.fileno(), [view], start)

    def close(self) -> None:
        self._file.close()

    def _failure(self, error: OSError) -> LimitError:
        return LimitError(f"cannot spool {self._name} to disk: {(error.strerror or str(error)).lower()}", hint=_ADVICE)


class ChunkStore:
    """Chunks of bytes in a spool file, which is made when the first one comes. Any thread may use it."""

    def __init__(self, name: str, cap: int) -> None:
        self._name, self._cap = name, cap
        self._file: SpoolFile | None = None
        self._lock = Lock()

    def save(self, chunk: bytes) -> range:
        """Gives where it lies."""
        with self._lock:
            self._file = self._file or SpoolFile(self._name, self._cap)
        start = self._file.append(chunk)
        return range(start, start + len(chunk))

    def load(self, place: range) -> bytes:
        assert self._file
        return self._file.read(place.start, len(place))

    def close(self) -> None:
        if self._file:
            self._file.close()
