"""Python's open file objects, read as pipes are."""

import os
from contextlib import suppress
from threading import Thread
from typing import Any

from sql_stream.errors import DataError
from sql_stream.sources.transport.pipe import Pipe

_CHUNK = 1 << 18


def is_open_file(data: object) -> bool:
    return hasattr(data, "read") and hasattr(data, "readline")


class OpenFile(Pipe):
    """Read from the object's current position. That may block for ever, so a thread copies it into a real pipe."""

    def __init__(self, file: Any, cap: int) -> None:
        read_end, write_end = os.pipe()
        name = getattr(file, "name", None)
        super().__init__(read_end, name if isinstance(name, str) and name else "the open file", cap)
        self._owns_fd = True
        self._failure: Exception | None = None
        Thread(target=self._copy, args=(file, write_end), daemon=True).start()

    def _receive(self, view: memoryview, wait: float) -> int | None:
        count = super()._receive(view, wait)
        if count == 0 and self._failure:
            raise DataError(f"cannot read {self.name}: {self._failure}") from self._failure
        return count

    def _copy(self, file: Any, write_end: int) -> None:
        with suppress(BrokenPipeError), open(write_end, "wb") as pipe:
            try:
                # Where input may be slow to come, take what there is and do not wait for a full chunk.
                seekable = hasattr(file, "seekable") and file.seekable()
                read = file.read if seekable else getattr(file, "read1", file.readline)
                while chunk := read(_CHUNK):
                    pipe.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
                    pipe.flush()
            except Exception as error:
                self._failure = error
